// The writes of a simulated cluster, and its slots on the move.
#include "node/cluster/migration/slot_orders.h"
#include "tests/sim/cluster/simulation.h"

namespace shoal::test {

bool Simulation::TakesWritesFor(Host host, Slot slot) const {
  if (!TakesWrites(host) || TopologyOf(host).slots.At(slot).shard != MembershipOf(host).own_shard())
    return false;
  const cluster::Exporter& exporter = MemberOf(host).exporter();
  return !exporter.withheld().Contains(slot) &&
         (exporter.paused() == nullptr || !exporter.paused()->Contains(slot));
}

Result<cluster::JobId> Simulation::Migrate(Host source, const SlotSet& slots, Host target) {
  Trace(source, fmt::format("is to move {} to host {}", slots.ToString(), target));
  const cluster::Job job{.id = cluster::JobId{random_.Next()},
                         .target = MembershipOf(target).own_shard(),
                         .slots = slots.Ranges()};
  const Status started =
      Change(source, [&](cluster::Membership& membership) { return StartJob(membership, job); });
  if (!started) return started.error();
  return job.id;
}

void Simulation::Write(Host host, Process& process) {
  if (busy_slots_.empty() && TakesWrites(host)) {
    const SlotSet own = TopologyOf(host).slots.OwnedBy(MembershipOf(host).own_shard());
    process.data.Add({++last_write_, own.First().value_or(Slot())});
  }
  for (const Slot slot : busy_slots_) {
    if (!TakesWritesFor(host, slot) || !random_.OneIn(4)) continue;
    process.data.Add({++last_write_, slot});
    process.exports.OnWrite({last_write_, slot});
  }
  if (!process.member.holds_writes()) process.imports.EmptyOneSlot(process.member.membership());
}

std::optional<int64_t> Simulation::OffsetAt(Host primary, const cluster::NodeId& replica) const {
  const std::shared_ptr<Process>& process = hosts_[host_of_.at(replica)].process;
  if (!process || !process->data.is_linked() || process->upstream.lock() != hosts_[primary].process)
    return std::nullopt;
  return std::ssize(process->data.writes());
}

void Simulation::Stream(Host host, Process& process) {
  const auto& stream = process.exports.stream;
  if (!stream || stream->items.empty() || !stream->status ||
      std::exchange(process.is_streaming, true))
    return;
  // Not within an event of the sender, since the receiver has one too.
  After(Delay(), [this, host, weak = std::weak_ptr(hosts_[host].process)] {
    const std::shared_ptr<Process> sender = weak.lock();
    if (!sender) return;
    sender->is_streaming = false;
    DeliverItems(host, *sender);
  });
}

// What cannot get through now is tried again after the sender's next event.
void Simulation::DeliverItems(Host host, Process& process) {
  auto& stream = process.exports.stream;
  if (!stream) return;
  const Host other = stream->target.port - 1;
  const Machine& target = hosts_[other];
  if (!CanTalk(host, other) || target.is_dark || target.is_clogged || now_ < target.paused_until)
    return;
  if (target.process && target.process->member.holds_writes()) return;

  for (size_t left = 1 + random_.Below(64); left > 0 && !stream->items.empty(); --left) {
    if (!target.process || !target.process->imports.Take(stream->ticket, stream->items.front())) {
      stream->status = Error("the connection has been closed");
      return;
    }
    stream->items.pop_front();
    ++stream->delivered;
  }
  Stream(host, process);
  Step(other, [](Process& /*process*/) {});
}

void Simulation::CheckSlots(Host host, const cluster::SlotMap& released_before) {
  Process& process = *hosts_[host].process;
  const cluster::Membership& membership = MembershipOf(host);
  for (const Slot slot : busy_slots_) {
    const cluster::SlotClaim& released = membership.ledger().releases.At(slot);
    const SlotSet* paused = process.member.exporter().paused();
    if (released != released_before.At(slot) && paused != nullptr && paused->Contains(slot) &&
        membership.is_primary()) {
      Trace(host, fmt::format("releases slot {}", slot.number()));
      referee_.OnReleased(slot, released, membership.leadership().term, process.data.KeysIn(slot));
    }

    if (!TakesWritesFor(host, slot)) {
      process.served.erase(slot);
      continue;
    }
    const cluster::SlotClaim& claim = membership.current().slots.At(slot);
    if (std::exchange(process.served[slot], claim) != claim) {
      Trace(host, fmt::format("serves slot {}", slot.number()));
      referee_.OnServed(slot, claim, process.data.KeysIn(slot), now_);
    }
    for (Host other = 0; other < size(); ++other) {
      if (TakesWritesFor(other, slot) && MembershipOf(other).own_shard() != membership.own_shard())
        referee_.OnSlotWritableTwice(slot, now_);
    }
  }
}

}  // namespace shoal::test
