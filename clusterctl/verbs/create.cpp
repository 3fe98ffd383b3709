// clusterctl create: makes a cluster of empty nodes.

#include <algorithm>
#include <thread>

#include "clusterctl/calls/survey.h"
#include "clusterctl/diagnosis/diagnosis.h"
#include "clusterctl/plans/create_plan.h"
#include "clusterctl/terminal/interruption.h"
#include "clusterctl/text/report_text.h"
#include "clusterctl/verbs/verbs.h"
#include "common/base/numbers.h"

namespace shoal::ctl {
namespace {

constexpr Parameter kFounders{"nodes", "HOST:PORT", "The nodes, primaries and replicas alike",
                              Parameter::Count::kSome, Parameter::Kind::kAddress};
constexpr Parameter kReplicaCount{
    "--replicas", "COUNT",
    "How many each shard has, on other hosts and in other zones; 0 if not given"};

constexpr Milliseconds kPollPause{50};

Outcome<std::vector<Observation>> ObserveEvery(const Invocation& invocation) {
  std::vector<Observation> nodes;
  for (Outcome<Observation>& answer : ObserveAll(invocation.nodes, invocation.access)) {
    if (!answer) return answer.error();
    nodes.push_back(std::move(*answer));
  }
  return nodes;
}

CreateReport Describe(const CreationPlan& plan) {
  const auto name = [](const Observation& node, auto& entry) {
    entry.set_address(node.target.ToString());
    entry.set_node_id(node.view().node_id());
    entry.set_zone(node.self().zone());
  };
  CreateReport report;
  for (const PlannedShard& planned : plan.shards) {
    CreateReport::Shard& shard = *report.add_plan();
    name(*planned.primary().node, shard);
    Encode(planned.slots, *shard.mutable_slots());
    for (const PlannedNode& replica : planned.replicas())
      name(*replica.node, *shard.add_replicas());
  }
  report.mutable_warnings()->Add(plan.warnings.begin(), plan.warnings.end());
  return report;
}

Outcome<void> Introduce(NodeClient& client, const Observation& first, const Observation& other,
                        const Access& access) {
  const Outcome<void> met = client.Meet(BusAddressOf(other), BusAddressOf(first).host);
  if (met) return {};
  Failure failure = met.error();
  // A node that is waiting for a silent bus misses the deadline too, but answers other calls.
  if (failure.code == ExitCode::kUnreachable && client.Observe()) {
    failure.message = fmt::format(
        "{} got no answer from there within {} s (--timeout), so the port may be firewalled",
        first.target.ToString(), access.seconds());
  }
  return FailWith(failure.code, "while meeting {} at its bus address {}: {}",
                  other.target.ToString(), Printable(BusAddressOf(other).ToString()),
                  failure.message);
}

Outcome<void> Assemble(const CreationPlan& plan, const Observation& first, const Access& access) {
  NodeClient first_client(first.target, access);
  for (const PlannedShard& shard : plan.shards) {
    Outcome<void> step;
    if (shard.primary().needs_role)
      step = NodeClient(shard.primary().node->target, access).AddSlots(SlotSet(shard.slots));
    for (const PlannedNode& planned : shard.nodes) {
      if (step && planned.needs_meeting)
        step = Introduce(first_client, first, *planned.node, access);
    }
    if (!step) return step;
  }
  return {};
}

// The replica hears of the shard by gossip, and is told to follow whoever leads it by then.
Outcome<void> Enlist(const Observation& replica, const Observation& primary, const Access& access) {
  NodeClient client(replica.target, access);
  const SteadyTime deadline = std::chrono::steady_clock::now() + access.timeout;
  for (;; std::this_thread::sleep_for(kPollPause)) {
    const Outcome<Observation> seen = client.Observe();
    if (!seen) return seen.error();
    const admin::Member* leader = seen->PrimaryOf(primary.self().shard_id());
    if (leader != nullptr && !leader->slots().empty()) return client.JoinShard(leader->id());
    if (std::chrono::steady_clock::now() >= deadline) {
      return FailWith(ExitCode::kUnreachable,
                      "{} has not heard of its primary {} within {} s (--timeout); its log gives "
                      "the cause",
                      replica.target.ToString(), primary.target.ToString(), access.seconds());
    }
  }
}

// Each shard gets its first replica before any gets its second. If the run stopped in between, a
// spare one would otherwise move to a primary that has none, whatever its host.
Outcome<void> EnlistReplicas(const CreationPlan& plan, const Access& access) {
  size_t most = 0;
  for (const PlannedShard& shard : plan.shards) most = std::max(most, shard.replicas().size());
  for (size_t rank = 0; rank < most; ++rank) {
    for (const PlannedShard& shard : plan.shards) {
      if (rank >= shard.replicas().size() || !shard.replicas()[rank].needs_role) continue;
      Outcome<void> step = Enlist(*shard.replicas()[rank].node, *shard.primary().node, access);
      if (!step) return step;
    }
  }
  return {};
}

Outcome<void> Carry(const CreationPlan& plan, const Observation& first, const Access& access) {
  Outcome<void> done = Assemble(plan, first, access);
  if (done) done = EnlistReplicas(plan, access);
  if (done) return {};
  return Extended(done.error(), "Once that is mended, the same command finishes the job");
}

bool IsSyncing(const NodeReport& node) {
  return node.upstream().state() == "sync" && node.upstream().error().empty();
}

// Returns the last report, healthy or not. A sync that is under way takes as long as it takes.
Outcome<ClusterReport> AwaitAgreement(const Invocation& invocation) {
  SteadyTime hopeful_at = std::chrono::steady_clock::now();
  for (;; std::this_thread::sleep_for(kPollPause)) {
    const Outcome<Survey> survey = SurveyCluster(invocation.nodes.front(), invocation.access);
    if (!survey) return survey.error();
    ClusterReport report = Diagnose(*survey);
    const SteadyTime now = std::chrono::steady_clock::now();
    if (std::ranges::any_of(report.nodes(), IsSyncing)) hopeful_at = now;
    if (report.healthy() || now - hopeful_at >= invocation.access.timeout) return report;
  }
}

Outcome<ExitCode> Create(const Invocation& invocation) {
  const Console& console = invocation.console;
  const std::string replicas_text = invocation.arguments.Text(kReplicaCount, "0");
  const auto replicas = ParseDigits<uint16_t>(replicas_text);
  if (!replicas) {
    return FailWith(ExitCode::kUsage, "--replicas takes a whole number from 0 to {}, not {}",
                    UINT16_MAX, Quoted(replicas_text));
  }
  if (const auto count = CountShards(invocation.nodes.size(), *replicas); !count)
    return count.error();
  const auto nodes = ObserveEvery(invocation);
  if (!nodes) return nodes.error();
  const auto plan = PlanCreation(*nodes, *replicas);
  if (!plan) return plan.error();

  CreateReport report = Describe(*plan);
  const bool has_work = plan->HasWork();
  console.Tell(has_work ? RenderPlan(report, console.style())
                        : "These nodes already form this cluster.\n\n");
  console.Tell(RenderWarnings(report.warnings(), console.style()));
  if (invocation.is_dry_run()) {
    console.Finish(report, kDryRunEnd);
    return ExitCode::kSuccess;
  }

  if (has_work) {
    if (const auto agreed = invocation.Confirm("Create it?"); !agreed) return agreed.error();
  }
  const OnInterruption farewell(std::string("the same command finishes the job"));
  if (const auto carried = Carry(*plan, nodes->front(), invocation.access); !carried)
    return carried.error();
  const Outcome<ClusterReport> cluster = AwaitAgreement(invocation);
  if (!cluster) return cluster.error();

  report.set_changed(has_work);
  *report.mutable_cluster() = *cluster;
  console.Finish(report, RenderStatus(*cluster, console.style()));
  return cluster->healthy() ? ExitCode::kSuccess : ExitCode::kUnhealthy;
}

}  // namespace

Verb CreateVerb() {
  return {"create",
          "Make a cluster of empty nodes, with the slots shared evenly",
          {"clusterctl create 10.0.0.1:6379 10.0.0.2:6379 10.0.0.3:6379",
           "clusterctl create 10.0.0.{1..6}:6379 --replicas 1"},
          {kFounders, kReplicaCount, kYes, kDryRun},
          Create};
}

}  // namespace shoal::ctl
