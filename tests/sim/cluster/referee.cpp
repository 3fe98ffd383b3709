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

void Referee::OnSlotWritableTwice(Slot slot, SteadyTime now) {
  if (std::ranges::none_of(voter_changes_,
                           [&](const auto& change) { return IsRecent(change.second, now); }))
    violations_.push_back(fmt::format("two shards take writes for slot {} at {} ms", slot.number(),
                                      now.time_since_epoch() / Milliseconds(1)));
}

// A release of an earlier term, with the same claim, has come to nothing.
void Referee::OnReleased(Slot slot, const cluster::SlotClaim& claim, cluster::Epoch term,
                         std::multiset<uint32_t> keys) {
  Release& release = releases_[{slot, claim}];
  if (term >= release.term) release = {term, std::move(keys)};
}

void Referee::OnServed(Slot slot, const cluster::SlotClaim& claim,
                       const std::multiset<uint32_t>& keys, SteadyTime now) {
  const auto release = releases_.find({slot, claim});
  const bool lacks =
      release != releases_.end() && !std::ranges::includes(keys, release->second.keys);
  if (!lacks && std::ranges::adjacent_find(keys) == keys.end()) return;
  violations_.push_back(fmt::format("slot {} has a key {} at {} ms", slot.number(),
                                    lacks ? "too few" : "twice",
                                    now.time_since_epoch() / Milliseconds(1)));
}

// A timeout, and the heartbeat that brings the news.
bool Referee::IsRecent(SteadyTime time, SteadyTime now) const {
  return now - time <= timeout_ * 3 / 2;
}

void Referee::OnBothWritable(const cluster::ShardId& shard, SteadyTime now) {
  const bool have_voters_changed = std::ranges::any_of(voter_changes_, [&](const auto& change) {
    return change.first != shard && IsRecent(change.second, now);
  });
  if (!have_voters_changed && !(excuses_overlaps_ && IsRecent(last_elections_[shard], now)))
    violations_.push_back(fmt::format("two nodes of a shard take writes at {} ms",
                                      now.time_since_epoch() / Milliseconds(1)));
}

}  // namespace shoal::test
