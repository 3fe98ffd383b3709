// The commands with which replicas ask for the stream, and operators set and see a node's role.

#include "common/base/text.h"
#include "node/engine/call.h"
#include "node/replication/replication.h"
#include "node/values/errors.h"

namespace shoal {
namespace {

void TakeFilter(ArgumentCursor& args, Introduction& said) {
  said.wants_keys = said.wants_libraries = false;
  for (const Bytes word : Split(args.Take<Bytes>(), ' ')) {
    if (EqualsIgnoringCase(word, "functions")) {
      said.wants_libraries = true;
    } else if (!word.empty()) {
      args.Reject(fmt::format("ERR Unsupported rdb-filter-only option: {}", Echoed(word)));
    }
  }
}

void TakeFact(ArgumentCursor& args, Introduction& said, const std::optional<ShardPlace>& place) {
  if (args.TakeIf("listening-port")) {
    said.port = net::ToPort(args.Take<int64_t>()).value_or(0);
  } else if (args.TakeIf("ip-address")) {
    const auto address = args.Take<Bytes>();
    if (IsHost(address)) said.ip = address;
    if (!IsHost(address))
      args.Reject(fmt::format("ERR REPLCONF ip-address {} is not an address", Quoted(address)));
  } else if (args.TakeIf("capa")) {
    // Those that are not known are of no use here.
    if (!args.TakeFlag({{"eof", said.knows_end_mark}, {"psync2", said.knows_renaming}}))
      args.Take<Bytes>();
  } else if (place && args.TakeIf("shard-id")) {
    if (args.Take<Bytes>() != place->shard) args.Reject("ERR This node is of another shard");
  } else if (place && args.TakeIf("node-id")) {
    said.node_id = Echoed(args.Take<Bytes>());
  } else if (args.TakeIf("holds-keys")) {
    said.holds_keys = args.TakeEither("yes", "no");
  } else if (args.TakeIf("rdb-only")) {
    said.wants_only_image =
        args.TakeBetween(0, 1, "ERR value is out of range, value must between 0 and 1") == 1;
  } else if (args.TakeIf("rdb-filter-only")) {
    TakeFilter(args, said);
  } else {
    args.Reject(fmt::format("ERR Unrecognized REPLCONF option: {}", Echoed(args.Take<Bytes>())));
  }
}

}  // namespace

void Replication::AddCommands() {
  using namespace flag;
  constexpr CommandFlags kSetsRole = kAdmin | kNoScript | kStale | kNoAsyncLoading;
  constexpr CommandFlags kSyncs = kAdmin | kNoScript | kNoAsyncLoading | kNoMulti;
  constexpr std::string_view kRoleSyntax = "<host port | NO ONE>";
  with_.engine.commands().Add({
      {"replicaof", With<&Replication::ReplicaOf>(*this), 3, kSetsRole, acl::kImplied, kNoKeys,
       kRoleSyntax, "Makes this node a replica of another, or a primary."},
      {"slaveof", With<&Replication::ReplicaOf>(*this), 3, kSetsRole, acl::kImplied, kNoKeys,
       kRoleSyntax, "REPLICAOF."},
      {"role", With<&Replication::GiveRole>(*this), 1, kNoScript | kAnyTime | kFast,
       acl::kAdmin | acl::kDangerous, kNoKeys, "",
       "Gives this node's role, and its replicas or its primary."},
      {"replconf", With<&Replication::Configure>(*this), -1, kOperator | kAllowBusy, acl::kImplied,
       kNoKeys, "[option value [option value ...]]",
       "For replicas. REPLCONF REMEMBER-ROLE has the present role kept after a restart."},
      {"psync", With<&Replication::Sync>(*this), -3, kSyncs, acl::kImplied, kNoKeys,
       "replicationid offset [FAILOVER]",
       "For replicas: asks for the stream from an offset on, or else for all the data."},
      {"sync", With<&Replication::Sync>(*this), 1, kSyncs, acl::kImplied, kNoKeys, "",
       "Asks for all the data, and then for the stream."},
  });
}

void Replication::AddTo(DebugCommand& debug) {
  debug.Add({{"change-repl-id", With<&Replication::ChangeHistory>(*this), 0, 0, "",
              "Starts a new history, so that the next sync is a full one."}});
}

void Replication::ChangeHistory(Call& call) {
  stream_.Disown();
  call.reply.Ok();
}

void Replication::ReplicaOf(Call& call) {
  if (call.client.role != Client::Role::kOrdinary)
    return call.reply.Error("ERR Command is not valid when client is a replica.");
  const auto [host, port] = call.args.Take<Bytes, Bytes>();
  const auto primary = ParsePrimary(host, port);
  const Result<bool> changed = primary ? Follow(*primary, Memory::kAsBefore) : primary.error();
  if (!changed) return call.reply.Error("ERR " + changed.error().message);
  call.reply.Simple(*changed || !*primary ? "OK" : "OK Already connected to specified master");
}

// ACK and GETACK are never answered.
void Replication::Configure(Call& call) {
  ArgumentCursor& args = call.args;
  if (args.remaining() == 1 && args.TakeIf("remember-role")) {
    remembered_.role = {upstream_.primary(), configured_};
    Remember();
    if (!call.may_wait) return call.reply.Ok();
    return store_.WhenStored([suspension = call.Suspend()](const Status& stored) {
      suspension.Resume([&](resp::ReplyWriter& reply) {
        stored ? reply.Ok() : reply.Error("ERR " + stored.error().message);
      });
    });
  }
  if (args.remaining() % 2 != 0) return call.reply.Error(errors::kSyntax);
  if (args.TakeIf("ACK")) {
    const auto offset = args.Take<int64_t>();
    const auto durable = args.TakeIf("FACK") ? std::optional(args.Take<int64_t>()) : std::nullopt;
    if (!args.error()) replicas_.Acknowledge(call.client, offset, durable);
    return;
  }
  if (args.TakeIf("GETACK")) return upstream_.Acknowledge();

  while (args.More()) TakeFact(args, replicas_.IntroductionOf(call.client), place_);
  if (!call.RejectBadArguments()) call.reply.Ok();
}

void Replication::Sync(Call& call) {
  if (call.client.role != Client::Role::kOrdinary) return;
  std::optional<StreamPosition> position;
  if (call.args.More()) {
    const auto [history, wanted] = call.args.Take<Bytes, int64_t>();
    position = {LowerCase(Echoed(history)), std::max<int64_t>(wanted, 0) - 1};
  }
  if (call.RejectBadArguments()) return;

  Status admitted = position && call.args.TakeIf("FAILOVER") ? TakeOverFor(*position) : Status();
  if (admitted) admitted = AdmitReplica(call.client, position);
  if (!admitted) return call.reply.Error(admitted.error());
  replicas_.Admit(call, position);
  Remember();
}

// A second request, after the answer to the first was lost, finds that done.
Status Replication::TakeOverFor(const StreamPosition& position) {
  if (place_) return Error("ERR FAILOVER not allowed in cluster mode.");
  if (!upstream_.primary()) {
    return position.history == stream_.earlier_history()
               ? Status()
               : Error("ERR PSYNC FAILOVER can't be sent to a master.");
  }
  if (position.history != stream_.history())
    return Error("ERR PSYNC FAILOVER replid must match my replid.");
  ChangeRole(std::nullopt, Memory::kRemember);
  return {};
}

Status Replication::AdmitReplica(const Client& client,
                                 const std::optional<StreamPosition>& position) {
  const Introduction& said = replicas_.IntroductionOf(client);
  if (position && (!place_ || place_->mates.contains(said.node_id))) {
    guard_.Hear(place_ ? said.node_id : AddressOf(client, said).ToString(), *position,
                said.holds_keys);
  }
  if (guard_.is_on()) return Error(guard_.refusal());
  if (failover_.is_under_way()) return Error("NOMASTERLINK Can't SYNC while failing over");
  if (upstream_.primary() && !upstream_.is_linked())
    return Error("NOMASTERLINK Can't SYNC while not connected with my master");
  if (!client.output.empty()) return Error("ERR SYNC and PSYNC are invalid with pending output");
  if ((!said.wants_keys || !said.wants_libraries) && !said.wants_only_image)
    return Error("ERR rdb-filter-only needs rdb-only");
  return {};
}

void Replication::GiveRole(Call& call) const {
  resp::ReplyWriter& reply = call.reply;
  if (const auto& primary = upstream_.primary()) {
    reply.Array(5);
    reply.Bulk("slave");
    reply.Bulk(primary->host);
    reply.Integer(primary->port);
    reply.Bulk(upstream_.state_name());
    return reply.Integer(upstream_.is_linked() ? stream_.end() : -1);
  }

  std::vector<std::vector<std::string>> online;
  for (const auto& [id, replica] : replicas_.all()) {
    const auto [host, port] = replica.address();
    if (replica.is_online())
      online.push_back(
          {host, std::to_string(port), std::to_string(replica.acknowledged.value_or(0))});
  }
  reply.Array(3);
  reply.Bulk("master");
  reply.Integer(stream_.end());
  reply.Array(online.size());
  for (const auto& facts : online) reply.Bulks(facts);
}

void Replication::Describe(InfoFields& fields) const {
  const Backlog& backlog = stream_.backlog();
  fields.Add("role", upstream_.primary() ? "slave" : "master");
  upstream_.Describe(fields);
  replicas_.Describe(fields);
  fields.Add("restart_guard", guard_.state_name());
  fields.Add("master_failover_state", failover_.state_name());
  fields.Add("master_replid", stream_.history());
  fields.Add("master_replid2", stream_.earlier_history());
  fields.Add("master_repl_offset", stream_.end());
  // Redis counts these two from one.
  fields.Add("second_repl_offset", stream_.earlier_end().value_or(-2) + 1);
  fields.Add("repl_backlog_active", stream_.is_kept() ? 1 : 0);
  fields.Add("repl_backlog_size", with_.settings.backlog_size);
  fields.Add("repl_backlog_first_byte_offset", stream_.is_kept() ? backlog.start() + 1 : 0);
  fields.Add("repl_backlog_histlen", backlog.end() - backlog.start());
}

}  // namespace shoal
