#include "clusterctl/plans/apply_plan.h"

#include <algorithm>
#include <map>
#include <tuple>

#include "clusterctl/plans/dealing.h"
#include "clusterctl/plans/earlier_run.h"
#include "clusterctl/plans/member_plans.h"
#include "clusterctl/plans/placement.h"
#include "clusterctl/plans/seating.h"

namespace shoal::ctl {
namespace {

// Works out the layout that is wanted, and then the steps. Their order keeps every key on as many
// nodes as it can: shards get their new replicas before any slot moves, and nodes leave last.
class Reconciler {
 public:
  Reconciler(const Layout& layout, const Declaration& declaration)
      : layout_(layout), declaration_(declaration), present_(layout) {}

  Outcome<Plan> Run(std::span<const Observation> observations) {
    Outcome<void> done = RequireWorkingPrimaries(layout_);
    if (done) done = Enrol(observations);
    if (done) done = KeepShards();
    if (!done) return done.error();
    FreeSpareReplicas();
    SeatEveryNode();
    for (Shard& shard : wanted_.shards) Found(shard);
    const Outcome<std::vector<Step>> slot_steps = ShareSlots();
    if (!slot_steps) return slot_steps.error();
    Order(*slot_steps);
    WarnOfOutcome(layout_, WithSlotsMoved(wanted_, *slot_steps), plan_);
    return plan_;
  }

 private:
  bool IsDeclared(const Node& node) const { return places_.contains(node.id); }

  // A node on its own without slots is as free as one that has yet to join.
  static bool IsLoose(const Shard& shard) { return shard.slots.empty() && shard.nodes.size() == 1; }

  Outcome<void> Enrol(std::span<const Observation> observations) {
    std::vector<std::string> meaning{std::to_string(declaration_.replicas)};
    for (const Observation& observed : observations) {
      const DeclaredNode& declared = declaration_.nodes[nodes_.size()];
      const Node* member = layout_.FindNode(observed.view().node_id());
      const bool is_member =
          member != nullptr && observed.view().cluster_id() == layout_.cluster_id;
      if (is_member && !member->works()) {
        return FailWith(ExitCode::kRefused,
                        "{} is out of its peers' reach; clusterctl check says more",
                        member->name());
      }
      Node node = is_member ? *member : ToNode(observed);
      if (declared.zone && *declared.zone != node.zone) {
        node.zone = *declared.zone;
        plan_.steps.push_back({Action::kSetZone, node});
      }
      if (!is_member) {
        if (const auto fits = CheckNewcomer(layout_, observed); !fits) return fits;
        if (member != nullptr) departures_.push_back({Action::kRemove, *member});
        Admit(node);
      }
      meaning.push_back(fmt::format("{}={}", node.id, declared.weight.value_or(kUsualWeight)));
      places_[node.id] = nodes_.size();
      nodes_.push_back(std::move(node));
    }
    std::ranges::sort(meaning);
    fingerprint_ = Fingerprint("apply", Join(meaning, " "));
    return {};
  }

  void Admit(const Node& node) {
    arrivals_.push_back({Action::kMeet, node});
    Unseat(present_, node.id);
    present_.shards.push_back({.id = "new " + node.id, .nodes = {node}});
  }

  // Those that have most declared nodes, and then most slots, since that moves the least.
  Outcome<void> KeepShards() {
    const auto count_declared = [&](const Shard* shard) {
      return std::ranges::count_if(shard->nodes,
                                   [&](const Node& node) { return IsDeclared(node); });
    };
    for (const Shard& shard : present_.shards) {
      if (!IsLoose(shard) && shard.works() && count_declared(&shard) > 0) kept_.push_back(shard);
    }
    std::ranges::stable_sort(kept_, std::greater(), [&](const Shard& shard) {
      return std::tuple(!shard.slots.empty(), count_declared(&shard), shard.slots.size());
    });
    kept_.resize(std::min(kept_.size(), declaration_.shard_count()));

    for (const Shard& shard : kept_) {
      const Node* leader = &shard.primary();
      if (!IsDeclared(*leader)) {
        leader = FindSuccessor(
            shard, [&](const Node& replica) { return IsDeclared(replica) && replica.is_linked; });
        if (leader == nullptr) {
          return FailWith(ExitCode::kRefused,
                          "{} is to go, and no replica that stays is linked to it yet",
                          shard.primary().name());
        }
        handovers_.push_back({Action::kFailOver, *leader, shard.primary()});
      }
      std::vector<size_t>& seats = settled_.emplace_back(1, places_[leader->id]);
      for (const Node& node : shard.nodes) {
        if (IsDeclared(node) && &node != leader) seats.push_back(places_[node.id]);
      }
    }
    settled_.resize(declaration_.shard_count());
    return {};
  }

