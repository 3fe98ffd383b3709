// An ordered map from 128-bit keys, which branches a byte at a time and only where keys differ. No
// operation takes more than 16 steps down, whatever the size, and keys that share most of their
// bytes, as stream ids do, take far fewer. Only WalkBlocks moves values.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "common/base/check.h"
#include "node/containers/block_walk.h"

namespace shoal {

using RadixKey = __uint128_t;

template <typename Value>
class RadixTree {
  static constexpr int kKeyBytes = sizeof(RadixKey);

  // Everything below a node has the first `depth` bytes of its key. A leaf has all of them.
  struct Node {
    RadixKey key;
    int depth = kKeyBytes;
  };

 public:
  struct Leaf : Node {
    Value value;
  };

  RadixTree() = default;
  RadixTree(RadixTree&& other) noexcept { *this = std::move(other); }
  RadixTree& operator=(RadixTree&& other) noexcept {
    std::swap(root_, other.root_);
    std::swap(size_, other.size_);
    std::swap(branch_count_, other.branch_count_);
    return *this;
  }
  ~RadixTree() { Destroy(root_); }

  size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  size_t node_count() const { return size_ + branch_count_; }

  // Each gives null if there is none.
  Leaf* AtOrAfter(RadixKey key) const { return Nearest<true>(root_, key); }
  Leaf* AtOrBefore(RadixKey key) const { return Nearest<false>(root_, key); }
  Leaf* After(RadixKey key) const { return key == ~RadixKey{0} ? nullptr : AtOrAfter(key + 1); }
  Leaf* Before(RadixKey key) const { return key == 0 ? nullptr : AtOrBefore(key - 1); }
  Leaf* First() const { return AtOrAfter(0); }
  Leaf* Last() const { return AtOrBefore(~RadixKey{0}); }
  Leaf* Find(RadixKey key) const {
    Leaf* leaf = AtOrAfter(key);
    return leaf != nullptr && leaf->key == key ? leaf : nullptr;
  }

  // The key must be absent.
  Leaf& Insert(RadixKey key, Value value) {
    auto* leaf = new Leaf{{key}, std::move(value)};
    ++size_;
    for (Node** link = &root_;;) {
      if (*link == nullptr) {
        *link = leaf;
        return *leaf;
      }
      if (const int shared = SharedBytes(key, (*link)->key); shared < (*link)->depth) {
        *link = new Branch{{key, shared}, {{ByteOf((*link)->key, shared), *link}}};
        ++branch_count_;
      }
      SHOAL_CHECK((*link)->depth < kKeyBytes);
      auto& branch = static_cast<Branch&>(**link);
      auto child = branch.LowerBound(key);
      if (child == branch.children.end() || child->byte != ByteOf(key, branch.depth)) {
        child = branch.children.insert(child, {ByteOf(key, branch.depth), nullptr});
      }
      link = &child->node;
    }
  }

  // The key must be present.
  void Erase(RadixKey key) {
    Node** parent_link = nullptr;
    Node** link = &root_;
    while ((*link)->depth < kKeyBytes) {
      parent_link = std::exchange(link, &static_cast<Branch*>(*link)->LowerBound(key)->node);
    }
    SHOAL_CHECK((*link)->key == key);
    delete static_cast<Leaf*>(std::exchange(*link, nullptr));
    --size_;
    if (parent_link == nullptr) return;

    auto* parent = static_cast<Branch*>(*parent_link);
    parent->children.erase(parent->LowerBound(key));
    if (parent->children.size() > 1) return;
    *parent_link = parent->children.front().node;
    delete parent;
    --branch_count_;
  }

  // The leaf that is at or after the key, and the branches that it is the first of. Null if none
  // is.
  Leaf* WalkBlocks(RadixKey key, BlockVisitor visit) {
    Leaf* leaf = AtOrAfter(key);
    if (leaf == nullptr) return nullptr;
    Node** link = &root_;
    while (*link != leaf) {
      auto* branch = static_cast<Branch*>(*link);
      if (Outermost<true>(branch) == leaf) {
        *link = branch = WalkObject(branch, visit);
        std::vector<Child>& children = branch->children;
        if (visit(children.data(), children.capacity() * sizeof(Child)))
          children = std::vector(children);
      }
      link = &branch->LowerBound(leaf->key)->node;
    }
    *link = leaf = WalkObject(leaf, visit);
    return leaf;
  }

 private:
  struct Child {
    uint8_t byte;
    Node* node;
  };

  struct Branch : Node {
    std::vector<Child> children;  // Two or more, in order.

    auto LowerBound(RadixKey wanted) {
      return std::ranges::lower_bound(children, ByteOf(wanted, this->depth), {}, &Child::byte);
    }
  };

  static uint8_t ByteOf(RadixKey key, int index) {
    return static_cast<uint8_t>(key >> (8 * (kKeyBytes - 1 - index)));
  }

  static int SharedBytes(RadixKey left, RadixKey right) {
    const auto high = static_cast<uint64_t>((left ^ right) >> 64);
    const auto low = static_cast<uint64_t>(left ^ right);
    return (high != 0 ? std::countl_zero(high) : 64 + std::countl_zero(low)) / 8;
  }

  template <bool Upward>
  static Leaf* Outermost(Node* node) {
    while (node->depth < kKeyBytes) {
      const std::vector<Child>& children = static_cast<Branch*>(node)->children;
      node = Upward ? children.front().node : children.back().node;
    }
    return static_cast<Leaf*>(node);
  }

  template <bool Upward>
  static Leaf* Nearest(Node* node, RadixKey key) {
    if (node == nullptr) return nullptr;
    if (SharedBytes(key, node->key) < node->depth) {
      return (key < node->key) == Upward ? Outermost<Upward>(node) : nullptr;
    }
    if (node->depth == kKeyBytes) return static_cast<Leaf*>(node);

    auto& branch = static_cast<Branch&>(*node);
    auto child = branch.LowerBound(key);
    if (child != branch.children.end() && child->byte == ByteOf(key, branch.depth)) {
      if (Leaf* found = Nearest<Upward>(child->node, key)) return found;
      if (Upward) ++child;
    }
    if (child == (Upward ? branch.children.end() : branch.children.begin())) return nullptr;
    return Outermost<Upward>(Upward ? child->node : std::prev(child)->node);
  }

  static void Destroy(Node* node) {
    if (node == nullptr || node->depth == kKeyBytes) return delete static_cast<Leaf*>(node);
    for (const Child& child : static_cast<Branch*>(node)->children) Destroy(child.node);
    delete static_cast<Branch*>(node);
  }

  Node* root_ = nullptr;
  size_t size_ = 0;
  size_t branch_count_ = 0;
};

}  // namespace shoal
