// An ordered set in a B+tree whose branches count their items, so that an item can be reached by
// its rank as fast as by its value. Items are small, trivially copyable, distinct, and ordered by
// <.
//
// A full node hands items to a neighbour before it splits. That keeps nodes nearly full when items
// arrive in order, as deadlines do, and about four fifths full when they do not.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <type_traits>
#include <utility>

#include "common/base/check.h"
#include "node/containers/block_walk.h"
#include "node/containers/direction.h"

namespace shoal {

template <typename Item>
class RankedTree {
  static_assert(std::is_trivially_copyable_v<Item>);

 public:
  RankedTree() = default;
  RankedTree(RankedTree&& other) noexcept { *this = std::move(other); }
  RankedTree& operator=(RankedTree&& other) noexcept {
    std::swap(root_, other.root_);
    std::swap(height_, other.height_);
    return *this;
  }
  ~RankedTree() { Destroy(root_, height_); }

  size_t size() const { return root_.count; }
  bool empty() const { return size() == 0; }

  const Item& front() const {
    SHOAL_CHECK(!empty());
    return root_.first;
  }

  const Item& At(size_t rank) const {
    const Node<Item>& leaf = LeafAt(rank);
    return leaf.slots[rank];
  }

  // How many items satisfy a condition that, once false for an item, is so for all after it.
  template <typename Condition>
  size_t CountWhile(Condition holds) const {
    if (empty() || !holds(root_.first)) return 0;
    size_t count = 0;
    const Branch* branch = &root_;
    for (int level = height_; level > 0; --level) {
      Node<Branch>& node = NodeOf<Branch>(*branch);
      branch = std::partition_point(node.begin() + 1, node.end(),
                                    [&](const Branch& child) { return holds(child.first); }) -
               1;
      for (const Branch* before = node.begin(); before != branch; ++before) count += before->count;
    }
    Node<Item>& leaf = NodeOf<Item>(*branch);
    return count + (std::partition_point(leaf.begin(), leaf.end(), holds) - leaf.begin());
  }

  // Visits `count` items from the rank on, for as long as the visitor returns true.
  template <typename Visitor>
  void Visit(size_t rank, size_t count, Direction direction, Visitor visit) const {
    const bool forward = direction == Direction::kForward;
    while (count > 0) {
      size_t index = rank;
      const Node<Item>& leaf = LeafAt(index);
      const size_t here = std::min(count, forward ? leaf.used - index : index + 1);
      for (size_t i = 0; i < here; ++i) {
        if (!visit(leaf.slots[forward ? index + i : index - i])) return;
      }
      count -= here;
      rank = forward ? rank + here : rank - here;
    }
  }

  // The item must be absent.
  void Insert(const Item& item) {
    if (empty()) root_ = {item, new Node<Item>, 0};
    if (SlotsUsed(root_, height_) == kCapacity) {
      auto* above = new Node<Branch>;
      above->Insert(above->begin(), root_);
      root_.node = above;
      ++height_;
    }

    Branch* branch = &root_;
    for (int level = height_;; --level) {
      ++branch->count;
      if (item < branch->first) branch->first = item;
      if (level == 0) break;
      Node<Branch>& parent = NodeOf<Branch>(*branch);
      branch = level == 1 ? ChildWithRoom<Item>(parent, item) : ChildWithRoom<Branch>(parent, item);
    }
    Node<Item>& leaf = NodeOf<Item>(*branch);
    leaf.Insert(std::lower_bound(leaf.begin(), leaf.end(), item), item);
  }

  // The item must be present.
  void Erase(Item item) {
    SHOAL_CHECK(!empty());
    EraseBelow(root_, height_, item);
    if (empty()) {
      delete &NodeOf<Item>(std::exchange(root_, {}));
    } else if (height_ > 0 && NodeOf<Branch>(root_).used == 1) {
      const Node<Branch>* above = &NodeOf<Branch>(root_);
      root_ = above->slots[0];
      --height_;
      delete above;
    }
  }

  // A leaf at a time.
  bool WalkBlocks(uint64_t& rank, BlockVisitor visit) {
    if (rank >= size()) return false;
    size_t within = rank;
    Branch* branch = &root_;
    for (int level = height_; level > 0; --level) {
      if (within == 0) branch->node = WalkObject(&NodeOf<Branch>(*branch), visit);
      branch = NodeOf<Branch>(*branch).begin();
      for (; within >= branch->count; ++branch) within -= branch->count;
    }
    branch->node = WalkObject(&NodeOf<Item>(*branch), visit);
    rank += branch->count - within;
    return rank < size();
  }

 private:
  // With 16-byte items a leaf takes 512 bytes, and an inner node 1024.
  static constexpr size_t kCapacity = 31;
  static constexpr size_t kLeastUsed = kCapacity / 3;

  struct Branch {
    Item first;  // Always an item that is in the tree, so it may point to what it is compared by.
    void* node = nullptr;
    size_t count = 0;
  };

  // A leaf's slots are items; an inner node's are branches.
  template <typename Slot>
  struct Node {
    size_t used = 0;
    std::array<Slot, kCapacity> slots;

    Slot* begin() { return slots.data(); }
    Slot* end() { return slots.data() + used; }

    void Insert(Slot* position, const Slot& slot) {
      std::copy_backward(position, end(), end() + 1);
      *position = slot;
      ++used;
    }
    void Erase(Slot* position) {
      std::copy(position + 1, end(), position);
      --used;
    }
  };