  // Only as many as the shards that are short cannot get otherwise.
  void FreeSpareReplicas() {
    const size_t full = declaration_.replicas + 1;
    size_t claimed = 0;
    for (const std::vector<size_t>& seats : settled_) claimed += std::max(seats.size(), full);
    for (; claimed > nodes_.size(); --claimed)
      std::ranges::max_element(settled_, {}, &std::vector<size_t>::size)->pop_back();
  }

  void SeatEveryNode() {
    std::vector<Site> sites;
    sites.reserve(nodes_.size());
    for (const Node& node : nodes_) sites.push_back({node.host(), node.zone});
    size_t seated = 0;
    for (const std::vector<size_t>& seats : settled_) seated += seats.size();

    for (std::vector<size_t>& seats : CompletePlacement(sites, settled_)) {
      const size_t index = wanted_.shards.size();
      Shard shard = index < kept_.size() ? kept_[index] : Shard();
      if (index < kept_.size())
        std::iter_swap(seats.begin(), std::ranges::find(seats, settled_[index][0]));
      shard.nodes.clear();
      for (const size_t place : seats) shard.nodes.push_back(nodes_[place]);
      wanted_.shards.push_back(std::move(shard));
    }
    // Which trades are open depends on who leads. They wait for a run that changes something else,
    // so that a failover alone never makes one.
    const bool is_changing = !plan_.steps.empty() || nodes_.size() != present_.AllNodes().size() ||
                             (declaration_.replicas > 0 && seated < nodes_.size());
    if (is_changing) PartCopies(wanted_);
  }

  // A new shard is its primary's own. A replica gets one only by leaving and joining again.
  void Found(Shard& shard) {
    if (!shard.id.empty()) return;
    const Node& primary = shard.primary();
    const Shard& former = *present_.ShardOf(primary.id);
    if (!IsLoose(former)) {
      departures_.push_back({Action::kRemove, primary});
      Admit(primary);
    }
    shard.id = present_.ShardOf(primary.id)->id;
  }

  // The least that any of its nodes declares, since each may come to lead.
  Weight WeightOf(const Shard& shard) const {
    std::optional<Weight> least;
    for (const Node& node : shard.nodes) {
      const std::optional<Weight>& weight = declaration_.nodes[places_.at(node.id)].weight;
      if (weight && (!least || *weight < *least)) least = weight;
    }
    return least.value_or(kUsualWeight);
  }

  Outcome<std::vector<Step>> ShareSlots() {
    const EarlierRun earlier = Recall(layout_, fingerprint_);
    Plan resumed = earlier.Resume(fingerprint_);
    resumed.steps = std::move(plan_.steps);
    plan_ = std::move(resumed);

    Layout all = wanted_;
    all.jobs = layout_.jobs;
    std::vector<Weight> weights;
    for (const Shard& shard : wanted_.shards) weights.push_back(WeightOf(shard));
    if (std::ranges::max(weights) == 0)
      return FailWith(ExitCode::kUsage,
                      "every shard has weight 0, which leaves the slots no place");
    for (const Shard& shard : present_.shards) {
      if (wanted_.FindShard(shard.id) != nullptr) continue;
      if (!shard.open_slots.empty()) return RequireAtRest(layout_, layout_.Open()).error();
      AwaitDepartures(layout_, shard, plan_);
      all.shards.push_back(shard);
      weights.push_back(0);
    }
    return BalanceSlots(all, weights, earlier.has_begun ? 0 : declaration_.threshold);
  }

