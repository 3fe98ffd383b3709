#include "node/values/bits.h"

#include <algorithm>
#include <cstring>
#include <functional>

namespace shoal::bits {
namespace {

constexpr size_t kWordSize = sizeof(uint64_t);

uint64_t WordAt(const char* bytes) {
  uint64_t word = 0;
  std::memcpy(&word, bytes, kWordSize);
  return word;
}

uint8_t MaskOf(uint64_t bit) { return 0x80 >> (bit % 8); }

bool BitAt(std::string_view bytes, uint64_t bit) {
  return bit / 8 < bytes.size() && (bytes[bit / 8] & MaskOf(bit)) != 0;
}

// Without the instruction, which not every x86-64 has, std::popcount is a call for each word.
uint64_t OnesIn(uint64_t word) {
  word -= (word >> 1) & 0x5555555555555555;
  word = (word & 0x3333333333333333) + ((word >> 2) & 0x3333333333333333);
  return (((word + (word >> 4)) & 0x0f0f0f0f0f0f0f0f) * 0x0101010101010101) >> 56;
}

template <typename Combine>
void Fold(std::span<char> result, std::string_view operand, Combine combine) {
  size_t i = 0;
  for (; i + kWordSize <= operand.size(); i += kWordSize) {
    const uint64_t word = combine(WordAt(&result[i]), WordAt(&operand[i]));
    std::memcpy(&result[i], &word, kWordSize);
  }
  for (; i < operand.size(); ++i) result[i] = static_cast<char>(combine(result[i], operand[i]));
}

int64_t Truncate(uint64_t value, unsigned width, bool is_signed) {
  value <<= 64 - width;
  return is_signed ? static_cast<int64_t>(value) >> (64 - width)
                   : static_cast<int64_t>(value >> (64 - width));
}

}  // namespace

uint64_t CountOnes(std::string_view bytes, Range range) {
  uint64_t ones = 0;
  uint64_t bit = range.first;
  const uint64_t end = range.last + 1;
  for (; bit < end && bit % 8 != 0; ++bit) ones += BitAt(bytes, bit) ? 1 : 0;
  for (; bit + 64 <= end; bit += 64) ones += OnesIn(WordAt(&bytes[bit / 8]));
  for (; bit < end; ++bit) ones += BitAt(bytes, bit) ? 1 : 0;
  return ones;
}

std::optional<uint64_t> FindFirst(std::string_view bytes, Range range, bool bit) {
  const uint64_t without_any = bit ? 0 : UINT64_MAX;
  for (uint64_t at = range.first; at <= range.last; ++at) {
    if (at % 8 == 0) {
      while (at + 64 <= range.last && WordAt(&bytes[at / 8]) == without_any) at += 64;
    }
    if (BitAt(bytes, at) == bit) return at;
  }
  return std::nullopt;
}

void Apply(Operation operation, std::span<char> result, std::string_view operand) {
  switch (operation) {
    case Operation::kAnd:
      std::ranges::fill(result.subspan(operand.size()), 0);
      return Fold(result, operand, std::bit_and());
    case Operation::kOr:
      return Fold(result, operand, std::bit_or());
    case Operation::kXor:
      return Fold(result, operand, std::bit_xor());
    case Operation::kNot:
      return Fold(result, {result.data(), result.size()}, [](auto word, auto) { return ~word; });
  }
}

int64_t Field::Read(std::string_view bytes) const {
  uint64_t value = 0;
  for (unsigned i = 0; i < width; ++i) value = (value << 1) | (BitAt(bytes, offset + i) ? 1 : 0);
  return Truncate(value, width, is_signed);
}

void Field::Write(std::span<char> bytes, int64_t value) const {
  for (unsigned i = 0; i < width; ++i) {
    char& byte = bytes[(offset + i) / 8];
    const uint8_t mask = MaskOf(offset + i);
    byte = static_cast<char>(((value >> (width - 1 - i)) & 1) != 0 ? byte | mask : byte & ~mask);
  }
}

std::optional<int64_t> Field::Fit(__int128_t wanted, Overflow overflow) const {
  const __int128_t most = (__int128_t{1} << (is_signed ? width - 1 : width)) - 1;
  const __int128_t nearest = std::clamp(wanted, is_signed ? -most - 1 : 0, most);
  if (nearest == wanted || overflow == Overflow::kSaturate) return static_cast<int64_t>(nearest);
  if (overflow == Overflow::kFail) return std::nullopt;
  return Truncate(static_cast<uint64_t>(wanted), width, is_signed);
}

}  // namespace shoal::bits
