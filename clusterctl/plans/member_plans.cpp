#include "clusterctl/plans/member_plans.h"

#include <algorithm>

#include "clusterctl/plans/dealing.h"
#include "clusterctl/plans/earlier_run.h"
#include "clusterctl/plans/seating.h"

namespace shoal::ctl {
namespace {

Shard& ShardIn(Layout& layout, const std::string& node_id) {
  return layout.shards.at(layout.ShardOf(node_id) - layout.shards.data());
}

void Append(Plan& plan, std::span<const Step> steps) {
  plan.steps.insert(plan.steps.end(), steps.begin(), steps.end());
}

Outcome<void> CheckCanFollow(const Layout& layout, const Node& node) {
  const Shard& shard = *layout.ShardOf(node.id);
  if (!node.works())
    return FailWith(ExitCode::kRefused, "{} is out of reach; clusterctl check says more",
                    node.name());
  if (!shard.has_primary || shard.primary().id != node.id) {
    if (shard.works() || (shard.has_primary && shard.slots.empty())) return {};
    return FailWith(ExitCode::kRefused,
                    "{} would drop its keys while its primary is missing; clusterctl failover "
                    "--force gives its shard one",
                    node.name());
  }
  const bool is_giving = std::ranges::any_of(layout.jobs, [&](const admin::Migration& job) {
    return IsRunning(job) && job.source_shard_id() == shard.id;
  });
  if (!shard.slots.empty() || is_giving) {
    return FailWith(ExitCode::kRefused,
                    "{} is a primary with slots; clusterctl reshard moves them away", node.name());
  }
  if (!shard.replicas().empty()) {
    return FailWith(ExitCode::kRefused, "{} has a replica, {}; give that another primary first",
                    node.name(), shard.replicas().front().name());
  }
  return {};
}

// An empty `primary_id` leaves the choice to the plan.
Outcome<Plan> Follow(const Layout& layout, const Node& node, const std::string& primary_id) {
  if (const auto able = CheckCanFollow(layout, node); !able) return able.error();
  Layout after = layout;
  Unseat(after, node.id);
  if (!primary_id.empty()) {
    Shard& shard = ShardIn(after, primary_id);
    if (const auto working = RequireWorking(shard); !working) return working.error();
    shard.nodes.push_back(node);
  } else if (!SeatAsReplica(after, node)) {
    return FailWith(ExitCode::kRefused, "no primary works that {} could follow", node.name());
  }
  Plan plan{.steps = ListReseatings(layout, after)};
  WarnOfOutcome(layout, after, plan);
  return plan;
}

// The slots of `giver`, or with none those that have no owner, for the heirs.
Outcome<std::vector<Step>> Bequeath(const Layout& layout, const Shard* giver, size_t count,
                                    const RemovalRequest& request) {
  std::vector<uint64_t> weights(layout.shards.size());
  for (const std::string& id : request.heir_ids) {
    const Shard* heir = layout.ShardOf(id);
    if (heir == nullptr || heir == giver)
      return FailWith(ExitCode::kUsage, "--to names the shard that is to go");
    if (const auto working = RequireWorking(*heir); !working) return working.error();
    weights[heir - layout.shards.data()] = 1;
  }
  const auto weigh_all = [&](const auto& weigh) {
    if (std::ranges::count(weights, 0) != std::ssize(weights)) return;
    for (size_t i = 0; i < weights.size(); ++i) {
      const Shard& shard = layout.shards[i];
      if (&shard != giver && shard.works()) weights[i] = weigh(shard);
    }
  };
  weigh_all([](const Shard& shard) { return shard.slots.size(); });
  weigh_all([](const Shard& /*shard*/) { return size_t{1}; });
  if (std::ranges::count(weights, 0) == std::ssize(weights)) {
    return FailWith(ExitCode::kRefused,
                    "no other shard works that could take the slots; add-node makes one");
  }
  const std::vector<size_t> shares = Apportion(count, weights, std::vector<size_t>(weights.size()));
  Gains gains(shares.begin(), shares.end());
  if (giver != nullptr) gains[giver - layout.shards.data()] = -static_cast<int64_t>(count);
  return Deal(layout, gains);
}

Outcome<void> HandOver(const Shard& shard, Layout& after, Plan& plan) {
  const Node& primary = shard.primary();
  const bool is_down = !primary.works();
  const Node* successor =
      FindSuccessor(shard, [&](const Node& replica) { return is_down || replica.is_linked; });
  if (successor == nullptr) {
    return FailWith(ExitCode::kRefused,
                    "{} has no linked replica that could keep its shard; add-node --primary gives "
                    "it one",
                    primary.name());
  }
  plan.steps.push_back(
      {is_down ? Action::kForcedFailOver : Action::kFailOver, *successor, primary});
  if (is_down) {
    plan.warnings.push_back(fmt::format("{} is down, so writes that {} has not received are lost",
                                        primary.name(), successor->name()));
  }
  std::vector<Node>& nodes = ShardIn(after, primary.id).nodes;
  std::swap(nodes.front(), *std::ranges::find(nodes, successor->id, &Node::id));
  return {};
}

Outcome<void> Dissolve(const Layout& layout, const Shard& shard, const RemovalRequest& request,
                       Layout& after, Plan& plan) {
  if (const auto at_rest = RequireAtRest(layout, shard.slots); !at_rest) return at_rest;
  if (!shard.open_slots.empty()) return RequireAtRest(layout, layout.Open());
  AwaitDepartures(layout, shard, plan);
  if (!shard.slots.empty()) {
    if (const auto working = RequireWorkingPrimaries(layout); !working) return working;
    const auto moves = Bequeath(layout, &shard, shard.slots.size(), request);
    if (!moves) return moves.error();
    Append(plan, *moves);
  }
  after = WithSlotsMoved(layout, plan.steps);
  for (const Node& node : shard.nodes) Unseat(after, node.id);
  for (const Node& replica : shard.replicas()) {
    if (!replica.works()) {
      return FailWith(ExitCode::kRefused, "{} would be left without a primary; remove it first",
                      replica.name());
    }
    if (!SeatAsReplica(after, replica))
      return FailWith(ExitCode::kRefused, "no primary works that {} could follow", replica.name());
  }
  Append(plan, ListReseatings(layout, after));
  return {};
}

Outcome<Plan> Abandon(const Layout& layout, const Shard& shard, const RemovalRequest& request) {
  const Node& primary = shard.primary();
  // Slots are listed with a primary.
  const SlotSet slots = shard.has_primary ? shard.slots : layout.Uncovered();
  if (!request.may_lose_keys) {
    return FailWith(ExitCode::kRefused,
                    "{} is down, and no replica works that has the keys of slots {}; start it "
                    "again, or give them up with --force",
                    primary.name(), ListSlots(slots));
  }
  if (const auto at_rest = RequireAtRest(layout, slots); !at_rest) return at_rest.error();
  Layout after = layout;
  Plan plan;
  for (const Node& replica : std::span(shard.nodes).subspan(1))
    plan.steps.push_back({Action::kRemove, replica});
  plan.steps.push_back({Action::kAbandon, primary, {}, slots});
  for (const Node& node : shard.nodes) Unseat(after, node.id);
  const auto gifts = Bequeath(after, nullptr, after.Uncovered().size(), request);
  if (!gifts) return gifts.error();
  Append(plan, *gifts);
  plan.warnings.push_back(fmt::format("every key of slots {} is lost", ListSlots(slots)));
  WarnOfOutcome(layout, WithSlotsMoved(after, *gifts), plan);
  return plan;
}

}  // namespace

Outcome<void> CheckNewcomer(const Layout& layout, const Observation& newcomer) {
  const Node node = ToNode(newcomer);
  if (newcomer.view().members_size() > 1) {
    return FailWith(ExitCode::kRefused, "{} {}; CLUSTER RESET frees it", node.name(),
                    newcomer.view().cluster_id() == layout.cluster_id
                        ? "has been removed from this cluster, and still has its state"
                        : "is in another cluster");
  }
  if (node.keys > 0 || !newcomer.self().slots().empty()) {
    return FailWith(ExitCode::kRefused, "{} has {} and {}; only an empty node can join",
                    node.name(), Counted(node.keys, "key"),
                    Counted(ToSlotSet(newcomer.self().slots()).size(), "slot"));
  }
  const Node& member = layout.shards.front().primary();
  if (net::IsLoopback(node.host()) != net::IsLoopback(member.host())) {
    return FailWith(ExitCode::kRefused,
                    "only one of {} and {} is on a loopback address, where other hosts cannot "
                    "reach it; name each node by an address that all can reach",
                    member.name(), node.name());
  }
  return {};
}

Outcome<Plan> PlanAddition(const Layout& layout, const Observation& newcomer,
                           const AdditionRequest& request) {
  const Node* member = layout.FindNode(newcomer.view().node_id());
  if (member == nullptr) {
    if (const auto fits = CheckNewcomer(layout, newcomer); !fits) return fits.error();
    const Node node = ToNode(newcomer);
    Layout met = layout;
    met.shards.push_back({.id = newcomer.self().shard_id(), .nodes = {node}});
    Outcome<Plan> plan = request.is_replica ? Follow(met, node, request.primary_id) : Plan();
    if (plan) plan->steps.insert(plan->steps.begin(), {Action::kMeet, node});
    return plan;
  }
  if (!member->answers || newcomer.view().cluster_id() != layout.cluster_id) {
    return FailWith(ExitCode::kRefused,
                    "{} has the id of the member {}, but has been reset or has a copy of its state "
                    "file; remove-node forgets that member",
                    newcomer.target.ToString(), member->name());
  }
  const Shard& shard = *layout.ShardOf(member->id);
  const bool is_replica = !shard.has_primary || shard.primary().id != member->id;
  if (request.is_replica && !is_replica && shard.nodes.size() == 1 &&
      request.primary_id != member->id)
    return Follow(layout, *member, request.primary_id);
  if (!request.primary_id.empty() && layout.ShardOf(request.primary_id) != &shard) {
    return FailWith(ExitCode::kRefused,
                    "{} is in another shard of this cluster; clusterctl replicate moves it",
                    member->name());
  }
  return Plan{.notes = {fmt::format("{} is in the cluster already, as a {}", member->name(),
                                    is_replica ? "replica" : "primary")}};
}

Outcome<Plan> PlanReplication(const Layout& layout, const std::string& node_id,
                              const std::string& primary_id) {
  const Node& node = *layout.FindNode(node_id);
  const Shard& shard = *layout.ShardOf(primary_id);
  if (node_id == primary_id)
    return FailWith(ExitCode::kUsage, "{} cannot be its own replica", node.name());
  if (layout.ShardOf(node_id) != &shard) return Follow(layout, node, primary_id);
  if (shard.has_primary && shard.primary().id == node_id) {
    return FailWith(ExitCode::kRefused,
                    "{} is the primary of that shard; clusterctl failover {} swaps their roles",
                    node.name(), layout.FindNode(primary_id)->name());
  }
  return Plan{.notes = {fmt::format("{} is a replica in that shard already", node.name())}};
}

Outcome<Plan> PlanRemoval(const Layout& layout, const RemovalRequest& request) {
  const Node& node = *layout.FindNode(request.node_id);
  const Shard& shard = *layout.ShardOf(node.id);
  if (layout.AllNodes().size() == 1)
    return FailWith(ExitCode::kRefused, "{} is the only node of its cluster", node.name());
  const bool leads = shard.has_primary && shard.primary().id == node.id;
  const bool has_keys_at_stake = leads && !node.works() && !shard.slots.empty();
  // Its admin port alone may be out of reach.
  if (has_keys_at_stake && !node.is_failing) return RequireWorking(shard).error();
  const bool is_orphaned = !shard.has_primary && node.is_failing && !layout.Uncovered().empty();
  if ((has_keys_at_stake || is_orphaned) && std::ranges::none_of(shard.nodes, &Node::works))
    return Abandon(layout, shard, request);
  if (!leads && node.works()) {
    if (const auto able = CheckCanFollow(layout, node); !able) return able.error();
  }

  const std::string fingerprint = Fingerprint("remove-node", shard.id);
  Plan plan = Recall(layout, fingerprint).Resume(fingerprint);
  Layout after = layout;
  if (leads) {
    const Outcome<void> freed = request.keeps_shard || has_keys_at_stake
                                    ? HandOver(shard, after, plan)
                                    : Dissolve(layout, shard, request, after, plan);
    if (!freed) return freed.error();
  } else if (!request.heir_ids.empty()) {
    return FailWith(ExitCode::kRefused, "{} is a replica, and has no slots for --to", node.name());
  }
  plan.steps.push_back({Action::kRemove, node});
  Unseat(after, node.id);
  if (!node.works()) {
    plan.warnings.push_back(fmt::format(
        "{} is out of reach, so it keeps its state, and needs CLUSTER RESET to join again",
        node.name()));
  }
  WarnOfOutcome(layout, after, plan);
  return plan;
}

void AwaitDepartures(const Layout& layout, const Shard& shard, Plan& plan) {
  for (const admin::Migration& job : layout.jobs) {
    if (IsRunning(job) && job.source_shard_id() == shard.id && !IsLabelled(job, plan.fingerprint))
      plan.awaited.push_back(job);
  }
}

}  // namespace shoal::ctl
