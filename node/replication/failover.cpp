#include "node/replication/failover.h"

#include "common/base/log.h"
#include "common/base/text.h"
#include "node/engine/call.h"
#include "node/values/errors.h"

namespace shoal {
namespace {

bool AreSame(const net::Endpoint& one, const net::Endpoint& other) {
  return one.port == other.port && EqualsIgnoringCase(one.host, other.host);
}

}  // namespace

Failover::Failover(const ReplicationSurroundings& surroundings, Replicas& replicas,
                   ChangeRole change_role)
    : with_(surroundings), replicas_(replicas), change_role_(std::move(change_role)) {
  using namespace flag;
  with_.engine.commands().Add(
      {{"failover", With<&Failover::Run>(*this), -1, kAdmin | kNoScript | kStale, acl::kImplied,
        kNoKeys, "[TO host port [FORCE]] [ABORT] [TIMEOUT milliseconds]",
        "Swaps roles with a replica, losing no write."}});
}

std::string_view Failover::state_name() const {
  if (state_ == State::kNone) return "no-failover";
  return state_ == State::kAwaitingReplica ? "waiting-for-sync" : "failover-in-progress";
}

void Failover::Review() {
  if (state_ != State::kAwaitingReplica) return;
  for (const auto& [id, replica] : replicas_.all()) {
    if (IsTarget(replica) && replica.is_copy() && replica.acknowledged >= final_offset_)
      return HandOver(replica.address());
  }
  if (!options_.timeout ||
      std::chrono::duration_cast<Milliseconds>(with_.now() - began_at_) < *options_.timeout)
    return;
  options_.forced&& options_.target ? HandOver(*options_.target)
                                    : Abort("no replica has caught up in time");
}

void Failover::Run(Call& call) {
  ArgumentCursor& args = call.args;
  if (call.keyspace.cluster_mode()) args.Reject("ERR FAILOVER not allowed in cluster mode.");
  if (args.remaining() == 1 && args.TakeIf("ABORT")) {
    if (!is_under_way()) return call.reply.Error("ERR No failover in progress.");
    Abort("FAILOVER ABORT was sent");
    return call.reply.Ok();
  }

  Options options;
  while (args.More()) {
    if (!options.timeout && args.TakeIfWithValue("TIMEOUT")) {
      options.timeout = Milliseconds(
          args.TakeAtLeast(1, errors::kNotInteger, "ERR FAILOVER timeout must be greater than 0"));
    } else if (!options.target && args.remaining() >= 3 && args.TakeIf("TO")) {
      const auto [host, port] = args.Take<Bytes, int64_t>();
      options.target = {std::string(host), net::ToPort(port).value_or(0)};
    } else if (!args.TakeIf("FORCE") || std::exchange(options.forced, true)) {
      args.Reject(errors::kSyntax);
    }
  }
  if (const Status possible = Check(options); !possible) args.Reject(possible.error().message);
  if (call.RejectBadArguments()) return;

  Log(LogLevel::kNotice, "Pausing writes for a failover to {}",
      options.target ? options.target->ToString() : "any replica");
  options_ = std::move(options);
  state_ = State::kAwaitingReplica;
  may_have_handed_over_ = false;
  began_at_ = with_.now();
  final_offset_ = INT64_MAX;
  with_.engine.availability().FreezeWrites(Availability::Party::kFailover);
  // A transaction that this is a part of may still write.
  with_.loop.Post([this] {
    if (state_ != State::kAwaitingReplica) return;
    final_offset_ = with_.stream.end();
    Review();
    if (state_ == State::kAwaitingReplica) with_.stream.Say({"REPLCONF", "GETACK", "*"});
  });
  call.reply.Ok();
}

Status Failover::Check(const Options& options) const {
  if (is_under_way()) return Error("ERR FAILOVER already in progress.");
  if (with_.engine.availability().is_replica())
    return Error("ERR FAILOVER is not valid when server is a replica.");
  if (replicas_.all().empty()) return Error("ERR FAILOVER requires connected replicas.");
  if (options.forced && (!options.timeout || !options.target))
    return Error("ERR FAILOVER with force option requires both a timeout and target HOST and IP.");
  if (!options.target) return {};
  for (const auto& [id, replica] : replicas_.all()) {
    if (AreSame(replica.address(), *options.target))
      return replica.is_online() ? Status() : Error("ERR FAILOVER target replica is not online.");
  }
  return Error("ERR FAILOVER target HOST and PORT is not a replica.");
}

bool Failover::IsTarget(const Replica& replica) const {
  return !options_.target || AreSame(replica.address(), *options_.target);
}

void Failover::HandOver(const net::Endpoint& successor) {
  Log(LogLevel::kNotice, "Handing over to {}", successor.ToString());
  state_ = State::kHandingOver;
  change_role_(successor, [this](Upstream::Handover outcome) { OnHandover(outcome); });
}

// Once the peer may be the primary, only an operator can make this node one again.
void Failover::OnHandover(Upstream::Handover outcome) {
  if (outcome == Upstream::Handover::kDone) return End();
  if (outcome == Upstream::Handover::kUnknown) may_have_handed_over_ = true;
  if (!may_have_handed_over_) Abort("the replica has not taken over");
}

void Failover::Abort(std::string_view why) {
  Log(LogLevel::kWarning, "The failover is called off: {}", why);
  if (state_ == State::kHandingOver) change_role_(std::nullopt, nullptr);
  End();
}

void Failover::End() {
  state_ = State::kNone;
  with_.engine.availability().Allow(Availability::Party::kFailover);
}

}  // namespace shoal
