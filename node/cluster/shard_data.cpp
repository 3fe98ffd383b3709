#include "node/cluster/shard_data.h"

#include "common/base/log.h"
#include "node/engine/engine.h"
#include "node/replication/replication.h"

namespace shoal::cluster {
namespace {

// Keys dropped between two looks at the clock.
constexpr size_t kDropBatch = 64;

}  // namespace

ShardData::ShardData(const Parts& parts, const Member& member, const Router& router)
    : with_(parts), member_(member), router_(router) {
  with_.loop.Repeat([this] { return DropLostKeys(); });
}

DataStanding ShardData::Standing() const {
  const Replication& replication = with_.replication;
  const bool is_loaded = replication.has_loaded() && !with_.keyspace.is_loading();
  DataStanding standing{.is_loading = !is_loaded,
                        .is_ready = is_loaded && !replication.guard().is_on(),
                        .is_in_step = replication.stream().is_kept(),
                        .offset = replication.stream().end()};
  if (replication.upstream().is_linked()) {
    standing.linked_to = primary_;
    standing.link_silence = replication.upstream().overdue_by();
  }
  for (const std::string& replica : replication.guard().replicas_ahead()) {
    if (const auto id = NodeId::FromString(replica)) standing.ahead.push_back(*id);
  }
  return standing;
}

void ShardData::Rearrange() {
  // First, since a primary that steps down dismisses those that still wait.
  if (with_.engine.blocking().size() > 0) with_.engine.executor().RedirectBlocked();
  with_.engine.pubsub().KeepShardChannelsOf(router_.own());
  if (const ShardPlace place = Place(); place != place_) {
    place_ = place;
    primary_ = member_.membership().leadership().primary;
    with_.replication.TakePlace(place);
  }
  FindLostKeys();
}

void ShardData::Review() {
  constexpr auto kParty = Availability::Party::kFailover;
  Availability& availability = with_.engine.availability();
  member_.holds_writes() ? availability.FreezeWrites(kParty) : availability.Allow(kParty);

  if (with_.replication.guard().is_on()) {
    for (const NodeId& mate : member_.membership().roster().mates) {
      const PeerStatus& status = member_.gossip().StatusOf(mate);
      if (status.linked && status.is_loading) with_.replication.AwaitLoadingReplica();
    }
  }

  const bool is_up = router_.IsUp();
  if (std::exchange(was_up_, is_up) && !is_up) with_.engine.executor().RedirectBlocked();
}

void ShardData::FindLostKeys() {
  const bool was_dropping = !lost_slots_.empty();
  lost_slots_.clear();
  if (!member_.membership().is_primary()) return;
  const SlotSet foreign = router_.foreign();
  for (size_t number = 0; number < kSlotCount; ++number) {
    const Slot slot = Slot::Wrapping(number);
    if (foreign.Contains(slot) && with_.keyspace[0].store().CountIn(slot) > 0)
      lost_slots_.push_back(slot);
  }
  if (!was_dropping && !lost_slots_.empty()) {
    Log(LogLevel::kWarning, "Dropping the keys of {} that another shard now owns",
        Counted(lost_slots_.size(), "slot"));
  }
}

ShardPlace ShardData::Place() const {
  const Membership& membership = member_.membership();
  ShardPlace place{.node = membership.myself().ToString(),
                   .shard = membership.own_shard().ToString(),
                   .primary = membership.leadership().primary.ToString()};
  for (const NodeId& mate : membership.roster().mates) place.mates.insert(mate.ToString());
  if (membership.is_primary()) return place;

  place.primary_address = net::Endpoint{.host = "?"};
  if (const auto primary = membership.current().PrimaryOf(membership.own_shard())) {
    const NodeAddress& address = membership.current().nodes.at(*primary).address;
    place.primary_address = {address.ip, address.port};
  }
  return place;
}

// Left in place, such keys would come back to life if the slot ever returned.
Microseconds ShardData::DropLostKeys() {
  Database& database = with_.keyspace[0];
  const SteadyTime end = with_.clock.Steady() + Keyspace::kDutyStep;
  while (!lost_slots_.empty() && !with_.keyspace.is_loading() &&
         !with_.engine.availability().is_frozen()) {
    const size_t dropped = database.RemoveFrom(lost_slots_.back(), kDropBatch);
    const bool is_emptied = database.store().CountIn(lost_slots_.back()) == 0;
    if (is_emptied) lost_slots_.pop_back();
    const bool waits_for_snapshot = dropped == 0 && !is_emptied;
    if (waits_for_snapshot || with_.clock.Steady() >= end) return Keyspace::kDutyStep;
  }
  return Gossip::kTickPeriod;
}

}  // namespace shoal::cluster
