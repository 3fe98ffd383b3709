#include "tests/sim/cluster/referee.h"

#include <algorithm>

#include "proto/bus.pb.h"

namespace shoal::test {
namespace {

const wire::Topology* TopologyIn(const wire::BusMessage& message) {
  if (message.has_topology()) return &message.topology();
  if (message.has_news()) return &message.news();
  if (message.has_meet()) return &message.meet().topology();
  if (message.has_offer()) return &message.offer().topology();
  return message.welcome().has_topology() ? &message.welcome().topology() : nullptr;
}

}  // namespace

void Referee::OnStored(const cluster::NodeId& voter, const cluster::Ballots& votes) {
  for (const auto& [shard, ballot] : votes) {
    const auto choice = choices_[{shard, ballot.term}].try_emplace(voter, ballot.candidate).first;
    if (choice->second != ballot.candidate)
      violations_.push_back(fmt::format("two votes in term {}", Number(ballot.term)));
  }
}

void Referee::OnSent(std::string_view frame, const std::string& state_file) {
  wire::BusMessage message;
  SHOAL_CHECK(message.ParseFromArray(frame.data(), static_cast<int>(frame.size())));
  const wire::Topology* told = TopologyIn(message);
  if (told == nullptr) return;
  constexpr auto kPart = cluster::Topology::Extent::kPart;
  cluster::Topology on_disk = cluster::DecodeStateFile(state_file)->topology;
  cluster::Topology said = *cluster::Decode(*told, kPart);
  said.cluster_id = on_disk.cluster_id;
  if (on_disk.Merge(said, kPart) != cluster::Topology::Change::kNone)
    violations_.emplace_back("a node told of something that a crash would undo");
}

void Referee::OnElected(const cluster::Membership& winner, const cluster::ShardRecord& before,
                        SteadyTime now) {
  last_elections_[winner.own_shard()] = now;
  if (usurpers_.erase(winner.myself()) > 0) return;

  const cluster::Epoch term = winner.leadership().term;
  const auto& choices = choices_[{winner.own_shard(), term}];
  const std::vector<const cluster::ShardRecord*>& seats = winner.roster().seats;
  const auto has_voted = [&](const cluster::NodeId& voter) {
    const auto choice = choices.find(voter);
    return choice != choices.end() && choice->second == winner.myself();
  };
  const size_t votes = std::ranges::count_if(seats, [&](const cluster::ShardRecord* seat) {
    return has_voted((seat == &winner.leadership() ? before : *seat).primary);
  });
  if (!seats.empty() && 2 * votes <= seats.size()) {
    violations_.push_back(fmt::format("term {} was won with {} stored votes of {}", Number(term),
                                      votes, seats.size()));
  }
}

void Referee::OnBothWritable(const cluster::ShardId& shard, SteadyTime now) {
  // A timeout, and the heartbeat that brings the news.
  const auto is_recent = [&](SteadyTime time) { return now - time <= timeout_ * 3 / 2; };
  const bool have_voters_changed = std::ranges::any_of(voter_changes_, [&](const auto& change) {
    return change.first != shard && is_recent(change.second);
  });
  if (!have_voters_changed && !(excuses_overlaps_ && is_recent(last_elections_[shard])))
    violations_.push_back(fmt::format("two nodes of a shard take writes at {} ms",
                                      now.time_since_epoch() / Milliseconds(1)));
}

}  // namespace shoal::test