  // Whether it must stay where it is until the slots have moved.
  bool IsDraining(const Node& node) const {
    const Shard& shard = *present_.ShardOf(node.id);
    return wanted_.FindShard(shard.id) == nullptr &&
           (!shard.slots.empty() ||
            std::ranges::count(plan_.awaited, shard.id, &admin::Migration::source_shard_id) > 0);
  }

  void Order(std::span<const Step> slot_steps) {
    std::vector<Step> partings = ListReseatings(present_, wanted_);
    for (const Node& node : present_.AllNodes()) {
      if (!IsDeclared(node)) partings.push_back({Action::kRemove, node});
    }
    // A primary goes after its replicas, which would otherwise follow it or elect another.
    const auto is_late = [&](const Step& step) {
      const Shard& shard = *present_.ShardOf(step.node.id);
      return wanted_.FindShard(shard.id) == nullptr && shard.nodes.size() > 1 &&
             shard.primary().id == step.node.id;
    };
    std::ranges::stable_sort(partings, {}, is_late);
    const auto is_early = [&](const Step& step) {
      return step.action == Action::kReplicate && !IsDraining(step.node) && !is_late(step);
    };
    const auto add = [&](std::span<const Step> steps, const auto& is_due) {
      std::ranges::copy_if(steps, std::back_inserter(plan_.steps), is_due);
    };
    const auto always = [](const Step& /*step*/) { return true; };
    add(departures_, always);
    add(arrivals_, always);
    add(handovers_, always);
    add(slot_steps, [](const Step& step) { return step.action == Action::kAssignSlots; });
    add(partings, is_early);
    add(slot_steps, [](const Step& step) { return step.action == Action::kMoveSlots; });
    add(partings, [&](const Step& step) { return !is_early(step); });
  }

  const Layout& layout_;
  const Declaration& declaration_;
  Layout present_;  // Once every declared node has joined.
  Layout wanted_;
  std::vector<Node> nodes_;               // The declared ones, with their declared zones.
  std::map<std::string, size_t> places_;  // In `nodes_`, by id.
  std::vector<Shard> kept_;
  Placement settled_;  // The kept shards first, each led by the node that is to lead it.
  std::string fingerprint_;
  std::vector<Step> departures_;  // Of nodes that join again.
  std::vector<Step> arrivals_;
  std::vector<Step> handovers_;
  Plan plan_;
};

}  // namespace

Outcome<const Observation*> FindEntry(const Declaration& declaration,
                                      std::span<const Observation> nodes) {
  const Observation* entry = nullptr;
  std::map<std::string, size_t> places;
  for (size_t i = 0; i < nodes.size(); ++i) {
    const Observation& node = nodes[i];
    if (const auto [earlier, is_new] = places.emplace(node.view().node_id(), i); !is_new) {
      return FailWith(ExitCode::kRefused,
                      "{} and {} have one id: they are the same node, or one has a copy of the "
                      "other's state file",
                      declaration.nodes[earlier->second].origin, declaration.nodes[i].origin);
    }
    if (node.view().members_size() == 1 && node.self().slots().empty()) continue;
    if (entry != nullptr && entry->view().cluster_id() != node.view().cluster_id()) {
      return FailWith(ExitCode::kRefused, "{} and {} are in different clusters",
                      entry->target.ToString(), node.target.ToString());
    }
    // A node that was removed while it was down still takes itself for a member.
    const auto peers = [](const Observation& each) {
      return std::ranges::count_if(each.view().members(), &admin::Member::linked);
    };
    if (entry == nullptr || peers(node) > peers(*entry)) entry = &node;
  }
  return entry != nullptr ? entry : &nodes.front();
}

Outcome<Plan> PlanApply(const Layout& layout, const Declaration& declaration,
                        std::span<const Observation> nodes) {
  return Reconciler(layout, declaration).Run(nodes);
}

}  // namespace shoal::ctl
