#include "node/commands/debugging.h"

#include <thread>

#include "node/commands/access.h"
#include "node/keyspace/digest.h"
#include "node/values/list.h"

namespace shoal {
namespace {

void Sleep(Call& call) {
  constexpr double kLongest = 86400;
  const auto seconds = call.args.Take<double>();
  if (call.RejectBadArguments()) return;
  std::this_thread::sleep_for(std::chrono::duration<double>(std::clamp(seconds, 0.0, kLongest)));
  call.reply.Ok();
}

void Populate(Call& call) {
  const int64_t count = call.args.TakeAtLeast(0, errors::kNotPositive);
  const Bytes prefix = call.args.More() ? call.args.Take<Bytes>() : "key";
  const size_t size = call.args.More() ? call.args.TakeAtLeast(0, errors::kNotPositive) : 0;
  if (size > call.longest_string()) call.args.Reject(errors::kStringTooLong);
  if (call.RejectBadArguments()) return;

  for (int64_t number = 0; number < count; ++number) {
    const std::string name = fmt::format("{}:{}", prefix, number);
    KeyEditor editor = call.db.Open(call.db.Locate(name));
    if (editor.exists()) continue;
    std::string value = fmt::format("value:{}", number);
    if (size > 0) value.resize(size);
    editor.SetString(StringValue::OfBytes(value), std::nullopt);
    editor.Changed({});
    call.ReplaceEffect("SET", name, value);
  }
  call.reply.Ok();
}

void DigestAll(Call& call) { call.reply.Simple(DigestOfAll(call.keyspace)); }

void DigestValues(Call& call) {
  call.reply.Array(call.args.remaining());
  while (call.args.More())
    call.reply.Simple(DigestOfValue(call.db.store().Find(call.args.Take<Key>())));
}

// It shows a key that has expired and is not yet removed, too.
void DescribeObject(Call& call) {
  const Entry* entry = call.db.store().Find(call.args.Take<Key>());
  if (entry == nullptr) return call.reply.Error(errors::kNoSuchKey);

  std::string text = fmt::format("Value at:{} refcount:1 encoding:{} lru_seconds_idle:{}",
                                 static_cast<const void*>(entry), entry->encoding_name(),
                                 entry->usage().IdleTime(call.now()).count());
  if (const Quicklist* nodes =
          entry->type() == ValueType::kList ? entry->As<List>().quicklist() : nullptr) {
    text +=
        fmt::format(" ql_nodes:{} ql_avg_node:{:.2f} ql_compressed_nodes:{}", nodes->node_count(),
                    static_cast<double>(nodes->size()) / static_cast<double>(nodes->node_count()),
                    nodes->compressed_count());
  }
  call.reply.Simple(text);
}

void SetActiveExpiry(Call& call) {
  const auto enabled = call.args.Take<int64_t>();
  if (call.RejectBadArguments()) return;
  call.keyspace.set_expires_actively(enabled != 0);
  call.reply.Ok();
}

// The replies with which client libraries test their parsers.
void ShowProtocol(Call& call) {
  struct Sample {
    std::string_view name;
    std::string_view in_resp2;
    std::string_view in_resp3;  // If it differs.
  };
  static constexpr auto kSamples = std::to_array<Sample>({
      {"string", "$11\r\nHello World\r\n"},
      {"integer", ":12345\r\n"},
      {"double", "$5\r\n3.141\r\n", ",3.141\r\n"},
      {"bignum", "$37\r\n1234567999999999999999999999999999999\r\n",
       "(1234567999999999999999999999999999999\r\n"},
      {"null", "$-1\r\n", "_\r\n"},
      {"array", "*3\r\n:0\r\n:1\r\n:2\r\n"},
      {"set", "*3\r\n:0\r\n:1\r\n:2\r\n", "~3\r\n:0\r\n:1\r\n:2\r\n"},
      {"map", "*6\r\n:0\r\n:0\r\n:1\r\n:1\r\n:2\r\n:0\r\n",
       "%3\r\n:0\r\n#f\r\n:1\r\n#t\r\n:2\r\n#f\r\n"},
      {"attrib", "$39\r\nSome real reply following the attribute\r\n",
       "|1\r\n$14\r\nkey-popularity\r\n*2\r\n$7\r\nkey:123\r\n:90\r\n$39\r\nSome real reply "
       "following the attribute\r\n"},
      {"push", "-ERR RESP2 is not supported by this command\r\n",
       ">2\r\n$16\r\nserver-cpu-usage\r\n:42\r\n$40\r\nSome real reply following the push "
       "reply\r\n"},
      {"verbatim", "$25\r\nThis is a verbatim\nstring\r\n",
       "=29\r\ntxt:This is a verbatim\nstring\r\n"},
      {"true", ":1\r\n", "#t\r\n"},
      {"false", ":0\r\n", "#f\r\n"},
  });
  std::vector<std::string> names;
  for (const auto& [name, in_resp2, in_resp3] : kSamples) {
    if (call.args.TakeIf(name))
      return call.reply.Raw(call.reply.resp3() && !in_resp3.empty() ? in_resp3 : in_resp2);
    names.emplace_back(name);
  }
  call.reply.Error("ERR Wrong protocol type name. Please use one of the following: " +
                   Join(names, "|"));
}

}  // namespace

DebugCommand::DebugCommand(CommandTable& table) {
  table.Add({
      {"debug", With<&DebugCommand::Run>(*this), -2, flag::kOperator | flag::kMayWrite,
       acl::kImplied, kNoKeys, "subcommand [argument [argument ...]]",
       "Looks into the node, for tests; DEBUG HELP lists the ways."},
  });
  Add({
      {"sleep", Sleep, 1, 1, "seconds", "Holds the node up."},
      {"populate", Populate, 1, 3, "count [prefix [size]]",
       "Makes the strings PREFIX:0, PREFIX:1 and so on."},
      {"digest", DigestAll, 0, 0, "", "Gives a digest of all the data."},
      {"digest-value", DigestValues, 0, SIZE_MAX, "[key [key ...]]",
       "Gives a digest of each key's value."},
      {"object", DescribeObject, 1, 1, "key", "Describes how a value is stored."},
      {"set-active-expire", SetActiveExpiry, 1, 1, "<0 | 1>",
       "With 0, expired keys stay until something asks for them."},
      {"protocol", ShowProtocol, 1, 1, "type", "Gives a reply of that RESP type."},
      {"help", With<&DebugCommand::Help>(*this), 0, 0, "", "Lists the subcommands."},
  });
}

void DebugCommand::Run(Call& call) const {
  if (!EngineSettings::Grants(call.settings.debug_command, call.client.is_local)) {
    return call.reply.Error(
        "ERR DEBUG command not allowed. If the enable-debug-command option is set to \"local\", "
        "you can run it from a local connection, otherwise you need to set this option in the "
        "configuration file, and then restart the server.");
  }
  const size_t count = call.args.remaining() - 1;
  for (const Subcommand& subcommand : subcommands_) {
    if (count >= subcommand.least_arguments && count <= subcommand.most_arguments &&
        call.args.TakeIf(subcommand.name)) {
      return subcommand.handler(call);
    }
  }
  call.reply.Error(WrongSubcommandSyntax(call));
}

void DebugCommand::Help(Call& call) const {
  call.reply.Array(1 + (2 * subcommands_.size()));
  call.reply.Simple("DEBUG <subcommand> [<arg> ...]. Subcommands are:");
  for (const Subcommand& subcommand : subcommands_) {
    call.reply.Simple(Trim(fmt::format("{} {}", UpperCase(subcommand.name), subcommand.syntax)));
    call.reply.Simple(fmt::format("    {}", subcommand.summary));
  }
}

}  // namespace shoal
