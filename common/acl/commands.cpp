#include "common/acl/commands.h"

#include <algorithm>

#include "common/base/files.h"
#include "common/base/log.h"
#include "common/base/numbers.h"
#include "common/base/secrets.h"
#include "common/base/staged_file.h"

namespace shoal::acl {
namespace {

constexpr std::string_view kNoInteger = "ERR value is not an integer or out of range";
constexpr std::string_view kNoFile =
    "ERR This Redis instance is not configured to use an ACL file. You may want to specify users "
    "via the ACL SETUSER command and then issue a CONFIG REWRITE (assuming you have a Redis "
    "configuration file set) in order to store users in the Redis configuration.";

std::string_view Shortened(std::string_view argument) { return argument.substr(0, 128); }

Status AsReply(const Status& status) {
  return status ? status : Error("ERR " + status.error().message);
}

// Replies with the error if there is more than one argument.
bool RejectSurplus(Invocation& call) {
  if (call.arguments.size() <= 1) return false;
  call.reply.Error(Fail(
      "ERR unknown subcommand or wrong number of arguments for '{}'. Try ACL HELP.", call.name));
  return true;
}

void SetUser(Invocation& call) {
  const Status set = AsReply(call.authority.SetUser(call.arguments[0], call.arguments.subspan(1)));
  set ? call.reply.Ok() : call.reply.Error(set.error());
}

void WriteSelector(resp::ReplyWriter& reply, const Selector& selector) {
  reply.Field("commands", selector.DescribeCommands());
  reply.Field("keys", selector.DescribeKeys());
  reply.Field("channels", selector.DescribeChannels());
}

void GetUser(Invocation& call) {
  resp::ReplyWriter& reply = call.reply;
  const Login user = call.authority.Find(call.arguments[0]);
  if (!user) return reply.Null();

  const std::vector<std::string> flags = user->Flags();
  reply.Map(6);
  reply.Bulk("flags");
  reply.Set(flags.size());
  for (const std::string& flag : flags) reply.Bulk(flag);
  reply.Bulk("passwords");
  reply.Bulks(user->password_hashes());
  WriteSelector(reply, user->selectors().front());
  reply.Bulk("selectors");
  reply.Array(user->selectors().size() - 1);
  for (const Selector& selector : user->selectors().subspan(1)) {
    reply.Map(3);
    WriteSelector(reply, selector);
  }
}

void RemoveUsers(Invocation& call) {
  if (std::ranges::count(call.arguments, kDefaultUser) > 0)
    return call.reply.Error("ERR The 'default' user cannot be removed");
  call.reply.Count(call.authority.Remove(call.arguments));
}

void NameUsers(Invocation& call) {
  call.reply.Array(call.authority.users().size());
  for (const auto& [name, user] : call.authority.users()) call.reply.Bulk(name);
}

void ListUsers(Invocation& call) { call.reply.Bulks(call.authority.Describe()); }

void NameCaller(Invocation& call) { call.reply.Bulk(call.caller.name()); }

void ListCategory(Invocation& call) {
  if (RejectSurplus(call)) return;
  std::vector<std::string_view> names;
  if (call.arguments.empty()) {
    for (const auto& [category, name] : kCategoryNames) names.push_back(name.substr(1));
    return call.reply.Bulks(names);
  }
  const Categories category = CategoryNamed(call.arguments[0]);
  if (category == Categories())
    return call.reply.Error(Fail("ERR Unknown category '{}'", Shortened(call.arguments[0])));
  for (const Catalog::Entry& command : call.authority.catalog().all()) {
    if (command.categories.HasAny(category)) names.push_back(command.name);
  }
  call.reply.Bulks(names);
}

void DryRun(Invocation& call) {
  const Login user = call.authority.Find(call.arguments[0]);
  if (!user) return call.reply.Error(Fail("ERR User '{}' not found", Shortened(call.arguments[0])));
  const Result<Demand> demand = call.examine(call.arguments.subspan(1));
  if (!demand) return call.reply.Error(demand.error());
  const std::optional<Denial> denial = user->Judge(*demand);
  denial ? call.reply.Bulk(call.authority.Explain(*user, *demand, *denial, true)) : call.reply.Ok();
}

void MakePassword(Invocation& call) {
  constexpr int64_t kMostBits = 4096;
  if (RejectSurplus(call)) return;
  const std::optional<int64_t> bits =
      call.arguments.empty() ? 256 : ParseInteger(call.arguments[0]);
  if (!bits) return call.reply.Error(kNoInteger);
  if (*bits < 1 || *bits > kMostBits) {
    return call.reply.Error(
        Fail("ERR ACL GENPASS argument must be the number of bits for the output password, a "
             "positive number up to {}",
             kMostBits));
  }
  const size_t digits = (*bits + 3) / 4;
  call.reply.Bulk(ToHex(SecureRandomBytes(digits)).substr(0, digits));
}

void ShowLog(Invocation& call) {
  if (RejectSurplus(call)) return;
  if (!call.arguments.empty() && EqualsIgnoringCase(call.arguments[0], "reset")) {
    call.authority.denials().Clear();
    return call.reply.Ok();
  }
  const std::optional<int64_t> count =
      call.arguments.empty() ? 10 : ParseInteger(call.arguments[0]);
  if (!count) return call.reply.Error(kNoInteger);
  call.authority.denials().Write(call.reply, std::max<int64_t>(*count, 0), call.authority.now());
}

void LoadFile(Invocation& call) {
  const std::string& path = call.authority.settings().file;
  if (path.empty()) return call.reply.Error(kNoFile);
  call.errand = [&authority = call.authority, path]() -> Conclusion {
    return [&authority, contents = ReadFile(path, kAclFileSizeLimit)]() -> Status {
      const Status loaded = contents ? authority.Load(*contents) : contents.error();
      return loaded ? loaded : Fail("ERR {}. No user has been changed", loaded.error().message);
    };
  };
}

void SaveFile(Invocation& call) {
  const std::string& path = call.authority.settings().file;
  if (path.empty()) return call.reply.Error(kNoFile);
  std::string text = Join(call.authority.Describe(), "\n") + '\n';
  if (text.size() > kAclFileSizeLimit)
    return call.reply.Error(Fail("ERR An ACL file has at most {} bytes", kAclFileSizeLimit));
  call.errand = [path, text = std::move(text)] {
    const Status saved = ReplaceFileDurably(FollowLinks(path), text);
    if (!saved) Log(LogLevel::kWarning, "ACL SAVE failed: {}", saved.error().message);
    return Concluded(AsReply(saved));
  };
}

}  // namespace

std::span<const Subcommand> Subcommands() {
  using enum Subcommand::Kind;
  static constexpr auto kAll = std::to_array<Subcommand>({
      {"acl|setuser", SetUser, -3, kChanges, "username [rule [rule ...]]",
       "Creates a user, or applies rules to one."},
      {"acl|getuser", GetUser, 3, kReports, "username", "Describes a user."},
      {"acl|deluser", RemoveUsers, -3, kChanges, "username [username ...]",
       "Removes users, and closes their connections."},
      {"acl|users", NameUsers, 2, kReports, "", "Names the users."},
      {"acl|list", ListUsers, 2, kReports, "", "Gives each user as a line of an ACL file."},
      {"acl|whoami", NameCaller, 2, kHarmless, "", "Names this connection's user."},
      {"acl|cat", ListCategory, -2, kHarmless, "[category]",
       "Names the categories, or the commands of one."},
      {"acl|dryrun", DryRun, -4, kReports, "username command [arg [arg ...]]",
       "Tells whether a user could run a command."},
      {"acl|genpass", MakePassword, -2, kHarmless, "[bits]",
       "Gives a random password, of 256 bits unless told otherwise."},
      {"acl|log", ShowLog, -2, kReports, "[count | RESET]",
       "Gives the latest denials, or forgets them."},
      {"acl|load", LoadFile, 2, kReports, "",
       "Replaces all users with those of `aclfile`, or changes nothing."},
      {"acl|save", SaveFile, 2, kChanges, "", "Writes the users to `aclfile`."},
  });
  return kAll;
}

}  // namespace shoal::acl
