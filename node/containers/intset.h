// A sorted array of distinct integers, all as wide as the widest needs: 2, 4 or 8 bytes. It is one
// pointer wide, and allocates nothing while empty. Its bytes are those that Redis's files use:
//
//   +-----------+-----------+---------+-----+---------+
//   | width (4) | count (4) | integer | ... | integer |
//   +-----------+-----------+---------+-----+---------+
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>
#include <utility>

#include "common/base/memory.h"
#include "common/base/result.h"
#include "node/containers/block_walk.h"

namespace shoal {

class Intset {
 public:
  Intset() = default;
  Intset(const Intset& other);
  Intset(Intset&& other) noexcept : header_(std::exchange(other.header_, nullptr)) {}
  Intset& operator=(Intset other) noexcept {
    std::swap(header_, other.header_);
    return *this;
  }
  ~Intset() { Free(header_); }

  // From bytes that are not trusted.
  static Result<Intset> Parse(std::string_view bytes);
  // Only of a set that is not empty.
  std::string_view bytes() const;

  size_t size() const { return header_ == nullptr ? 0 : header_->size; }
  int64_t At(size_t index) const;
  bool Contains(int64_t value) const;

  // Each tells whether it changed the set.
  bool Insert(int64_t value);
  bool Erase(int64_t value);

  void WalkBlocks(BlockVisitor visit) {
    WalkBytes(header_, size() > 0 ? bytes().size() : 0, visit);
  }

 private:
  // The integers follow it.
  struct Header {
    uint32_t width;
    uint32_t size;
  };

  size_t LowerBound(int64_t value) const;
  char* PlaceOf(size_t index) const;
  void Store(size_t index, int64_t value);
  void Resize(size_t width, size_t size);

  Header* header_ = nullptr;
};

}  // namespace shoal
