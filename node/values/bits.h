// A string as an array of bits. Bit 0 is the highest of the first byte, and past the end all are
// zero.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

namespace shoal::bits {

// Both ends are included, and lie within the string.
struct Range {
  uint64_t first;
  uint64_t last;
};

uint64_t CountOnes(std::string_view bytes, Range range);
std::optional<uint64_t> FindFirst(std::string_view bytes, Range range, bool bit);

enum class Operation : uint8_t { kAnd, kOr, kXor, kNot };

// Folds an operand, which is no longer, into the result. NOT ignores the operand.
void Apply(Operation operation, std::span<char> result, std::string_view operand);

// An integer of some bits at some offset, as BITFIELD sees it.
struct Field {
  enum class Overflow : uint8_t { kWrap, kSaturate, kFail };

  uint64_t offset = 0;
  unsigned width = 1;  // To 64 if signed, and to 63 if not.
  bool is_signed = false;

  uint64_t bytes_needed() const { return (offset + width + 7) / 8; }

  int64_t Read(std::string_view bytes) const;
  // The bytes must reach that far.
  void Write(std::span<char> bytes, int64_t value) const;
  // What the field holds when it is asked to hold `wanted`; nothing if that fails.
  std::optional<int64_t> Fit(__int128_t wanted, Overflow overflow) const;
};

}  // namespace shoal::bits
