// CLIENT: naming, listing and closing connections.

#include <optional>
#include <vector>

#include "node/engine/engine_commands.h"
#include "node/engine/executor.h"
#include "node/values/errors.h"

namespace shoal {
namespace {

std::string FlagsOf(const Client& client) {
  const Client::Session& session = client.session;
  const TrackingOptions* tracking = session.tracking.get();
  std::string flags;
  for (const auto& [letter, applies] : std::initializer_list<std::pair<char, bool>>{
           {'O', session.monitors},
           {'S', client.role == Client::Role::kReplica},
           {'M', client.is_primary()},
           {'i', client.role == Client::Role::kImporter},
           {'P', client.is_subscriber()},
           {'x', session.transaction != nullptr},
           {'b', client.is_waiting()},
           {'t', tracking != nullptr},
           {'R', tracking != nullptr && tracking->redirect_broken},
           {'B', tracking != nullptr && tracking->mode == TrackingOptions::Mode::kBroadcast},
           {'d', session.watch_broken},
           {'c', client.state == Client::State::kLeaving},
           {'r', session.accepts_replica},
           {'U', client.local_ip.empty()},
           {'e', session.no_evict},
           {'T', !session.records_access},
       }) {
    if (applies) flags += letter;
  }
  return flags.empty() ? "N" : flags;
}

enum class ClientType : uint8_t { kNormal, kSubscriber, kReplica, kPrimary };

ClientType TypeOf(const Client& client) {
  if (client.is_primary()) return ClientType::kPrimary;
  if (client.role == Client::Role::kReplica) return ClientType::kReplica;
  return client.is_subscriber() ? ClientType::kSubscriber : ClientType::kNormal;
}

ClientType TakeType(ArgumentCursor& args) {
  if (args.TakeIf("normal")) return ClientType::kNormal;
  if (args.TakeIf("pubsub")) return ClientType::kSubscriber;
  if (args.TakeIf("master")) return ClientType::kPrimary;
  if (!args.TakeIf("replica") && !args.TakeIf("slave")) {
    args.Reject(fmt::format("ERR Unknown client type '{}'", Echoed(args.Take<Bytes>())));
  }
  return ClientType::kReplica;
}

void ClientGetId(Call& call) { call.reply.Integer(call.client.id); }

void ClientInfo(Call& call) { call.reply.Verbatim(DescribeClient(call.client, call.now()) + '\n'); }

void ClientList(Call& call) {
  std::string text;
  const auto list = [&](const Client* client) {
    if (client != nullptr && client->state != Client::State::kDropped) {
      text += DescribeClient(*client, call.now()) + '\n';
    }
  };
  if (call.args.TakeIfWithValue("ID")) {
    while (call.args.More()) {
      list(call.clients.Find(call.args.TakeInteger("ERR Invalid client ID")));
    }
  } else {
    const bool by_type = call.args.remaining() == 2 && call.args.TakeIf("TYPE");
    const auto type = by_type ? std::optional(TakeType(call.args)) : std::nullopt;
    for (const auto& [id, client] : call.clients.all()) {
      if (!type || type == TypeOf(*client)) list(client);
    }
  }
  call.args.ExpectEnd();
  if (call.RejectBadArguments()) return;
  call.reply.Verbatim(text);
}

struct KillFilter {
  std::optional<ClientId> id;
  std::optional<Bytes> remote_address;
  std::optional<Bytes> local_address;
  WallTime connected_by = WallTime::max();
  std::optional<ClientType> type;
  acl::Login user;
  bool skip_caller = true;

