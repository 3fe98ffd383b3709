// The entries of one database, by key and by deadline. It only stores: expiry and the change path
// are Database's business. In cluster mode each slot has its own table and its own deadlines, so
// work on a slot costs what that slot holds.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <vector>

#include "common/base/function_ref.h"
#include "common/base/pinned.h"
#include "common/base/random.h"
#include "node/containers/hash_table.h"
#include "node/containers/ranked_tree.h"
#include "node/keyspace/entry.h"
#include "node/keyspace/key.h"

namespace shoal {

class KeyStore : Pinned {
 public:
  using Visitor = FunctionRef<void(const Entry&)>;

  explicit KeyStore(bool by_slot);

  size_t size() const { return size_; }
  size_t expiring_count() const { return expiring_count_; }
  size_t CountIn(Slot slot) const { return parts_[slot.number()].table.size(); }
  Deadline MeanDeadline() const;

  Entry* Find(const Key& key) const { return TableOf(key).Find(key.name, key.hash); }
  void PrefetchBucket(const Key& key) const { TableOf(key).PrefetchBucket(key.hash); }
  void PrefetchEntry(const Key& key) const { TableOf(key).PrefetchItems(key.hash); }

  Entry& Insert(const Key& key, Entry::Owned entry);
  Entry& Replace(const Key& key, Entry& old, Entry::Owned entry);
  Entry::Owned Extract(const Key& key, Entry& entry);
  // Only for an entry that has a deadline.
  void MoveDeadline(const Key& key, Entry& entry, WallTime deadline);

  // With the promises of HashTable::Scan. Cursors fit in 46 bits.
  uint64_t Scan(uint64_t cursor, Visitor visit) const;
  uint64_t ScanSlot(Slot slot, uint64_t cursor, Visitor visit) const;
  void ForEach(Visitor visit) const;

  // Each entry is equally likely. There must be one.
  Entry& Sample(Random& random) const;
  Entry& SampleIn(Slot slot, Random& random) const {
    return parts_[slot.number()].table.Sample(random);
  }

  // Some entry whose deadline is before `now`; null if there is none.
  Entry* FindExpired(WallTime now);

 private:
  struct Expiry {
    WallTime deadline;
    Entry* entry;

    bool operator<(const Expiry& other) const {
      return deadline != other.deadline ? deadline < other.deadline
                                        : std::less<>()(entry, other.entry);
    }
  };

  struct Part {
    HashTable<Entry> table;
    RankedTree<Expiry> expiries;
  };

  static constexpr size_t kPartsInGroup = 128;

  const HashTable<Entry>& TableOf(const Key& key) const { return parts_[key.slot.number()].table; }
  void AddExpiry(Slot slot, Entry& entry);
  void RemoveExpiry(Slot slot, Entry& entry);

  std::vector<Part> parts_;
  // Keys in each group of parts, which takes sampling to the right part in few steps.
  std::vector<size_t> group_sizes_;
  // No deadline in a part is earlier than this. It stands apart so that a sweep reads little.
  std::vector<WallTime> earliest_;
  size_t sweep_position_ = 0;
  size_t size_ = 0;
  size_t expiring_count_ = 0;
  __int128_t deadline_sum_ = 0;
};

}  // namespace shoal
