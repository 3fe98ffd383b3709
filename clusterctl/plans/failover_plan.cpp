#include "clusterctl/plans/failover_plan.h"

#include <algorithm>

#include "clusterctl/diagnosis/diagnosis.h"
#include "clusterctl/diagnosis/evidence.h"

namespace shoal::ctl {
namespace {

constexpr FailoverMode kPlanned = admin::FailOverShardRequest::PLANNED;
constexpr std::string_view kForceAdvice = "--force goes ahead without it, and can lose writes";

Failure RefusePrimary(const Observation& node) {
  std::vector<std::string> replicas;
  for (const admin::Member& member : node.view().members()) {
    if (member.shard_id() == node.self().shard_id() && !member.primary())
      replicas.push_back(TargetOf(member).ToString());
  }
  const std::string name = node.target.ToString();
  if (replicas.empty())
    return FailWith(ExitCode::kRefused, "{} is a primary, and has no replica to promote", name);
  return FailWith(ExitCode::kRefused, "{} is a primary; name the replica to promote: {}", name,
                  ListNames(replicas));
}

Failure RefuseWithoutPrimary(const FailoverPlan& plan, std::string_view state) {
  return FailWith(ExitCode::kRefused, "{} cannot be handed the shard: its primary {} {}; {}",
                  plan.name, plan.old_primary_name, state, kForceAdvice);
}

std::string DescribeRisk(const FailoverPlan& plan, const Observation& replica) {
  std::string risk = fmt::format("Writes that {} has not received will be lost.", plan.name);
  if (!replica.is_linked()) {
    risk +=
        fmt::format(" It has {}, and no link to a primary.", Counted(replica.status.keys(), "key"));
  }
  if (plan.mode == admin::FailOverShardRequest::TAKEOVER)
    risk +=
        " Without a vote, an old primary that is cut off can go on taking writes, which are lost "
        "too.";
  return risk;
}

std::string DescribeOutage(const Survey& survey) {
  const ClusterReport report = Diagnose(survey);
  for (const Problem& problem : report.problems()) {
    if (problem.kind() == "no_primary" || problem.kind() == "uncovered_slots")
      return "it answers CLUSTERDOWN, since " + problem.message();
  }
  return "it answers CLUSTERDOWN";
}

std::optional<std::string> CheckFollows(const MemberObservation& old_primary) {
  const std::string name = old_primary.target.ToString();
  const Observation* node = old_primary.own_word();
  if (node == nullptr) {
    return fmt::format("the old primary cannot be asked whether it follows: {}",
                       old_primary.answer ? "another node answers at " + name
                                          : old_primary.answer.error().message);
  }
  if (node->self().primary()) return fmt::format("the old primary {} has not stepped down", name);
  if (node->is_linked()) return std::nullopt;
  return fmt::format("the old primary {} does not follow it: {}", name, WhyUnlinked(node->status));
}

}  // namespace

Outcome<FailoverPlan> PlanFailover(const Observation& replica, FailoverMode mode) {
  if (replica.self().primary()) return RefusePrimary(replica);
  FailoverPlan plan{.mode = mode,
                    .name = replica.target.ToString(),
                    .id = replica.view().node_id(),
                    .shard_id = replica.self().shard_id()};
  const admin::Member* primary = replica.PrimaryOf(plan.shard_id);
  if (primary != nullptr) {
    plan.old_primary_name = TargetOf(*primary).ToString();
    plan.old_primary_id = primary->id();
  }
  if (mode != kPlanned) {
    plan.risk = DescribeRisk(plan, replica);
    return plan;
  }
  if (primary == nullptr) {
    return FailWith(ExitCode::kRefused, "{} has no primary that could hand over; {}", plan.name,
                    kForceAdvice);
  }
  if (primary->failed()) return RefuseWithoutPrimary(plan, "has failed");
  if (!primary->linked()) return RefuseWithoutPrimary(plan, "is out of its reach");
  return plan;
}

Failure ExplainRefusal(const FailoverPlan& plan, const Observation& replica,
                       const Failure& refusal) {
  if (const auto anew = PlanFailover(replica, plan.mode); !anew) return anew.error();
  // The node gives its reasons only as text, and some of it is addressed to users of RESP.
  const auto mentions = [&](std::string_view words) {
    return refusal.message.find(words) != std::string::npos;
  };
  if (mentions("CLUSTER FAILOVER")) return RefuseWithoutPrimary(plan, "was out of its reach");
  if (mentions("majority")) {
    return FailWith(refusal.code, "{}; if most of them are gone for good, --takeover needs no vote",
                    refusal.message);
  }
  if (plan.mode != kPlanned || replica.status.loading()) return refusal;
  if (!replica.is_linked()) {
    return FailWith(refusal.code,
                    "{} cannot be handed the shard: it has no link to its primary {}: {}",
                    plan.name, plan.old_primary_name, WhyUnlinked(replica.status));
  }
  return FailWith(refusal.code, "{}; --force does not wait for that, and can lose writes",
                  refusal.message);
}

std::optional<std::string> FindUnfinished(const FailoverPlan& plan, const Survey& survey) {
  const Observation& promoted = survey.first;
  if (promoted.view().node_id() != plan.id) return "another node answers at its address";
  if (!promoted.self().primary()) return "it is a replica again";
  if (!promoted.view().serving()) return DescribeOutage(survey);

  std::vector<std::string> unaware;
  for (const MemberObservation& observed : survey.members) {
    if (plan.mode == kPlanned && observed.member.id() == plan.old_primary_id) {
      if (auto unfinished = CheckFollows(observed)) return unfinished;
    }
    // A node that the bus does not reach cannot learn of it, even if it answers here.
    const Observation* node = observed.own_word();
    if (node == nullptr || observed.member.suspected() || observed.member.failed()) continue;
    const admin::Member* primary = node->PrimaryOf(plan.shard_id);
    if (primary == nullptr || primary->id() != plan.id)
      unaware.push_back(observed.target.ToString());
  }
  if (unaware.empty()) return std::nullopt;
  return fmt::format("it is not taken for the primary by {}", ListNames(unaware));
}

bool MayStopServing(const Survey& survey) {
  return std::ranges::any_of(survey.members, [](const MemberObservation& observed) {
    const admin::Member& member = observed.member;
    return !member.slots().empty() &&
           (!member.linked() || member.suspected() || observed.own_word() == nullptr);
  });
}

}  // namespace shoal::ctl
