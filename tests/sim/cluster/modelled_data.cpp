#include "tests/sim/cluster/modelled_data.h"

#include <algorithm>

namespace shoal::test {

ModelledData::ModelledData(const cluster::Membership& membership, const Writes& from_disk,
                           SteadyTime now)
    : membership_(membership),
      shard_(membership.own_shard()),
      is_in_step_(!from_disk.empty()),
      silent_(membership.roster().mates.begin(), membership.roster().mates.end()),
      patience_end_(now + kRestartPatience) {
  for (const Write write : from_disk) Add(write);
  Review(now);
}

std::multiset<uint32_t> ModelledData::KeysIn(Slot slot) const {
  std::multiset<uint32_t> keys;
  for (const Write write : writes_) {
    if (write.slot == slot)
      write.key == Write::kEmptying ? keys.clear() : void(keys.insert(write.key));
  }
  return keys;
}

void ModelledData::Add(Write write) {
  writes_.push_back(write);
  write.key == Write::kEmptying ? occupied_.Remove(write.slot) : occupied_.Add(write.slot);
}

cluster::DataStanding ModelledData::Standing(SteadyTime now) const {
  cluster::DataStanding standing{.is_ready = is_ready(),
                                 .is_in_step = is_in_step_,
                                 .offset = std::ssize(writes_),
                                 .linked_to = is_linked_ ? followed_ : std::nullopt,
                                 .link_silence = std::chrono::floor<Seconds>(now - synced_at_)};
  if (!silent_.empty()) return standing;
  for (const auto& [replica, size] : ahead_) standing.ahead.push_back(replica);
  std::ranges::stable_sort(standing.ahead, std::greater(),
                           [&](const cluster::NodeId& replica) { return ahead_.at(replica); });
  return standing;
}

void ModelledData::Review(SteadyTime now) {
  const bool has_new_shard =
      std::exchange(shard_, membership_.own_shard()) != membership_.own_shard();
  const cluster::NodeId& primary = membership_.leadership().primary;
  if (std::exchange(primary_, primary) != primary || has_new_shard) is_linked_ = false;
  if (has_new_shard) {
    is_in_step_ = false;
    writes_.clear();
    occupied_ = {};
  }

  followed_ = membership_.is_primary() ? std::nullopt : membership_.current().PrimaryOf(shard_);
  std::erase_if(ahead_, [&](const auto& replica) {
    return !membership_.is_primary() ||
           std::ranges::count(membership_.roster().mates, replica.first) == 0;
  });
  if (!membership_.is_primary() || now >= patience_end_) silent_.clear();
}

void ModelledData::SyncWith(ModelledData& primary, SteadyTime now) {
  const bool can_feed =
      primary.shard_ == shard_ && (primary.is_linked_ || primary.membership_.is_primary());
  if (can_feed && !primary.is_ready()) {
    const cluster::NodeId& myself = membership_.myself();
    primary.ahead_.erase(myself);
    if (is_in_step_ && writes_.size() > primary.writes_.size())
      primary.ahead_[myself] = writes_.size();
    primary.silent_.erase(myself);
  }
  is_linked_ = can_feed && primary.is_ready();
  if (!is_linked_) return;
  writes_ = primary.writes_;
  occupied_ = primary.occupied_;
  synced_at_ = now;
  is_in_step_ = primary.is_in_step_ = true;
}

}  // namespace shoal::test
