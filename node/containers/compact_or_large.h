// A value in either its compact form or a large one on the heap, in the space of one pointer. The
// compact form must itself be one pointer to an allocation, or null: the low bit tells them apart.
#pragma once

#include <cstdint>
#include <cstring>
#include <memory>
#include <utility>
#include "node/containers/block_walk.h"

namespace shoal {

template <typename Compact, typename Large>
class CompactOrLarge {
  static_assert(sizeof(Compact) == sizeof(char*));

 public:
  CompactOrLarge() : compact_() {}
  CompactOrLarge(CompactOrLarge&& other) noexcept {
    if (Compact* small = other.compact()) {
      std::construct_at(&compact_, std::move(*small));
    } else {
      past_large_ = other.past_large_;
      std::construct_at(&other.compact_);
    }
  }
  CompactOrLarge& operator=(CompactOrLarge&&) = delete;
  ~CompactOrLarge() { Destroy(); }

  // Exactly one of the two is not null.
  Compact* compact() { return is_large() ? nullptr : &compact_; }
  const Compact* compact() const { return is_large() ? nullptr : &compact_; }
  Large* large() const { return is_large() ? reinterpret_cast<Large*>(past_large_ - 1) : nullptr; }

  void Become(Compact small) {
    Destroy();
    std::construct_at(&compact_, std::move(small));
  }
  Large& Become(std::unique_ptr<Large> big) {
    Destroy();
    past_large_ = reinterpret_cast<char*>(big.release()) + 1;
    return *large();
  }

  // Only the block of the large form itself, if that is what it has.
  void WalkLarge(BlockVisitor visit) {
    if (is_large()) past_large_ = reinterpret_cast<char*>(WalkObject(large(), visit)) + 1;
  }

 private:
  bool is_large() const {
    uintptr_t word = 0;
    std::memcpy(&word, static_cast<const void*>(this), sizeof word);
    return (word & 1) != 0;
  }

  void Destroy() { is_large() ? delete large() : std::destroy_at(&compact_); }

  union {
    Compact compact_;
    char* past_large_;  // One byte past its start.
  };
};

}  // namespace shoal
