#include "node/cluster/shard_data.h"

#include "common/base/log.h"
#include "node/cluster/migration/strays.h"
#include "node/cluster/trust.h"
#include "node/engine/engine.h"
#include "node/replication/replication.h"

namespace shoal::cluster {

ShardData::ShardData(const NodeParts& parts, const Member& member, const Router& router,
                     const Imports& imports)
    : with_(parts), member_(member), router_(router), imports_(imports) {}

DataStanding ShardData::Standing() const {
  const Replication& replication = with_.replication;
  const bool is_loaded = replication.has_loaded() && !with_.keyspace.is_loading();
  DataStanding standing{.is_loading = !is_loaded,
                        .is_in_script = with_.engine.executor().script() != nullptr,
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
  foreign_ = HiddenSlots(member_.membership());
}

void ShardData::Review() {
  constexpr auto kParty = Availability::Party::kFailover;
  Availability& availability = with_.engine.availability();
  member_.holds_writes() ? availability.FreezeWrites(kParty) : availability.Allow(kParty);
  HoldSlots();
  // What is left of an import stays out of sight even if its slots have lost their owner.
  with_.keyspace.Hide(foreign_ | (imports_.discarded() - router_.own()));

  if (with_.replication.guard().is_on()) {
    for (const NodeId& mate : member_.membership().roster().mates) {
      const PeerStatus& status = member_.gossip().StatusOf(mate);
      if (status.linked && status.is_loading) with_.replication.AwaitLoadingReplica();
    }
  }

  const bool is_up = router_.IsUp();
  if (std::exchange(was_up_, is_up) && !is_up) {
    with_.engine.executor().RedirectBlocked();
    availability.WakeDelayed();
  }
}

void ShardData::HoldSlots() {
  const SlotSet* paused = member_.exporter().paused();
  with_.engine.availability().HoldSlots(
      Availability::Holder::kHandover,
      {.writes = paused != nullptr ? *paused : SlotSet(),
       .all = member_.exporter().withheld() | member_.importer().promised()});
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
    place.primary_address = {address.ip,
                             address.PortFor(with_.trust.tls().settings().secures_replication)};
  }
  return place;
}

}  // namespace shoal::cluster
