// The hash table: a set of items that carry their own key. It owns them, and a pointer to one is
// good until it is replaced, extracted or moved by WalkBlocks. Every operation does a
// bounded amount of work, growth and shrinking included.
//
// An Item has `std::string_view key() const`, and `Item::Owned` is its std::unique_ptr.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "common/base/check.h"
#include "node/containers/hash.h"
#include "node/containers/pointer_table.h"

namespace shoal {

template <typename Item>
class HashTable {
 public:
  using Owned = Item::Owned;
  using Place = PointerTable::Place;

  HashTable() = default;
  HashTable(HashTable&&) noexcept = default;
  HashTable& operator=(HashTable&&) noexcept = default;
  ~HashTable() {
    ForEach([](Item& item) { const Owned destroyed(&item); });
  }

  size_t size() const { return table_.size(); }
  bool empty() const { return size() == 0; }
  size_t bucket_count() const { return table_.bucket_count(); }
  // Without the items.
  size_t allocated_bytes() const { return table_.allocated_bytes(); }

  // Wherever a hash is asked for, it is HashOf(key).
  Item* Find(std::string_view key, uint64_t hash) const {
    void* const* place = table_.Find(hash, [key](void* item) { return Cast(item)->key() == key; });
    return place == nullptr ? nullptr : Cast(*place);
  }

  // The item need not exist any more.
  bool Holds(uint64_t hash, const Item* item) const {
    return table_.Find(hash, [item](void* other) { return other == item; }) != nullptr;
  }

  // No item may have the same key.
  Item& Insert(uint64_t hash, Owned item) {
    Item& inserted = *item;
    table_.Insert(hash, item.release(),
                  [](const void* other) { return HashOf(static_cast<const Item*>(other)->key()); });
    return inserted;
  }

  // Puts an item with the same key in the place of `old`, and returns that.
  Owned Replace(uint64_t hash, const Item& old, Owned item) {
    void** place = table_.Find(hash, [&old](void* other) { return other == &old; });
    SHOAL_CHECK(place != nullptr);
    return Owned(Cast(std::exchange(*place, item.release())));
  }

  Owned Extract(uint64_t hash, Item& item) {
    table_.Erase(hash, &item);
    return Owned(&item);
  }

  // The two halves of a lookup. Issue the first for many keys, and then the second.
  void PrefetchBucket(uint64_t hash) const { table_.PrefetchBucket(hash); }
  void PrefetchItems(uint64_t hash) const { table_.PrefetchItems(hash); }

  // Visits a few items and returns the next cursor; a scan starts and ends at zero. An item that is
  // present throughout is visited, and only if the table shrinks is it visited more than once.
  // Cursors fit in 32 bits. Here and in ForEach, `visit` must leave the table alone.
  template <typename Visitor>
  uint64_t Scan(uint64_t cursor, Visitor visit) const {
    return table_.Scan(cursor, [&visit](void* item) { visit(*Cast(item)); });
  }

  template <typename Visitor>
  void ForEach(Visitor visit) const {
    table_.ForEach([&visit](void* item) { visit(*Cast(item)); });
  }

  // ForEach, an item at a time, from a new Place. Null after the last.
  Item* Next(Place& place) const { return Cast(table_.Next(place)); }

  // Each item is equally likely. The table must not be empty.
  Item& Sample(Random& random) const { return *Cast(table_.Sample(random)); }
  // The items of a bucket that is picked at random are as fair a sample, and cost one cache miss.
  void PrefetchBucketAt(size_t index) const { table_.PrefetchBucketAt(index); }
  void ForEachInBucket(size_t index, FunctionRef<void(Item&)> visit) const {
    table_.ForEachInBucket(index, [visit](void* item) { visit(*Cast(item)); });
  }

  // An item has `block_size()`, and `Moved()`, after which it is only destroyed. `on_item` gets
  // each as it was and as it is, which are the same unless it has been moved.
  bool WalkBlocks(uint64_t& index, BlockVisitor visit,
                  FunctionRef<void(Item& old, Item& item)> on_item) {
    return table_.WalkBlocks(index, visit, [&](void*& place) {
      Item& item = *Cast(place);
      if (!visit(&item, item.block_size())) return on_item(item, item);
      const Owned old(&item);
      place = item.Moved().release();
      on_item(item, *Cast(place));
    });
  }

 private:
  static Item* Cast(void* item) { return static_cast<Item*>(item); }

  PointerTable table_;
};

}  // namespace shoal
