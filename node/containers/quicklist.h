// A long list, as a chain of listpacks. Either end is reached at once, and an index by skipping
// whole nodes. Nodes away from the ends can be kept compressed with LZF.
#pragma once

#include <cstddef>
#include <list>
#include <string>
#include <string_view>

#include "node/containers/listpack.h"

namespace shoal {

// As `list-max-listpack-size` and `list-compress-depth` give them.
struct ListLimits {
  int node_size = -2;      // Elements if positive; -1 to -5 stand for 4 KB to 64 KB.
  size_t plain_depth = 0;  // Nodes at each end that are not compressed; zero for all.

  bool Allows(size_t elements, size_t bytes) const;
};

class Quicklist {
 public:
  struct Node {
    Listpack pack;  // Empty while it is compressed.
    size_t count = 0;
    std::string compressed;
    size_t plain_size = 0;  // While it is compressed; and once that has been found not to pay.

    size_t byte_size() const { return compressed.empty() ? pack.byte_size() : plain_size; }
    Listpack Decompressed() const;
    Listpack& Open();
    void Compress();
  };
  using Nodes = std::list<Node>;

  Quicklist(Listpack first, ListLimits limits);

  size_t size() const { return size_; }
  const Nodes& nodes() const { return nodes_; }
  size_t node_count() const { return nodes_.size(); }
  size_t compressed_count() const;
  // Null unless there is exactly one node.
  Listpack* only_node() { return nodes_.size() == 1 ? &nodes_.front().Open() : nullptr; }

  // These are as in Listpack, with indexes for positions.
  void Visit(size_t index, size_t count, Direction direction, ElementVisitor visit) const;
  void Insert(size_t index, std::string_view text);
  void Replace(size_t index, std::string_view text);
  void Erase(size_t index, size_t count);
  size_t EraseEqual(std::string_view text, size_t limit, Direction direction);
  // The listpack becomes a node as it is, if the limits allow.
  void Append(Listpack pack);

  bool WalkBlocks(uint64_t& index, BlockVisitor visit);

 private:
  // Where a walk goes on. It is not copied, and is dropped with its node.
  struct Bookmark {
    Bookmark() = default;
    Bookmark(const Bookmark& /*other*/) noexcept {}
    Bookmark& operator=(const Bookmark&) = delete;
    ~Bookmark() = default;

    uint64_t index = 0;  // Zero for none.
    Nodes::iterator node;
  };

  // The node that holds an index, which becomes the index within it.
  template <typename Chain>
  static auto Locate(Chain& nodes, size_t size, size_t& index);

  bool HasRoom(Nodes::iterator node, std::string_view text) const;
  Nodes::iterator AddNode(Nodes::iterator before, Listpack pack);
  Nodes::iterator EraseNode(Nodes::iterator node);
  // After a change in a node: drops it if it is empty, or merges it into the one before if both
  // fit.
  void Tidy(Nodes::iterator node);
  void CompressIfInner(Nodes::iterator node);
  void SettleEnds();

  Nodes nodes_;
  size_t size_ = 0;
  ListLimits limits_;
  Bookmark bookmark_;
};

}  // namespace shoal
