#include "tests/sim/cluster/modelled_data.h"

namespace shoal::test {

ModelledData::ModelledData(const cluster::Membership& membership, Writes from_disk, SteadyTime now)
    : membership_(membership),
      writes_(std::move(from_disk)),
      shard_(membership.own_shard()),
      is_in_step_(!writes_.empty()),
      silent_(membership.roster().mates.begin(), membership.roster().mates.end()),
      patience_end_(now + kRestartPatience) {
  Review(now);
}

cluster::DataStanding ModelledData::Standing() const {
  return {is_ready(),
          is_in_step_,
          std::ssize(writes_),
          is_linked_ ? followed_ : std::nullopt,
          {ahead_.begin(), ahead_.end()}};
}

void ModelledData::Review(SteadyTime now) {
  const bool has_new_shard =
      std::exchange(shard_, membership_.own_shard()) != membership_.own_shard();
  const cluster::NodeId& primary = membership_.leadership().primary;
  if (std::exchange(primary_, primary) != primary || has_new_shard) is_linked_ = false;
  if (has_new_shard) is_in_step_ = false;

  followed_ = membership_.is_primary() ? std::nullopt : membership_.current().PrimaryOf(shard_);
  if (!membership_.is_primary()) ahead_.clear();
  if (!membership_.is_primary() || now >= patience_end_) silent_.clear();
}

void ModelledData::SyncWith(ModelledData& primary) {
  const bool can_feed =
      primary.shard_ == shard_ && (primary.is_linked_ || primary.membership_.is_primary());
  if (can_feed && !primary.is_ready()) {
    const cluster::NodeId& myself = membership_.myself();
    primary.ahead_.erase(myself);
    if (is_in_step_ && writes_.size() > primary.writes_.size()) primary.ahead_.insert(myself);
    primary.silent_.erase(myself);
  }
  is_linked_ = can_feed && primary.is_ready();
  if (!is_linked_) return;
  writes_ = primary.writes_;
  is_in_step_ = primary.is_in_step_ = true;
}

}  // namespace shoal::test