  template <typename Slot>
  static Node<Slot>& NodeOf(const Branch& branch) {
    return *static_cast<Node<Slot>*>(branch.node);
  }

  // The rank becomes the index within the leaf.
  const Node<Item>& LeafAt(size_t& rank) const {
    SHOAL_CHECK(rank < size());
    const Branch* branch = &root_;
    for (int level = height_; level > 0; --level) {
      branch = NodeOf<Branch>(*branch).begin();
      for (; rank >= branch->count; ++branch) rank -= branch->count;
    }
    return NodeOf<Item>(*branch);
  }

  // A binary search would otherwise wait for the node's cache lines one after another.
  template <typename Slot>
  static void Prefetch(const Branch& branch) {
    for (size_t offset = 0; offset < sizeof(Node<Slot>); offset += 64) {
      __builtin_prefetch(static_cast<const char*>(branch.node) + offset);
    }
  }

  static size_t SlotsUsed(const Branch& branch, int level) {
    return level == 0 ? NodeOf<Item>(branch).used : NodeOf<Branch>(branch).used;
  }

  static Branch* ChildFor(Node<Branch>& parent, const Item& item) {
    const auto precedes = [](const Item& left, const Branch& right) { return left < right.first; };
    return std::upper_bound(parent.begin() + 1, parent.end(), item, precedes) - 1;
  }

  // Recomputes a branch from its node.
  template <typename Slot>
  static void Summarize(Branch& branch) {
    Node<Slot>& node = NodeOf<Slot>(branch);
    if (node.used == 0) return;
    if constexpr (std::is_same_v<Slot, Branch>) {
      branch.first = node.slots[0].first;
      branch.count = 0;
      for (const Branch& child : node) branch.count += child.count;
    } else {
      branch.first = node.slots[0];
      branch.count = node.used;
    }
  }

  // Moves slots between a branch and the next until the first has `wanted` of them.
  template <typename Slot>
  static void Redistribute(Branch* pair, size_t wanted) {
    Node<Slot>& left = NodeOf<Slot>(pair[0]);
    Node<Slot>& right = NodeOf<Slot>(pair[1]);
    if (wanted >= left.used) {
      const size_t moved = wanted - left.used;
      std::copy_n(right.begin(), moved, left.end());
      if (moved > 0) std::copy(right.begin() + moved, right.end(), right.begin());
    } else {
      std::copy_backward(right.begin(), right.end(), right.end() + (left.used - wanted));
      std::copy(left.begin() + wanted, left.end(), right.begin());
    }
    right.used = left.used + right.used - wanted;
    left.used = wanted;
    Summarize<Slot>(pair[0]);
    Summarize<Slot>(pair[1]);
  }

  template <typename Slot>
  static size_t UsedByPair(const Branch* pair) {
    return NodeOf<Slot>(pair[0]).used + NodeOf<Slot>(pair[1]).used;
  }

  // The parent must have room for one more branch.
  template <typename Slot>
  static Branch* ChildWithRoom(Node<Branch>& parent, const Item& item) {
    Branch* child = ChildFor(parent, item);
    Prefetch<Slot>(*child);
    if (NodeOf<Slot>(*child).used < kCapacity) return child;

    // Both of a pair must be left with room, as the item may belong to either.
    constexpr size_t kMostToShare = 2 * (kCapacity - 1);
    Branch* pair = child;
    if (child > parent.begin() && UsedByPair<Slot>(child - 1) <= kMostToShare) {
      pair = child - 1;
    } else if (child + 1 == parent.end() || UsedByPair<Slot>(child) > kMostToShare) {
      parent.Insert(child + 1, {item, new Node<Slot>, 0});
    }
    Redistribute<Slot>(pair, UsedByPair<Slot>(pair) / 2);
    return ChildFor(parent, item);
  }

  template <typename Slot>
  static void Refill(Node<Branch>& parent, Branch* child) {
    if (NodeOf<Slot>(*child).used >= kLeastUsed) return;
    Branch* pair = child > parent.begin() ? child - 1 : child;
    const size_t used = UsedByPair<Slot>(pair);
    if (used > kCapacity) return Redistribute<Slot>(pair, used / 2);
    Redistribute<Slot>(pair, used);
    delete &NodeOf<Slot>(pair[1]);
    parent.Erase(pair + 1);
  }

  static void EraseBelow(Branch& branch, int level, const Item& item) {
    if (level == 0) {
      Node<Item>& leaf = NodeOf<Item>(branch);
      Item* found = std::lower_bound(leaf.begin(), leaf.end(), item);
      SHOAL_CHECK(found != leaf.end() && !(item < *found));
      leaf.Erase(found);
      branch.first = leaf.slots[0];
    } else {
      Node<Branch>& parent = NodeOf<Branch>(branch);
      Branch* child = ChildFor(parent, item);
      level == 1 ? Prefetch<Item>(*child) : Prefetch<Branch>(*child);
      EraseBelow(*child, level - 1, item);
      level == 1 ? Refill<Item>(parent, child) : Refill<Branch>(parent, child);
      branch.first = parent.slots[0].first;
    }
    --branch.count;
  }

  static void Destroy(const Branch& branch, int level) {
    if (level == 0) return delete static_cast<Node<Item>*>(branch.node);
    for (const Branch& child : NodeOf<Branch>(branch)) Destroy(child, level - 1);
    delete &NodeOf<Branch>(branch);
  }

  Branch root_{};
  int height_ = 0;  // Levels of inner nodes.
};

}  // namespace shoal
