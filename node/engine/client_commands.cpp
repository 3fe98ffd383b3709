// CLIENT: naming, listing and closing connections.

#include <optional>
#include <vector>

#include "node/engine/call.h"
#include "node/engine/engine_commands.h"
#include "node/values/errors.h"

namespace shoal {
namespace {

std::string Describe(const Client& client, WallTime now) {
  std::string flags;
  if (client.state == Client::State::kSuspended) flags += 'b';
  if (client.state == Client::State::kLeaving) flags += 'c';
  if (client.local_ip.empty()) flags += 'U';
  if (!client.session.records_access) flags += 'T';

  const ClientLink::Buffered input = client.link.buffered_input();
  return fmt::format(
      "id={} addr={} laddr={} fd={} name={} age={} idle={} flags={} db={} sub=0 psub=0 ssub=0 "
      "multi=-1 watch=0 qbuf={} qbuf-free={} argv-mem=0 multi-mem=0 obl={} oll=0 omem={} "
      "tot-mem={} events={} cmd={} user={} redir=-1 resp={} lib-name={} lib-ver={}\n",
      client.id, client.remote_address, client.local_address, client.descriptor,
      client.session.name, WholeSeconds(now - client.connected_at),
      WholeSeconds(now - client.last_active_at), flags.empty() ? "N" : flags,
      client.session.database, input.size, input.capacity - input.size, client.output.size(),
      client.output.allocated(), sizeof(Client) + input.capacity + client.output.allocated(),
      client.output.empty() ? "r" : "rw", client.last_command, kDefaultUser,
      static_cast<int>(client.session.protocol), client.library_name, client.library_version);
}

// Takes a client type, and tells whether it is that of ordinary clients.
bool TakeTypeIsNormal(ArgumentCursor& args) {
  if (args.TakeIf("normal")) return true;
  for (const std::string_view other : {"master", "replica", "slave", "pubsub"}) {
    if (args.TakeIf(other)) return false;
  }
  args.Reject(fmt::format("ERR Unknown client type '{}'", Echoed(args.Take<Bytes>())));
  return false;
}

void ClientGetId(Call& call) { call.reply.Integer(call.client.id); }

void ClientInfo(Call& call) { call.reply.Verbatim(Describe(call.client, call.now())); }

void ClientList(Call& call) {
  std::string text;
  const auto list = [&](const Client* client) {
    if (client != nullptr && client->state != Client::State::kDropped) {
      text += Describe(*client, call.now());
    }
  };
  if (call.args.TakeIfWithValue("ID")) {
    while (call.args.More()) {
      list(call.clients.Find(call.args.TakeBetween(INT64_MIN, INT64_MAX, "ERR Invalid client ID")));
    }
  } else if (call.args.remaining() != 2 || !call.args.TakeIf("TYPE") ||
             TakeTypeIsNormal(call.args)) {
    for (const auto& [id, client] : call.clients.all()) list(client);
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
  bool normal_clients = true;
  bool skip_caller = true;

  bool Matches(const Client& client) const {
    return normal_clients && client.state != Client::State::kDropped &&
           id.value_or(client.id) == client.id &&
           remote_address.value_or(client.remote_address) == client.remote_address &&
           local_address.value_or(client.local_address) == client.local_address &&
           client.connected_at <= connected_by;
  }
};

WallTime TakeMaxAge(ArgumentCursor& args, WallTime now) {
  const int64_t age =
      args.TakeBetween(INT64_MIN, INT64_MAX, "ERR maxage is not an integer or out of range");
  if (age <= 0) args.Reject("ERR maxage should be greater than 0");
  return now - Seconds(std::clamp<int64_t>(age, 0, INT32_MAX));
}

KillFilter TakeKillFilter(ArgumentCursor& args, WallTime now) {
  KillFilter filter;
  while (args.More()) {
    if (args.TakeIfWithValue("ID")) {
      filter.id = args.TakeBetween(1, INT64_MAX, "ERR client-id should be greater than 0");
    } else if (args.TakeIfWithValue("ADDR")) {
      filter.remote_address = args.Take<Bytes>();
    } else if (args.TakeIfWithValue("LADDR")) {
      filter.local_address = args.Take<Bytes>();
    } else if (args.TakeIfWithValue("TYPE")) {
      filter.normal_clients = TakeTypeIsNormal(args);
    } else if (args.TakeIfWithValue("MAXAGE")) {
      filter.connected_by = TakeMaxAge(args, now);
    } else if (args.TakeIfWithValue("USER")) {
      const auto user = args.Take<Bytes>();
      if (user != kDefaultUser) args.Reject(fmt::format("ERR No such user '{}'", Echoed(user)));
    } else if (args.TakeIfWithValue("SKIPME")) {
      filter.skip_caller = args.TakeEither("yes", "no");
    } else {
      args.Reject(errors::kSyntax);
    }
  }
  return filter;
}

void ClientKill(Call& call) {
  const bool by_address_alone = call.args.remaining() == 1;
  const KillFilter filter =
      by_address_alone ? KillFilter{.remote_address = call.args.Take<Bytes>(), .skip_caller = false}
                       : TakeKillFilter(call.args, call.now());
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

}  // namespace

Status CheckClientName(std::string_view name) {
  if (IsOneVisibleWord(name)) return {};
  return Error("ERR Client names cannot contain spaces, newlines or special characters.");
}

void AddClientCommands(CommandTable& table) {
  using namespace flag;
  constexpr CommandFlags kOwn = kNoScript | kAnyTime;
  table.Add({
      {"client", {}, -2, {}, {}, kNoKeys, "subcommand", "Works on connections."},
      {"client|id", ClientGetId, 2, kOwn, acl::kConnection, kNoKeys, "",
       "Gives this connection's id."},
      {"client|info", ClientInfo, 2, kOwn, acl::kConnection, kNoKeys, "",
       "Describes this connection.", tip::kRandom},
      {"client|list", ClientList, -2, kOwn | kAdmin, acl::kConnection, kNoKeys,
       "[TYPE type | ID id [id ...]]", "Describes connections, one to a line.", tip::kRandom},
      {"client|kill", ClientKill, -3, kOwn | kAdmin, acl::kConnection, kNoKeys,
       "ip:port | [ID id] [TYPE type] [USER name] [ADDR ip:port] [LADDR ip:port] [SKIPME yes|no] "
       "[MAXAGE seconds]",
       "Closes the connections that match."},
      {"client|getname", ClientGetName, 2, kOwn, acl::kConnection, kNoKeys, "",
       "Gives this connection's name."},
      {"client|setname", ClientSetName, 3, kOwn, acl::kConnection, kNoKeys, "name",
       "Names this connection.", tip::kOnAllNodes},
      {"client|setinfo", ClientSetInfo, 4, kOwn, acl::kConnection, kNoKeys,
       "LIB-NAME name | LIB-VER version", "Records which library this connection uses.",
       tip::kOnAllNodes},
      {"client|reply", ClientReply, 3, kOwn, acl::kConnection, kNoKeys, "ON | OFF | SKIP",
       "Turns replies on or off, or drops the next one."},
      {"client|no-touch", ClientNoTouch, 3, kOwn, acl::kConnection, kNoKeys, "ON | OFF",
       "Keeps this connection's commands from resetting the idle time of keys."},
      {"client|help", ReplyWithHelp, 2, kAnyTime, acl::kConnection, kNoKeys, "", kHelpSummary},
  });
}

}  // namespace shoal
