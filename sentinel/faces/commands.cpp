#include "sentinel/faces/commands.h"

#include <algorithm>
#include <array>

#include "common/acl/commands.h"
#include "common/base/text.h"
#include "common/base/version.h"
#include "sentinel/faces/reports.h"

namespace shoal::sentinel {
namespace {

// Of each client.
constexpr size_t kSubscriptionLimit = 256;
constexpr size_t kNameSizeLimit = 1024;

constexpr std::string_view kSyntaxError = "ERR syntax error";

bool IsOnlyListening(const Client& client) {
  return client.subscriptions() > 0 && client.protocol == resp::Protocol::kResp2;
}

bool LogIn(Call& call, std::string_view user, std::string_view password) {
  const auto describe = [&] { return DescribeClient(call.client, call.sentinel.context().now); };
  acl::Login login =
      call.port.authority().LogIn(user, password, UpperCase(call.name), {"toplevel", describe});
  if (!login) {
    call.reply.Error(acl::kWrongLogin);
    return false;
  }
  call.client.user = std::move(login);
  call.client.is_authenticated = true;
  return true;
}

bool Label(Call& call, std::string& label, std::string_view text) {
  if (text.size() > kNameSizeLimit || (!text.empty() && !IsOneVisibleWord(text))) {
    call.reply.Error("ERR Client names cannot contain spaces, newlines or special characters.");
    return false;
  }
  label = text;
  return true;
}

void Auth(Call& call) {
  const bool names_user = call.args.size() == 2;
  if (!names_user && !call.port.authority().default_user()->needs_password())
    return call.reply.Error(acl::kNeedlessPassword);
  if (LogIn(call, names_user ? call.args[0] : acl::kDefaultUser, call.args.back())) call.reply.Ok();
}

void Handshake(Call& call) {
  resp::Arguments args = call.args;
  resp::Protocol protocol = call.client.protocol;
  if (!args.empty()) {
    if (args[0] != "2" && args[0] != "3")
      return call.reply.Error("NOPROTO unsupported protocol version");
    protocol = args[0] == "2" ? resp::Protocol::kResp2 : resp::Protocol::kResp3;
    args = args.subspan(1);
  }
  std::string_view name = call.client.name;
  while (!args.empty()) {
    if (EqualsIgnoringCase(args[0], "auth") && args.size() >= 3) {
      if (!LogIn(call, args[1], args[2])) return;
      args = args.subspan(3);
    } else if (EqualsIgnoringCase(args[0], "setname") && args.size() >= 2) {
      name = args[1];
      args = args.subspan(2);
    } else {
      return call.reply.Error(Fail("ERR Syntax error in HELLO option {}", Quoted(args[0])));
    }
  }
  if (!call.port.IsAuthenticated(call.client)) return call.reply.Error(acl::kNotLoggedIn);
  if (!Label(call, call.client.name, name)) return;

  call.reply.set_protocol(call.client.protocol = protocol);
  call.reply.Map(6);
  call.reply.Field("server", "redis");
  call.reply.Field("version", kRedisVersion);
  call.reply.Field("proto", static_cast<int64_t>(protocol));
  call.reply.Field("id", static_cast<int64_t>(call.client.id));
  call.reply.Field("mode", "sentinel");
  call.reply.Bulk("modules");
  call.reply.Array(0);
}

void Ping(Call& call) {
  if (!IsOnlyListening(call.client)) {
    return call.args.empty() ? call.reply.Simple("PONG") : call.reply.Bulk(call.args[0]);
  }
  call.reply.Array(2);
  call.reply.Bulk("pong");
  call.reply.Bulk(call.args.empty() ? "" : call.args[0]);
}

void Quit(Call& call) {
  call.client.is_leaving = true;
  call.reply.Ok();
}

void Shutdown(Call& call) {
  for (const std::string_view option : call.args) {
    if (!EqualsIgnoringCase(option, "nosave") && !EqualsIgnoringCase(option, "now")) {
      return call.reply.Error(kSyntaxError);
    }
  }
  call.port.StopProcess();
}

void ShowRole(Call& call) {
  call.reply.Array(2);
  call.reply.Bulk("sentinel");
  call.reply.Array(call.sentinel.groups().size());
  for (const auto& [name, watched] : call.sentinel.groups()) call.reply.Bulk(name);
}

void Info(Call& call) { call.reply.Verbatim(RenderInfo(call.port, call.sentinel, call.args)); }

void Publish(Call& call) {
  if (call.args[0] != kHelloChannel) {
    return call.reply.Error("ERR Only HELLO messages are accepted by Sentinel instances.");
  }
  const std::optional<Hello> hello = Hello::Parse(call.args[1]);
  if (!hello) return call.reply.Error("ERR The HELLO message is malformed.");
  call.sentinel.OnHello(*hello);
  call.reply.Integer(1);
}

void Confirm(Call& call, std::string_view kind, std::optional<std::string_view> name) {
  call.reply.Push(3);
  call.reply.Bulk(kind);
  name ? call.reply.Bulk(*name) : call.reply.Null();
  call.reply.Count(call.client.subscriptions());
}

void Subscribe(Call& call, Client::Subscriptions& names, std::string_view kind) {
  for (const std::string_view name : call.args) {
    const bool is_full = call.client.subscriptions() == kSubscriptionLimit && !names.contains(name);
    if (is_full || name.size() > kNameSizeLimit) {
      return call.reply.Error(Fail("ERR A client has at most {} subscriptions, of {} bytes each",
                                   kSubscriptionLimit, kNameSizeLimit));
    }
    names.emplace(name);
    Confirm(call, kind, name);
  }
}

void Unsubscribe(Call& call, Client::Subscriptions& names, std::string_view kind) {
  std::vector<std::string> leaving(call.args.begin(), call.args.end());
  if (leaving.empty()) leaving.assign(names.begin(), names.end());
  if (leaving.empty()) Confirm(call, kind, std::nullopt);
  for (const std::string& name : leaving) {
    names.erase(name);
    Confirm(call, kind, name);
  }
}

void SetClientName(Call& call) {
  if (Label(call, call.client.name, call.args[0])) call.reply.Ok();
}

void GetClientName(Call& call) {
  call.client.name.empty() ? call.reply.Null() : call.reply.Bulk(call.client.name);
}

void SetClientInfo(Call& call) {
  const bool is_name = EqualsIgnoringCase(call.args[0], "lib-name");
  if (!is_name && !EqualsIgnoringCase(call.args[0], "lib-ver")) {
    return call.reply.Error(Fail("ERR Unrecognized option {}", Quoted(call.args[0])));
  }
  Client& client = call.client;
  if (Label(call, is_name ? client.library : client.library_version, call.args[1])) call.reply.Ok();
}

void ListClients(Call& call) {
  std::string lines;
  for (const auto& [id, client] : call.port.clients())
    lines += DescribeClient(client, call.sentinel.context().now) + '\n';
  call.reply.Verbatim(lines);
}

void RunAclSubcommand(Call& call) {
  const auto examine = [&](resp::Arguments request) -> Result<acl::Demand> {
    const Result<CommandSet::Found> found = call.port.commands().Find(request);
    if (!found) return found.error();
    return found->demand;
  };
  acl::Invocation invocation{call.port.authority(),
                             *call.client.user,
                             call.name.substr(call.name.find('|') + 1),
                             call.args,
                             call.reply,
                             examine};
  std::ranges::find(acl::Subcommands(), call.name, &acl::Subcommand::name)->run(invocation);
  call.errand = std::move(invocation.errand);
}

std::vector<CommandRow> AclRows() {
  std::vector<CommandRow> rows;
  for (const auto& [name, run, arity, kind, syntax, summary] : acl::Subcommands()) {
    const size_t least = std::abs(arity) - 2;
    rows.push_back({name.substr(name.find('|') + 1), RunAclSubcommand, least,
                    arity > 0 ? least : kMany, syntax, summary,
                    kind == acl::Subcommand::Kind::kHarmless ? acl::kSlow : category::kOperating});
  }
  return rows;
}

void ListSubcommands(Call& call, std::span<const CommandRow> rows) {
  call.reply.Array(2 * rows.size());
  for (const CommandRow& row : rows) {
    call.reply.Simple(Trim(fmt::format("{} {}", UpperCase(row.name), row.syntax)));
    call.reply.Simple(fmt::format("    {}", row.summary));
  }
}

Status Admit(const Call& call, const CommandSet::Found& command) {
  const Client& client = call.client;
  acl::Authority& authority = call.port.authority();
  if (!call.port.IsAuthenticated(client) && !command.demand.is_open_to_all)
    return Error(acl::kNotLoggedIn);
  if (const std::optional<acl::Denial> denial = client.user->Judge(command.demand)) {
    const auto describe = [&] { return DescribeClient(client, call.sentinel.context().now); };
    authority.Record(*client.user, command.demand, *denial, {"toplevel", describe});
    return Error("NOPERM " + authority.Explain(*client.user, command.demand, *denial));
  }
  const std::string_view name = command.name;
  if (!IsOnlyListening(client) || name.ends_with("subscribe") || name == "ping" || name == "quit")
    return {};
  return Fail(
      "ERR Can't execute '{}': only (P)SUBSCRIBE / (P)UNSUBSCRIBE / PING / QUIT are allowed in "
      "this context",
      name);
}

constexpr auto kClientCommands = std::to_array<CommandRow>({
    {"getname", GetClientName, 0, 0, "", "Returns this connection's name.", category::kOwn},
    {"id", [](Call& call) { call.reply.Count(call.client.id); }, 0, 0, "",
     "Returns this connection's id.", category::kOwn},
    {"list", ListClients, 0, 0, "", "Describes every connection.",
     category::kOwn | category::kOperating},
    {"setinfo", SetClientInfo, 2, 2, "LIB-NAME|LIB-VER value", "Names the client's library.",
     category::kOwn},
    {"setname", SetClientName, 1, 1, "name", "Names this connection.", category::kOwn},
});

}  // namespace

std::span<const CommandRow> AllCommands() {
  using namespace category;
  static const std::vector<CommandRow> acl_commands = AclRows();
  static const auto all = std::to_array<CommandRow>({
      {"acl", nullptr, 1, kMany, "", "", acl::kSlow, acl_commands},
      {"auth", Auth, 1, 2, "", "", kQuick},
      {"client", nullptr, 1, kMany, "", "", acl::kSlow, kClientCommands},
      {"hello", Handshake, 0, kMany, "", "", kQuick},
      {"info", Info, 0, kMany, "", "", acl::kSlow | acl::kDangerous},
      {"ping", Ping, 0, 1, "", "", kQuick},
      {"psubscribe", [](Call& call) { Subscribe(call, call.client.patterns, "psubscribe"); }, 1,
       kMany, "", "", kListening},
      {"publish", Publish, 2, 2, "", "", acl::kFast | acl::kPubSub},
      {"punsubscribe", [](Call& call) { Unsubscribe(call, call.client.patterns, "punsubscribe"); },
       0, kMany, "", "", kListening},
      {"quit", Quit, 0, kMany, "", "", kQuick},
      {"role", ShowRole, 0, 0, "", "", acl::kFast | acl::kAdmin | acl::kDangerous},
      {"sentinel", nullptr, 1, kMany, "", "", kOperating, SentinelSubcommands()},
      {"shutdown", Shutdown, 0, 2},
      {"subscribe", [](Call& call) { Subscribe(call, call.client.channels, "subscribe"); }, 1,
       kMany, "", "", kListening},
      {"unsubscribe", [](Call& call) { Unsubscribe(call, call.client.channels, "unsubscribe"); }, 0,
       kMany, "", "", kListening},
  });
  return all;
}

void Dispatch(Call& call) {
  const Result<CommandSet::Found> command = call.port.commands().Find(call.args);
  const Status admitted = command ? Admit(call, *command) : command.error();
  if (!admitted) return call.reply.Error(admitted.error());
  call.name = command->name;
  call.args = command->arguments;
  const CommandRow& row = *command->row;
  row.handler != nullptr ? row.handler(call) : ListSubcommands(call, row.subcommands);
}

std::string DescribeClient(const Client& client, SteadyTime now) {
  return fmt::format(
      "id={} addr={} name={} age={} idle={} sub={} psub={} user={} resp={} lib-name={} lib-ver={}",
      client.id, client.address.ToString(), client.name, WholeSeconds(now - client.connected_at),
      WholeSeconds(now - client.active_at), client.channels.size(), client.patterns.size(),
      client.user->name(), static_cast<int>(client.protocol), client.library,
      client.library_version);
}

}  // namespace shoal::sentinel
