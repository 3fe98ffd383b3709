// One cache line of a hash table. A lookup compares all the tags at once, and follows only the
// pointers whose tag matches, so it costs one miss for the bucket and one for the item.
//
//   +-------------+-------+------------------------+----------------------------+
//   | 7 tag bytes | state | 6 pointers to items    | a 7th item, or next bucket |
//   +-------------+-------+------------------------+----------------------------+
//
// Items are packed at the front. A bucket that overflows chains to another, and every bucket of a
// chain but the last is full.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

namespace shoal {

// The top of the hash, since the bottom chooses the bucket.
constexpr uint8_t TagOf(uint64_t hash) { return static_cast<uint8_t>(hash >> 56); }

// Bit i of the result tells whether byte i of the eight equals the tag.
inline unsigned MatchBytesPortably(const void* eight_bytes, uint8_t tag) {
  uint64_t word = 0;
  std::memcpy(&word, eight_bytes, sizeof word);
  if constexpr (std::endian::native == std::endian::big) word = __builtin_bswap64(word);

  constexpr uint64_t kLowSeven = 0x7f7f7f7f7f7f7f7f;
  const uint64_t difference = word ^ (uint64_t{0x0101010101010101} * tag);
  const uint64_t top_bit_if_zero =
      ~(((difference & kLowSeven) + kLowSeven) | difference | kLowSeven);
  // The product gathers the eight top bits in its highest byte.
  return static_cast<unsigned>((top_bit_if_zero * 0x0002040810204081) >> 56);
}

inline unsigned MatchBytes(const void* eight_bytes, uint8_t tag) {
#ifdef __SSE2__
  const __m128i equal =
      _mm_cmpeq_epi8(_mm_loadu_si64(eight_bytes), _mm_set1_epi8(static_cast<char>(tag)));
  return static_cast<unsigned>(_mm_movemask_epi8(equal)) & 0xff;
#else
  return MatchBytesPortably(eight_bytes, tag);
#endif
}

struct alignas(64) Bucket {
  static constexpr unsigned kCapacity = 7;
  static constexpr unsigned kLast = kCapacity - 1;

  std::array<uint8_t, kCapacity> tags;
  uint8_t used : 7;
  bool chained : 1;
  std::array<void*, kCapacity> items;

  // A bit for each item that has the tag.
  unsigned Match(uint8_t tag) const { return MatchBytes(this, tag) & ((1U << used) - 1); }

  Bucket* next() const { return chained ? static_cast<Bucket*>(items[kLast]) : nullptr; }
};

static_assert(sizeof(Bucket) == 64);

}  // namespace shoal
