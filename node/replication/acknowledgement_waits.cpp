#include "node/replication/acknowledgement_waits.h"

#include "node/engine/call.h"
#include "node/values/errors.h"

namespace shoal {
namespace {

constexpr std::string_view kNoAof =
    "ERR WAITAOF cannot be used when numlocal is set but appendonly is disabled.";

Milliseconds TakeTimeout(ArgumentCursor& args) {
  return Milliseconds(args.TakeAtLeast(0, "ERR timeout is not an integer or out of range",
                                       "ERR timeout is negative"));
}

}  // namespace

AcknowledgementWaits::AcknowledgementWaits(const ReplicationSurroundings& surroundings,
                                           Replicas& replicas)
    : with_(surroundings), replicas_(replicas) {
  constexpr std::string_view kTips = "request_policy:all_shards response_policy:agg_min";
  with_.engine.commands().Add({
      {"wait", With<&AcknowledgementWaits::WaitForReplicas>(*this), 3, flag::kBlocking,
       acl::kConnection, kNoKeys, "numreplicas timeout",
       "Waits until so many replicas have this connection's writes.", kTips},
      {"waitaof", With<&AcknowledgementWaits::WaitForDisks>(*this), 4, flag::kBlocking,
       acl::kConnection, kNoKeys, "numlocal numreplicas timeout",
       "Waits until this connection's writes are synced to the AOF, here and on replicas.", kTips},
  });
}

void AcknowledgementWaits::WaitForReplicas(Call& call) {
  if (with_.engine.availability().is_replica()) {
    call.args.Reject(
        "ERR WAIT cannot be used with replica instances. Please also note that since Redis 4.0 if "
        "a replica is configured to be "
        "writable (which is not the default) writes to replicas are just local and are not "
        "propagated.");
  }
  const auto wanted = call.args.Take<int64_t>();
  const Milliseconds timeout = TakeTimeout(call.args);
  if (call.RejectBadArguments()) return;

  const int64_t offset = LastWriteOf(call.client);
  Blockage wait{
      .timeout = timeout,
      .is_over = [=, this] { return std::cmp_greater_equal(replicas_.CountAt(offset), wanted); },
      .conclude = [=, this](resp::ReplyWriter& reply) { reply.Count(replicas_.CountAt(offset)); },
  };
  if (wait.is_over()) return wait.conclude(call.reply);
  replicas_.RequestAcknowledgements();
  call.Block(std::move(wait));
}

void AcknowledgementWaits::WaitForDisks(Call& call) {
  AppendOnlyFile& aof = with_.persistence.aof();
  const auto local = call.args.Take<int64_t>();
  if (local < 0 || local > 1)
    call.args.Reject("ERR value is out of range, value must between 0 and 1");
  const size_t wanted = call.args.TakeAtLeast(0, errors::kNotPositive);
  const Milliseconds timeout = TakeTimeout(call.args);
  if (with_.engine.availability().is_replica()) {
    call.args.Reject(
        "ERR WAITAOF cannot be used with replica instances. Please also note that writes to "
        "replicas are just local and are not propagated.");
  }
  const auto lacks_aof = [local, &aof] { return local > 0 && aof.is_off(); };
  if (lacks_aof()) call.args.Reject(kNoAof);
  if (call.RejectBadArguments()) return;

  const auto is_durable_here = [&aof, offset = call.client.last_write_offset] {
    return aof.IsDurable(offset);
  };
  const auto count_durable = [this, offset = LastWriteOf(call.client)] {
    return replicas_.CountAt(offset, true);
  };
  Blockage wait{
      .timeout = timeout,
      .is_over =
          [=] {
            return lacks_aof() || ((local == 0 || is_durable_here()) && count_durable() >= wanted);
          },
      .conclude =
          [=](resp::ReplyWriter& reply) {
            if (lacks_aof()) return reply.Error(kNoAof);
            reply.Array(2);
            reply.Boolean(is_durable_here());
            reply.Count(count_durable());
          },
  };
  if (wait.is_over()) return wait.conclude(call.reply);
  if (local > 0) aof.RequestSync();
  if (wanted > 0) replicas_.RequestAcknowledgements();
  call.Block(std::move(wait));
}

// A write from before a full sync may be beyond the stream as it is now.
int64_t AcknowledgementWaits::LastWriteOf(const Client& client) const {
  return std::min(client.last_replicated_offset, with_.stream.end());
}

}  // namespace shoal
