#include "node/cluster/failure_detector.h"

#include <algorithm>

#include "common/base/little_endian.h"
#include "proto/bus.pb.h"

namespace shoal::cluster {
namespace {

constexpr int kReportsPerTimeout = 3;
constexpr Seconds kTimeForElection{1};

wire::BusMessage VerdictOn(const NodeId& node) {
  wire::BusMessage message;
  message.set_failed(node.bytes());
  return message;
}

}  // namespace

void FailureDetector::Tick() {
  std::erase_if(cases_,
                [&](const auto& entry) { return !with_.topology().nodes.contains(entry.first); });
  for (auto& [suspect, state] : cases_) {
    if (state.next_report && with_.now >= *state.next_report) Report(suspect, state);
    std::erase_if(state.reports, [&](const auto& report) {
      return with_.now - report.second.made_at > with_.settings.timeout();
    });
    Weigh(suspect, state);
  }
  std::erase_if(cases_, [](const auto& entry) {
    const Case& state = entry.second;
    return state.reports.empty() && !state.verdict_at && !state.next_report;
  });
}

void FailureDetector::OnSuspicionChanged(const NodeId& node) {
  if (with_.topology().nodes.contains(node)) Report(node, cases_[node]);
}

void FailureDetector::OnReport(const NodeId& reporter, const wire::Report& report) {
  const auto suspect = NodeId::FromBytes(report.suspect());
  if (!suspect || !with_.topology().nodes.contains(*suspect) || suspect == with_.myself()) return;
  Case& state = cases_[*suspect];
  if (report.suspicion() == wire::Report::NONE) {
    state.reports.erase(reporter);
    return Weigh(*suspect, state);
  }

  const Suspicion suspicion =
      report.suspicion() == wire::Report::SILENT ? Suspicion::kSilent : Suspicion::kRefusing;
  state.reports[reporter] = {suspicion, with_.now};
  // It may have been down when all were told.
  if (state.majority_since && !report.knows_verdict()) with_.Send(reporter, VerdictOn(*suspect));
  Weigh(*suspect, state);
}

void FailureDetector::OnVerdict(const NodeId& node) {
  if (!with_.topology().nodes.contains(node) || node == with_.myself() || HasFailed(node)) return;
  Case& state = cases_[node];
  state.verdict_at = with_.now;
  // It may be back already.
  with_.gossip.PingSoon(node);
  Weigh(node, state);
}

bool FailureDetector::IsSilentToMajority(const NodeId& node) const {
  const auto found = cases_.find(node);
  return found != cases_.end() && HasMajority(found->second, Suspicion::kSilent);
}

std::vector<NodeId> FailureDetector::Lost() const {
  std::vector<NodeId> lost;
  for (const auto& [node, state] : cases_) {
    const std::optional<SteadyTime> since = FailedSince(node);
    if (since && with_.now - *since >= kTimeForElection &&
        with_.gossip.StatusOf(node).suspicion == Suspicion::kSilent)
      lost.push_back(node);
  }
  return lost;
}

size_t FailureDetector::CountReports(const NodeId& node) const {
  const auto found = cases_.find(node);
  if (found == cases_.end()) return 0;
  return std::ranges::count_if(with_.roster().seats, [&](const ShardRecord* seat) {
    return seat->primary != with_.myself() && found->second.reports.contains(seat->primary);
  });
}

std::optional<SteadyTime> FailureDetector::FailedSince(const NodeId& node) const {
  const auto found = cases_.find(node);
  if (found == cases_.end()) return std::nullopt;
  const Case& state = found->second;
  if (state.verdict_at && with_.gossip.StatusOf(node).last_heard <= *state.verdict_at)
    return state.verdict_at;
  return state.majority_since;
}

// One that is no voter reports too: it may become one, and is told the verdict in return.
void FailureDetector::Report(const NodeId& suspect, Case& state) {
  const Suspicion suspicion = with_.gossip.StatusOf(suspect).suspicion;
  wire::BusMessage message;
  wire::Report& report = *message.mutable_report();
  report.set_suspect(suspect.bytes());
  report.set_knows_verdict(HasFailed(suspect));

  state.next_report.reset();
  if (suspicion != Suspicion::kNone) {
    report.set_suspicion(suspicion == Suspicion::kSilent ? wire::Report::SILENT
                                                         : wire::Report::REFUSING);
    state.next_report = with_.now + (with_.settings.timeout() / kReportsPerTimeout);
    state.outside_judge = PickJudge(suspect);
  }
  if (state.outside_judge) with_.Send(*state.outside_judge, message);
  for (const NodeId& mate : with_.topology().MembersOf(with_.topology().nodes.at(suspect).shard)) {
    if (mate != suspect && mate != state.outside_judge) with_.Send(mate, message);
  }
}

std::optional<NodeId> FailureDetector::PickJudge(const NodeId& suspect) const {
  const std::vector<const ShardRecord*>& seats = with_.roster().seats;
  const size_t first = ReadUint32(suspect.bytes());
  for (size_t i = 0; i < seats.size(); ++i) {
    const NodeId& voter = seats[(first + i) % seats.size()]->primary;
    if (with_.gossip.StatusOf(voter).linked && !with_.Suspects(voter)) return voter;
  }
  return std::nullopt;
}

bool FailureDetector::HasMajority(const Case& state, Suspicion least) const {
  const size_t needed = with_.roster().majority();
  if (needed == 0 || state.reports.size() < needed) return false;
  return with_.IsTrueOfMajority([&](const NodeId& voter) {
    const auto report = state.reports.find(voter);
    return report != state.reports.end() && report->second.suspicion >= least;
  });
}

void FailureDetector::Weigh(const NodeId& suspect, Case& state) {
  if (state.verdict_at && with_.gossip.StatusOf(suspect).last_heard > *state.verdict_at)
    state.verdict_at.reset();
  if (!HasMajority(state, Suspicion::kRefusing)) {
    state.majority_since.reset();
  } else if (!state.majority_since) {
    state.majority_since = with_.now;
    if (!state.verdict_at) with_.gossip.Broadcast(VerdictOn(suspect));
  }

  const bool has_failed = state.majority_since || state.verdict_at;
  if (std::exchange(state.is_logged, has_failed) != has_failed)
    with_.Note("Node {} {}", with_.NameOf(suspect), has_failed ? "has failed" : "is back");
}

}  // namespace shoal::cluster
