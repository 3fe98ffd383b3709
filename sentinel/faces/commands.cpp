#include "sentinel/faces/commands.h"

#include <algorithm>
#include <array>

#include "common/base/text.h"
#include "common/base/version.h"
#include "sentinel/faces/reports.h"

namespace shoal::sentinel {
namespace {

// Of each client.
constexpr size_t kSubscriptionLimit = 256;
constexpr size_t kNameSizeLimit = 1024;

constexpr std::string_view kSyntaxError = "ERR syntax error";

const CommandRow* Find(std::span<const CommandRow> rows, std::string_view name) {
  const auto found = std::ranges::find_if(
      rows, [name](const CommandRow& row) { return EqualsIgnoringCase(row.name, name); });
  return found == rows.end() ? nullptr : &*found;
}

void Run(Call& call, const CommandRow& row, std::string_view prefix) {
  call.args = call.args.subspan(1);
  if (call.args.size() >= row.least_arguments && call.args.size() <= row.most_arguments) {
    return row.handler(call);
  }
  call.reply.Error(Fail("ERR wrong number of arguments for '{}{}' command", prefix, row.name));
}

bool IsOnlyListening(const Client& client) {
  return client.subscriptions() > 0 && client.protocol == resp::Protocol::kResp2;
}

bool LogIn(Call& call, std::string_view user, std::string_view password) {
  const bool is_right = user == "default" && call.port.settings().Admits(password);
  if (!is_right) call.reply.Error("WRONGPASS invalid username-password pair or user is disabled.");
  call.client.is_authenticated |= is_right;
  return is_right;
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
  if (!names_user && call.port.settings().password.empty()) {
    return call.reply.Error(
        "ERR AUTH <password> called without any password configured for the default user. Are you "
        "sure your configuration is correct?");
  }
  if (LogIn(call, names_user ? call.args[0] : "default", call.args.back())) call.reply.Ok();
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
  if (!call.client.is_authenticated) return call.reply.Error("NOAUTH Authentication required.");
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
  const SteadyTime now = call.sentinel.context().now;
  std::string lines;
  for (const auto& [id, client] : call.port.clients()) {
    lines += fmt::format(
        "id={} addr={} name={} age={} idle={} sub={} psub={} resp={} lib-name={} lib-ver={}\n", id,
        client.address.ToString(), client.name, WholeSeconds(now - client.connected_at),
        WholeSeconds(now - client.active_at), client.channels.size(), client.patterns.size(),
        static_cast<int>(client.protocol), client.library, client.library_version);
  }
  call.reply.Verbatim(lines);
}

constexpr auto kClientCommands = std::to_array<CommandRow>({
    {"getname", GetClientName, 0, 0, "", "Returns this connection's name."},
    {"id", [](Call& call) { call.reply.Count(call.client.id); }, 0, 0, "",
     "Returns this connection's id."},
    {"list", ListClients, 0, 0, "", "Describes every connection."},
    {"setinfo", SetClientInfo, 2, 2, "LIB-NAME|LIB-VER value", "Names the client's library."},
    {"setname", SetClientName, 1, 1, "name", "Names this connection."},
});

constexpr auto kCommands = std::to_array<CommandRow>({
    {"auth", Auth, 1, 2},
    {"client", [](Call& call) { RunSubcommand(call, "client", kClientCommands); }, 1, kMany},
    {"hello", Handshake, 0, kMany},
    {"info", Info, 0, kMany},
    {"ping", Ping, 0, 1},
    {"psubscribe", [](Call& call) { Subscribe(call, call.client.patterns, "psubscribe"); }, 1,
     kMany},
    {"publish", Publish, 2, 2},
    {"punsubscribe", [](Call& call) { Unsubscribe(call, call.client.patterns, "punsubscribe"); }, 0,
     kMany},
    {"quit", Quit, 0, kMany},
    {"role", ShowRole, 0, 0},
    {"sentinel", SentinelCommand, 1, kMany},
    {"shutdown", Shutdown, 0, 2},
    {"subscribe", [](Call& call) { Subscribe(call, call.client.channels, "subscribe"); }, 1, kMany},
    {"unsubscribe", [](Call& call) { Unsubscribe(call, call.client.channels, "unsubscribe"); }, 0,
     kMany},
});

}  // namespace

void Dispatch(Call& call) {
  const CommandRow* row = Find(kCommands, call.args[0]);
  if (row == nullptr) return call.reply.Error(Fail("ERR unknown command {}", Quoted(call.args[0])));
  const std::string_view name = row->name;
  if (!call.client.is_authenticated && name != "auth" && name != "hello" && name != "quit") {
    return call.reply.Error("NOAUTH Authentication required.");
  }
  if (IsOnlyListening(call.client) && !name.ends_with("subscribe") && name != "ping" &&
      name != "quit") {
    return call.reply.Error(
        Fail("ERR Can't execute '{}': only (P)SUBSCRIBE / (P)UNSUBSCRIBE / PING / QUIT are allowed "
             "in this context",
             name));
  }
  Run(call, *row, "");
}

void RunSubcommand(Call& call, std::string_view command, std::span<const CommandRow> rows) {
  if (const CommandRow* row = Find(rows, call.args[0]))
    return Run(call, *row, fmt::format("{}|", command));
  if (!EqualsIgnoringCase(call.args[0], "help")) {
    return call.reply.Error(
        Fail("ERR unknown subcommand {}. Try {} HELP.", Quoted(call.args[0]), UpperCase(command)));
  }
  call.reply.Array(2 * rows.size());
  for (const CommandRow& row : rows) {
    call.reply.Simple(Trim(fmt::format("{} {}", UpperCase(row.name), row.syntax)));
    call.reply.Simple(fmt::format("    {}", row.summary));
  }
}

}  // namespace shoal::sentinel
