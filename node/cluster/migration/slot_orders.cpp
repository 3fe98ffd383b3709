#include "node/cluster/migration/slot_orders.h"

#include <algorithm>

#include "node/cluster/migration/strays.h"

namespace shoal::cluster {
namespace {

// As far as this node has heard. The owner has the last word, and the target that on its own slots.
Status CheckNotInJob(const Topology& topology, Slot slot) {
  const SlotClaim& claim = topology.slots.At(slot);
  if (!claim.shard) return {};
  const Ledger& ledger = topology.shards.at(*claim.shard).ledger;
  if (!ledger.SlotsInJobs().Contains(slot) && ledger.releases.At(slot) <= claim) return {};
  return BeingMovedWhole(slot);
}

Result<ShardId> ShardOfPartner(const Membership& membership, Slot slot, const NodeId& node) {
  const Topology& topology = membership.current();
  if (!topology.IsPrimary(node)) return Error("Target node is not a master");
  if (const Status free = CheckNotInJob(topology, slot); !free) return free.error();
  return topology.nodes.at(node).shard;
}

bool IsOwn(const Membership& membership, Slot slot) {
  return membership.current().slots.At(slot).shard == membership.own_shard();
}

// They would come back to life.
Status CheckNoStrays(const Membership& membership, SlotInHand subject) {
  if (!subject.has_keys || !HiddenSlots(membership).Contains(subject.slot)) return {};
  return Fail("This node has yet to free its old keys of hash slot {}; try again",
              subject.slot.number());
}

}  // namespace

Status CheckJob(const Membership& membership, JobId id) {
  if (!membership.is_primary()) return Error("the node is not a primary");
  if (membership.ledger().Find(id) != nullptr) return {};
  return Fail("the shard has no migration {}", static_cast<uint64_t>(id));
}

Status StartJob(Membership& membership, Job job) {
  const Topology& topology = membership.current();
  const Ledger& ledger = membership.ledger();
  if (!membership.is_primary()) return Error("the node is not a primary");
  if (job.target == membership.own_shard()) return Error("the target is the node's own shard");
  if (topology.MembersOf(job.target).empty())
    return Fail("the node knows no shard {}", job.target.ToString());
  if (std::cmp_greater_equal(std::ranges::count_if(ledger.jobs, &Job::is_running),
                             Ledger::kRunningJobLimit))
    return Fail("the shard has {} migrations running already", Ledger::kRunningJobLimit);

  const SlotSet slots(job.slots);
  if (const auto slot = (slots - topology.slots.OwnedBy(membership.own_shard())).First())
    return Fail("slot {} is not the node's", slot->number());
  if (const auto slot =
          (slots & (ledger.SlotsInJobs() | ledger.PendingIn(topology.slots).Owned())).First())
    return Fail("slot {} is in another migration", slot->number());
  for (const auto& [id, shard] : topology.shards) {
    for (const auto& [slot, opening] : shard.ledger.openings) {
      if (slots.Contains(slot) && !topology.MembersOf(id).empty())
        return Fail("CLUSTER SETSLOT has opened slot {}; `clusterctl fix` closes it",
                    slot.number());
    }
  }
  membership.EditLedger([&](Ledger& edited) { edited.jobs.push_back(std::move(job)); });
  return {};
}

Status LimitJob(Membership& membership, JobId id, uint64_t bytes_per_second) {
  if (Status known = CheckJob(membership, id); !known) return known;
  if (!membership.ledger().Find(id)->is_running()) return Error("the migration has ended");
  membership.EditLedger([&](Ledger& ledger) { ledger.At(id).bytes_per_second = bytes_per_second; });
  return {};
}

Status CancelJob(Membership& membership, JobId id) {
  if (Status known = CheckJob(membership, id); !known) return known;
  if (membership.ledger().Find(id)->is_running())
    membership.EditLedger([&](Ledger& ledger) { ledger.End(id, Job::State::kCancelled); });
  return {};
}

Status DismissJob(Membership& membership, JobId id) {
  if (!membership.is_primary()) return Error("the node is not a primary");
  const Job* job = membership.ledger().Find(id);
  if (job != nullptr && job->is_running())
    return Error("the migration is running; cancel it first");
  membership.EditLedger([&](Ledger& ledger) {
    std::erase_if(ledger.jobs, [&](const Job& listed) { return listed.id == id; });
  });
  return {};
}

Status OpenForExport(Membership& membership, SlotInHand subject, const NodeId& target) {
  if (!IsOwn(membership, subject.slot))
    return Fail("I'm not the owner of hash slot {}", subject.slot.number());
  const Result<ShardId> other = ShardOfPartner(membership, subject.slot, target);
  if (!other) return other.error();
  membership.EditLedger([&](Ledger& ledger) {
    ledger.openings[subject.slot] = {Opening::State::kMigrating, *other};
  });
  return {};
}

Status OpenForImport(Membership& membership, SlotInHand subject, const NodeId& source) {
  if (IsOwn(membership, subject.slot))
    return Fail("I'm already the owner of hash slot {}", subject.slot.number());
  const Result<ShardId> other = ShardOfPartner(membership, subject.slot, source);
  if (!other) return other.error();
  if (Status clean = CheckNoStrays(membership, subject); !clean) return clean;
  membership.EditLedger([&](Ledger& ledger) {
    ledger.openings[subject.slot] = {Opening::State::kImporting, *other};
  });
  return {};
}

Status CloseSlot(Membership& membership, SlotInHand subject) {
  membership.EditLedger([&](Ledger& ledger) {
    const auto opening = ledger.openings.find(subject.slot);
    if (opening == ledger.openings.end()) return;
    if (subject.has_keys && !IsOwn(membership, subject.slot)) {
      opening->second.state = Opening::State::kStranded;
    } else {
      ledger.openings.erase(opening);
    }
  });
  return {};
}

Status GiveSlot(Membership& membership, SlotInHand subject, const NodeId& owner) {
  const auto [slot, has_keys] = subject;
  const Result<ShardId> shard = ShardOfPartner(membership, slot, owner);
  if (!shard) return shard.error();
  const bool is_for_itself = *shard == membership.own_shard();
  if (IsOwn(membership, slot) && !is_for_itself && has_keys) {
    return Fail(
        "Can't assign hashslot {} to a different node while I still hold keys for this hash slot.",
        slot.number());
  }
  if (Status clean = is_for_itself ? CheckNoStrays(membership, subject) : Status(); !clean)
    return clean;

  const SlotSet slots(SlotRange{slot, slot});
  // Tools tell every primary. One that is no party hears of it from those that are.
  const std::optional<ShardId>& present = membership.current().slots.At(slot).shard;
  const bool is_bystander = !is_for_itself && !IsOwn(membership, slot) && present &&
                            membership.current().PrimaryOf(*present);
  if (present != *shard && !is_bystander)
    membership.Assign(slots, membership.current().ClaimFor(slots, *shard));
  membership.EditLedger([&](Ledger& ledger) {
    const auto opening = ledger.openings.find(subject.slot);
    if (opening == ledger.openings.end()) return;
    const bool is_migrating = opening->second.state == Opening::State::kMigrating;
    if (is_migrating ? !subject.has_keys : is_for_itself) ledger.openings.erase(opening);
  });
  return {};
}

Error BeingMovedWhole(Slot slot) {
  return Fail("Hash slot {} is being moved whole; wait for that migration, or cancel it",
              slot.number());
}

bool IsTargetOfJob(const Topology& topology, const ShardId& shard) {
  return std::ranges::any_of(topology.shards, [&](const auto& source) {
    const Ledger& ledger = source.second.ledger;
    const auto is_bound_there = [&](const Job& job) {
      return job.is_running() && job.target == shard;
    };
    return topology.PrimaryOf(source.first) &&
           (std::ranges::any_of(ledger.jobs, is_bound_there) ||
            !ledger.PendingIn(topology.slots).OwnedBy(shard).empty());
  });
}

}  // namespace shoal::cluster
