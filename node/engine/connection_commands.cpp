// The commands with which a client opens, tests and ends its connection.

#include <optional>

#include "common/base/version.h"
#include "node/engine/call.h"
#include "node/engine/engine_commands.h"
#include "node/engine/executor.h"
#include "node/values/errors.h"

namespace shoal {
namespace {

void Ping(Call& call) {
  if (call.args.remaining() > 1) return call.reply.Error(WrongArgumentCount(call.command));
  if (call.client.is_subscriber() && !call.reply.resp3()) {
    return call.reply.Bulks(std::array<Bytes, 2>{"pong", call.args.Peek()});
  }
  if (call.args.remaining() == 0) return call.reply.Simple("PONG");
  call.reply.Bulk(call.args.Take<Bytes>());
}

void Echo(Call& call) { call.reply.Bulk(call.args.Take<Bytes>()); }

void Auth(AccessControl& access, Call& call) {
  call.HideRest();
  const bool names_user = call.args.remaining() > 1;
  const Bytes user = names_user ? call.args.Take<Bytes>() : acl::kDefaultUser;
  const auto password = call.args.Take<Bytes>();
  call.args.ExpectEnd();
  if (call.RejectBadArguments()) return;

  if (!names_user && !access.authority().default_user()->needs_password())
    return call.reply.Error(acl::kNeedlessPassword);
  if (access.LogIn(call, user, password)) call.reply.Ok();
}

struct HelloOptions {
  std::optional<resp::Protocol> protocol;
  std::optional<std::tuple<Bytes, Bytes>> credentials;
  std::optional<Bytes> name;
};

HelloOptions TakeHelloOptions(Call& call) {
  ArgumentCursor& args = call.args;
  HelloOptions options;
  if (!args.More()) return options;
  const int64_t version =
      args.TakeInteger("ERR Protocol version is not an integer or out of range");
  if (version != 2 && version != 3) args.Reject("NOPROTO unsupported protocol version");
  options.protocol = version == 3 ? resp::Protocol::kResp3 : resp::Protocol::kResp2;

  call.HideRest();
  while (args.More()) {
    if (args.remaining() >= 3 && args.TakeIf("AUTH")) {
      options.credentials = args.Take<Bytes, Bytes>();
    } else if (args.TakeIfWithValue("SETNAME")) {
      options.name = args.Take<Bytes>();
      if (const Status valid = CheckClientName(*options.name); !valid) {
        args.Reject(valid.error().message);
      }
    } else {
      args.Reject(fmt::format("ERR Syntax error in HELLO option '{}'", Echoed(args.Take<Bytes>())));
    }
  }
  return options;
}

void Hello(Executor& executor, Call& call) {
  const HelloOptions options = TakeHelloOptions(call);
  if (call.RejectBadArguments()) return;

  Client::Session& session = call.client.session;
  if (options.credentials) {
    const auto [user, password] = *options.credentials;
    if (!executor.access().LogIn(call, user, password)) return;
  }
  if (!executor.IsAuthenticated(call.client)) {
    return call.reply.Error(
        "NOAUTH HELLO must be called with the client already authenticated, otherwise the HELLO "
        "<proto> AUTH <user> <pass> option can be used to authenticate the client and select the "
        "RESP protocol version at the same time");
  }
  if (options.name) session.name = *options.name;
  session.protocol = options.protocol.value_or(session.protocol);

  call.reply.set_protocol(session.protocol);
  call.reply.Map(7);
  call.reply.Field("server", "redis");  // Clients choose their features by this and the version.
  call.reply.Field("version", kRedisVersion);
  call.reply.Field("proto", static_cast<int64_t>(session.protocol));
  call.reply.Field("id", call.client.id);
  call.reply.Field("mode", call.keyspace.cluster_mode() ? "cluster" : "standalone");
  call.reply.Field("role", executor.is_replica() ? "replica" : "master");
  call.reply.Bulk("modules");
  call.reply.Array(0);
}

void Select(Call& call) {
  const auto index = call.args.Take<int32_t>();
  if (call.RejectBadArguments()) return;

  if (call.keyspace.cluster_mode() && index != 0) {
    return call.reply.Error("ERR SELECT is not allowed in cluster mode");
  }
  if (call.keyspace.Find(index) == nullptr) return call.reply.Error(errors::kNoSuchDatabase);
  call.client.session.database = index;
  call.reply.Ok();
}

void Reset(Call& call) {
  call.clients.Reset(call.client);
  call.client.Replier().Simple("RESET");  // Replies are on again, from this one.
}

void Quit(Call& call) {
  call.reply.Ok();
  call.client.state = Client::State::kLeaving;
}

}  // namespace

void AddConnectionCommands(CommandTable& table, Executor& executor) {
  using namespace flag;
  constexpr CommandFlags kAlways = kNoScript | kAnyTime | kFast | kNoAuth | kAllowBusy;
  table.Add({
      {"ping", Ping, -1, kFast | kWhileSubscribed, acl::kConnection, kNoKeys, "[message]",
       "Replies PONG, or with the message.", tip::kOnAllShards},
      {"echo", Echo, 2, kAnyTime | kFast, acl::kConnection, kNoKeys, "message",
       "Replies with the message."},
      {"auth", With<Auth>(executor.access()), -2, kAlways, acl::kConnection, kNoKeys,
       "[username] password", "Authenticates this connection."},
      {"hello", With<Hello>(executor), -1, kAlways, acl::kConnection, kNoKeys,
       "[protover [AUTH username password] [SETNAME name]]",
       "Chooses RESP2 or RESP3, and describes the server."},
      {"select", Select, 2, kAnyTime | kFast, acl::kConnection, kNoKeys, "index",
       "Chooses this connection's database."},
      {"reset", Reset, 1, kAlways | kNotQueued | kWhileSubscribed, acl::kConnection, kNoKeys, "",
       "Makes this connection as it was when new."},
      {"quit", Quit, -1, kAlways | kNotQueued | kWhileSubscribed, acl::kConnection, kNoKeys, "",
       "Closes this connection."},
  });
}

}  // namespace shoal
