#include "node/containers/quicklist.h"

#include <liblzf/lzf.h>

#include <algorithm>
#include <iterator>

#include "common/base/check.h"

namespace shoal {
namespace {

constexpr size_t kSmallestByteLimit = 4096;
constexpr int kByteLimitSteps = 5;
// A node that is limited by its count still holds no more than this.
constexpr size_t kCountedNodeByteLimit = 8192;
constexpr size_t kSmallestToCompress = 48;
constexpr size_t kLeastSaving = 8;

}  // namespace

bool ListLimits::Allows(size_t elements, size_t bytes) const {
  if (node_size < 0)
    return bytes <= kSmallestByteLimit << (-std::max(node_size, -kByteLimitSteps) - 1);
  return std::cmp_less_equal(elements, std::max(node_size, 1)) && bytes <= kCountedNodeByteLimit;
}

Listpack Quicklist::Node::Decompressed() const {
  std::string plain(plain_size, '\0');
  SHOAL_CHECK(lzf_decompress(compressed.data(), static_cast<unsigned>(compressed.size()),
                             plain.data(), static_cast<unsigned>(plain.size())) == plain.size());
  return Listpack(plain);
}

Listpack& Quicklist::Node::Open() {
  if (!compressed.empty()) {
    pack = Decompressed();
    std::string().swap(compressed);
    plain_size = 0;
  }
  return pack;
}

void Quicklist::Node::Compress() {
  const std::string_view plain = pack.bytes();
  if (plain.size() < kSmallestToCompress || plain.size() == plain_size) return;
  plain_size = plain.size();
  std::string squeezed(plain.size() - kLeastSaving, '\0');
  const unsigned size = lzf_compress(plain.data(), static_cast<unsigned>(plain.size()),
                                     squeezed.data(), static_cast<unsigned>(squeezed.size()));
  if (size == 0) return;
  compressed = squeezed.substr(0, size);
  pack = {};
}

template <typename Chain>
auto Quicklist::Locate(Chain& nodes, size_t size, size_t& index) {
  SHOAL_CHECK(index < size);
  if (index < size / 2) {
    auto node = nodes.begin();
    for (; index >= node->count; ++node) index -= node->count;
    return node;
  }
  auto node = nodes.end();
  while (size > index) size -= (--node)->count;
  index -= size;
  return node;
}

Quicklist::Quicklist(Listpack first, ListLimits limits) : size_(first.size()), limits_(limits) {
  if (size_ > 0) AddNode(nodes_.end(), std::move(first));
}

size_t Quicklist::compressed_count() const {
  return std::ranges::count_if(nodes_, [](const Node& node) { return !node.compressed.empty(); });
}

void Quicklist::Visit(size_t index, size_t count, Direction direction, ElementVisitor visit) const {
  if (count == 0) return;
  const bool forward = direction == Direction::kForward;
  for (auto node = Locate(nodes_, size_, index);;) {
    const size_t here = std::min(count, forward ? node->count - index : index + 1);
    const bool finished = node->compressed.empty()
                              ? node->pack.Visit(index, here, direction, visit)
                              : node->Decompressed().Visit(index, here, direction, visit);
    count -= here;
    if (!finished || count == 0) return;
    std::advance(node, forward ? 1 : -1);
    index = forward ? 0 : node->count - 1;
  }
}

void Quicklist::Insert(size_t index, std::string_view text) {
  auto node = index == size_ ? nodes_.end() : Locate(nodes_, size_, index);
  if (node == nodes_.end()) index = 0;

  if (index == 0 && node != nodes_.begin() && HasRoom(std::prev(node), text)) {
    index = (--node)->count;
  } else if (node == nodes_.end() || !HasRoom(node, text)) {
    if (index > 0) {
      AddNode(std::next(node), node->Open().SplitOff(index));
      node->count = index;
      CompressIfInner(std::next(node));
    }
    if (index == 0 || !HasRoom(node, text)) {
      if (index > 0) CompressIfInner(node++);
      node = AddNode(node, {});
      index = 0;
    }
  }

  Listpack& pack = node->Open();
  pack.Insert(pack.Seek(index), text);
  ++node->count;
  ++size_;
  CompressIfInner(node);
  SettleEnds();
}

void Quicklist::Replace(size_t index, std::string_view text) {
  size_t inner = index;
  const auto node = Locate(nodes_, size_, inner);
  if (const Listpack& pack = node->Open();
      !limits_.Allows(node->count, pack.byte_size() + Listpack::CostOf(text))) {
    Erase(index, 1);
    return Insert(index, text);
  }
  node->pack.Replace(node->pack.Seek(inner), text);
  CompressIfInner(node);
}

void Quicklist::Erase(size_t index, size_t count) {
  if (count == 0) return;
  for (auto node = Locate(nodes_, size_, index); count > 0; index = 0) {
    const size_t here = std::min(count, node->count - index);
    if (here < node->count) {
      Listpack& pack = node->Open();
      pack.Erase(pack.Seek(index), here);
    }
    node->count -= here;
    size_ -= here;
    count -= here;
    Tidy(node++);
  }
  SettleEnds();
}

size_t Quicklist::EraseEqual(std::string_view text, size_t limit, Direction direction) {
  const bool forward = direction == Direction::kForward;
  size_t erased = 0;
  auto node = forward ? nodes_.begin() : nodes_.end();
  for (size_t left = nodes_.size(); left > 0 && erased < limit; --left) {
    const auto current = forward ? node++ : std::prev(node);
    const size_t here = current->Open().EraseEqual(text, limit - erased, direction);
    current->count -= here;
    size_ -= here;
    erased += here;
    // Going backward, a merge would put elements that were looked at before those that were not.
    if (forward || current->count == 0) {
      Tidy(current);
    } else {
      CompressIfInner(node = current);
    }
  }
  SettleEnds();
  return erased;
}

void Quicklist::Append(Listpack pack) {
  const size_t count = pack.size();
  if (count > 1 && !limits_.Allows(count, pack.byte_size())) {
    for (auto at = Listpack::begin(); at != pack.end(); at = pack.Next(at)) {
      Insert(size_, pack.At(at).text());
    }
    return;
  }
  size_ += count;
  Tidy(AddNode(nodes_.end(), std::move(pack)));
  SettleEnds();
}

bool Quicklist::HasRoom(Nodes::iterator node, std::string_view text) const {
  return limits_.Allows(node->count + 1, node->byte_size() + Listpack::CostOf(text));
}

Quicklist::Nodes::iterator Quicklist::AddNode(Nodes::iterator before, Listpack pack) {
  const size_t count = pack.size();
  return nodes_.insert(before, {std::move(pack), count});
}

Quicklist::Nodes::iterator Quicklist::EraseNode(Nodes::iterator node) {
  if (bookmark_.index != 0 && bookmark_.node == node) bookmark_.index = 0;
  return nodes_.erase(node);
}

void Quicklist::Tidy(Nodes::iterator node) {
  if (node->count == 0) {
    EraseNode(node);
    return;
  }
  if (node != nodes_.begin()) {
    const auto before = std::prev(node);
    if (limits_.Allows(before->count + node->count, before->byte_size() + node->byte_size())) {
      before->Open().Append(node->Open());
      before->count += node->count;
      EraseNode(std::exchange(node, before));
    }
  }
  CompressIfInner(node);
}

void Quicklist::CompressIfInner(Nodes::iterator node) {
  if (limits_.plain_depth == 0) return;
  auto front = nodes_.begin();
  auto back = nodes_.end();
  for (size_t depth = 0; depth < limits_.plain_depth; ++depth) {
    if (front++ == node || --back == node) return;
  }
  node->Compress();
}

// An operation moves the ends by a node or two, or takes nodes away from them.
void Quicklist::SettleEnds() {
  constexpr size_t kMostNodesAdded = 2;
  if (limits_.plain_depth == 0) return;
  auto front = nodes_.begin();
  auto back = nodes_.end();
  const size_t reach = std::min(limits_.plain_depth + kMostNodesAdded, (nodes_.size() + 1) / 2);
  for (size_t depth = 0; depth < reach; ++depth) {
    for (Node* node : {&*front++, &*--back}) {
      depth < limits_.plain_depth ? void(node->Open()) : node->Compress();
    }
  }
}

bool Quicklist::WalkBlocks(uint64_t& index, BlockVisitor visit) {
  constexpr size_t kNodesInStep = 8;
  constexpr size_t kLinksSize = 2 * sizeof(void*);
  if (index >= nodes_.size()) return false;
  auto node = index != 0 && index == bookmark_.index
                  ? bookmark_.node
                  : std::next(nodes_.begin(), static_cast<ptrdiff_t>(index));
  for (const size_t end = index + kNodesInStep; index < end && node != nodes_.end(); ++index) {
    node->pack.WalkBlocks(visit);
    std::string& compressed = node->compressed;
    if (!compressed.empty() && visit(compressed.data(), compressed.capacity() + 1))
      compressed = std::string(compressed.data(), compressed.size());
    if (visit(&*node, kLinksSize + sizeof(Node))) {
      nodes_.insert(node, std::move(*node));
      node = EraseNode(node);
    } else {
      ++node;
    }
  }
  bookmark_.index = node == nodes_.end() ? 0 : index;
  bookmark_.node = node;
  return bookmark_.index != 0;
}

}  // namespace shoal