  bool Matches(const Client& client) const {
    return (!type || type == TypeOf(client)) && client.state != Client::State::kDropped &&
           id.value_or(client.id) == client.id && (!user || user == client.session.user) &&
           remote_address.value_or(client.remote_address) == client.remote_address &&
           local_address.value_or(client.local_address) == client.local_address &&
           client.connected_at <= connected_by;
  }
};

WallTime TakeMaxAge(ArgumentCursor& args, WallTime now) {
  const int64_t age = args.TakeInteger("ERR maxage is not an integer or out of range");
  if (age <= 0) args.Reject("ERR maxage should be greater than 0");
  return now - Seconds(std::clamp<int64_t>(age, 0, INT32_MAX));
}

KillFilter TakeKillFilter(ArgumentCursor& args, const acl::Authority& authority, WallTime now) {
  KillFilter filter;
  while (args.More()) {
    if (args.TakeIfWithValue("ID")) {
      filter.id = args.TakeBetween(1, INT64_MAX, "ERR client-id should be greater than 0");
    } else if (args.TakeIfWithValue("ADDR")) {
      filter.remote_address = args.Take<Bytes>();
    } else if (args.TakeIfWithValue("LADDR")) {
      filter.local_address = args.Take<Bytes>();
    } else if (args.TakeIfWithValue("TYPE")) {
      filter.type = TakeType(args);
    } else if (args.TakeIfWithValue("MAXAGE")) {
      filter.connected_by = TakeMaxAge(args, now);
    } else if (args.TakeIfWithValue("USER")) {
      const auto user = args.Take<Bytes>();
      filter.user = authority.Find(user);
      if (!filter.user) args.Reject(fmt::format("ERR No such user '{}'", Echoed(user)));
    } else if (args.TakeIfWithValue("SKIPME")) {
      filter.skip_caller = args.TakeEither("yes", "no");
    } else {
      args.Reject(errors::kSyntax);
    }
  }
  return filter;
}

void ClientKill(const acl::Authority& authority, Call& call) {
  const bool by_address_alone = call.args.remaining() == 1;
  const KillFilter filter =
      by_address_alone ? KillFilter{.remote_address = call.args.Take<Bytes>(), .skip_caller = false}
                       : TakeKillFilter(call.args, authority, call.now());
  if (call.RejectBadArguments()) return;

  size_t killed = 0;
  for (const auto& [id, client] : call.clients.all()) {
    const bool is_caller = client == &call.client;
    if (!filter.Matches(*client) || (is_caller && filter.skip_caller)) continue;
    client->state = is_caller ? Client::State::kLeaving : Client::State::kDropped;
    client->link.Wake();
    ++killed;
  }
  if (!by_address_alone) return call.reply.Count(killed);
  killed > 0 ? call.reply.Ok() : call.reply.Error("ERR No such client");
}

void ClientGetName(Call& call) {
  const std::string& name = call.client.session.name;
  name.empty() ? call.reply.Null() : call.reply.Bulk(name);
}

void ClientSetName(Call& call) {
  const auto name = call.args.Take<Bytes>();
  if (const Status valid = CheckClientName(name); !valid) return call.reply.Error(valid.error());
  call.client.session.name = name;
  call.reply.Ok();
}

void ClientSetInfo(Call& call) {
  const auto [attribute, value] = call.args.Take<Bytes, Bytes>();
  const bool is_name = EqualsIgnoringCase(attribute, "lib-name");
  if (!is_name && !EqualsIgnoringCase(attribute, "lib-ver")) {
    return call.reply.Error(Fail("ERR Unrecognized option '{}'", Echoed(attribute)));
  }
  if (!IsOneVisibleWord(value)) {
    return call.reply.Error(
        Fail("ERR {} cannot contain spaces, newlines or special characters.", attribute));
  }
  (is_name ? call.client.library_name : call.client.library_version) = value;
  call.reply.Ok();
}

void ClientReply(Call& call) {
  Client::Replies& replies = call.client.session.replies;
  if (call.args.TakeIf("ON")) {
    replies = Client::Replies::kOn;
    call.client.Replier().Ok();  // Replies are on again, from this one.
  } else if (call.args.TakeIf("OFF")) {
    replies = Client::Replies::kOff;
  } else if (!call.args.TakeIf("SKIP")) {
    call.reply.Error(errors::kSyntax);
  } else if (replies != Client::Replies::kOff) {
    replies = Client::Replies::kSkipNext;
  }
}

void ClientNoTouch(Call& call) {
  const bool on = call.args.TakeEither("ON", "OFF");
  if (call.RejectBadArguments()) return;
  call.client.session.records_access = !on;
  call.reply.Ok();
}

void ClientNoEvict(Call& call) {
  const bool on = call.args.TakeEither("ON", "OFF");
  if (call.RejectBadArguments()) return;
  call.client.session.no_evict = on;
  call.reply.Ok();
}

void ClientUnblock(Executor& executor, Call& call) {
  if (call.args.remaining() > 2) return call.reply.Error(WrongSubcommandSyntax(call));
  const auto id = call.args.Take<Bytes>();
  const bool with_error = call.args.TakeIf("ERROR");
  if (call.args.More() && !call.args.TakeIf("TIMEOUT")) {
    call.args.Reject("ERR CLIENT UNBLOCK reason should be TIMEOUT or ERROR");
  }
  const ClientId number = call.args.ToInteger(id);
  if (call.RejectBadArguments()) return;
  call.reply.Boolean(executor.Unblock(number, with_error));
}

}  // namespace

std::string DescribeClient(const Client& client, WallTime now) {
  const Client::Session& session = client.session;
  const Transaction* transaction = session.transaction.get();
  const size_t queued_bytes = transaction != nullptr ? transaction->bytes : 0;
  const ClientLink::Buffered input = client.link.buffered_input();
  const size_t fed = client.feed != nullptr ? client.feed->size() : 0;
  return fmt::format("id={} addr={} laddr={} fd={} name={} age={} idle={} flags={} db={} ",
                     client.id, client.remote_address, client.local_address, client.descriptor,
                     session.name, WholeSeconds(now - client.connected_at),
                     WholeSeconds(now - client.last_active_at), FlagsOf(client), session.database) +
         fmt::format("sub={} psub={} ssub={} multi={} watch={} ", session.subscriptions[0],
                     session.subscriptions[1], session.subscriptions[2],
                     transaction != nullptr ? std::ssize(transaction->commands) : -1,
                     session.watched_keys) +
         fmt::format(
             "qbuf={} qbuf-free={} argv-mem=0 multi-mem={} obl={} oll=0 omem={} tot-mem={} ",
             input.size, input.capacity - input.size, queued_bytes, client.output.size(),
             client.output.allocated() + fed, client.CountMemory() + fed) +
         fmt::format("events={} cmd={} user={} redir={} resp={} lib-name={} lib-ver={}",
                     client.output.empty() ? "r" : "rw", client.last_command,
                     session.user ? session.user->name() : "(superuser)",
                     session.tracking ? session.tracking->redirect : -1,
                     static_cast<int>(session.protocol), client.library_name,
                     client.library_version);
}

Status CheckClientName(std::string_view name) {
  if (IsOneVisibleWord(name)) return {};
  return Error("ERR Client names cannot contain spaces, newlines or special characters.");
}

void AddClientCommands(CommandTable& table, Executor& executor) {
  using namespace flag;
  constexpr CommandFlags kOwn = kNoScript | kAnyTime;
  table.Add({
      Container("client", "Works on connections."),
      {"client|id", ClientGetId, 2, kOwn, acl::kConnection, kNoKeys, "",
       "Gives this connection's id."},
      {"client|info", ClientInfo, 2, kOwn, acl::kConnection, kNoKeys, "",
       "Describes this connection.", tip::kRandom},
      {"client|list", ClientList, -2, kOperator, acl::kConnection, kNoKeys,
       "[TYPE type | ID id [id ...]]", "Describes connections, one to a line.", tip::kRandom},
      {"client|kill", With<ClientKill>(executor.access().authority()), -3, kOperator,
       acl::kConnection, kNoKeys,
       "<ip:port | [ID id] [TYPE type] [USER name] [ADDR ip:port] [LADDR ip:port] [SKIPME "
       "yes-or-no] [MAXAGE seconds]>",
       "Closes the connections that match."},
      {"client|getname", ClientGetName, 2, kOwn, acl::kConnection, kNoKeys, "",
       "Gives this connection's name."},
      {"client|setname", ClientSetName, 3, kOwn, acl::kConnection, kNoKeys, "name",
       "Names this connection.", tip::kOnAllNodes},
      {"client|setinfo", ClientSetInfo, 4, kOwn, acl::kConnection, kNoKeys,
       "<LIB-NAME name | LIB-VER version>", "Records which library this connection uses.",
       tip::kOnAllNodes},
      {"client|reply", ClientReply, 3, kOwn, acl::kConnection, kNoKeys, "<ON | OFF | SKIP>",
       "Turns replies on or off, or drops the next one."},
      {"client|no-touch", ClientNoTouch, 3, kOwn, acl::kConnection, kNoKeys, "<ON | OFF>",
       "Keeps this connection's commands from resetting the idle time of keys."},
      {"client|no-evict", ClientNoEvict, 3, kOperator, acl::kConnection, kNoKeys, "<ON | OFF>",
       "Marks this connection as one to keep when memory is short."},
      {"client|unblock", With<ClientUnblock>(executor), -3, kOperator, acl::kConnection, kNoKeys,
       "id [TIMEOUT | ERROR]", "Ends another connection's wait in a blocking command."},
      Help("client|help", acl::kConnection),
  });
}

}  // namespace shoal
