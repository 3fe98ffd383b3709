// A simulated node's data: the writes that it has, and what replication would make of its role.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <vector>

#include "node/cluster/member.h"

namespace shoal::test {

class ModelledData {
 public:
  // An entry of the node's log: a key is added to a slot, or the slot is emptied.
  struct Write {
    static constexpr uint32_t kEmptying = 0;

    uint32_t key;
    Slot slot;

    auto operator<=>(const Write&) const = default;
  };
  using Writes = std::vector<Write>;

  static constexpr Seconds kRestartPatience{5};

  ModelledData(const cluster::Membership& membership, const Writes& from_disk, SteadyTime now);

  const Writes& writes() const { return writes_; }
  std::multiset<uint32_t> KeysIn(Slot slot) const;
  const SlotSet& occupied() const { return occupied_; }
  cluster::DataStanding Standing(SteadyTime now) const;
  bool is_ready() const { return silent_.empty() && ahead_.empty(); }
  // None for a primary, and in a shard that has lost it.
  const std::optional<cluster::NodeId>& followed() const { return followed_; }
  bool is_linked() const { return is_linked_; }

  // After each event.
  void Review(SteadyTime now);
  void Add(Write write);
  // Links up, if the primary allows that, and takes all that it has.
  void SyncWith(ModelledData& primary, SteadyTime now);
  void Unlink() { is_linked_ = false; }

 private:
  const cluster::Membership& membership_;
  Writes writes_;
  SlotSet occupied_;
  cluster::ShardId shard_;
  cluster::NodeId primary_;
  std::optional<cluster::NodeId> followed_;
  bool is_linked_ = false;
  SteadyTime synced_at_;
  bool is_in_step_;

  // Of a primary that has restarted.
  std::set<cluster::NodeId> silent_;
  std::map<cluster::NodeId, size_t> ahead_;
  SteadyTime patience_end_;
};

}  // namespace shoal::test
