// Hash slots: the 16384 parts into which a cluster divides its keys.
#pragma once

#include <compare>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

namespace shoal {

inline constexpr size_t kSlotCount = 16384;

// Always a valid slot.
class Slot {
 public:
  constexpr Slot() = default;

  static constexpr std::optional<Slot> FromNumber(int64_t number) {
    if (number < 0 || number >= int64_t{kSlotCount}) return std::nullopt;
    return Wrapping(number);
  }
  static constexpr Slot Wrapping(size_t number) { return Slot(number % kSlotCount); }

  // The CRC16 of the key, or of the hash tag in it: what stands in its first {braces}, if anything.
  static Slot OfKey(std::string_view key);

  constexpr uint16_t number() const { return number_; }
  constexpr auto operator<=>(const Slot&) const = default;

 private:
  constexpr explicit Slot(size_t number) : number_(static_cast<uint16_t>(number)) {}

  uint16_t number_ = 0;
};

// Both ends are included.
struct SlotRange {
  Slot first;
  Slot last;

  constexpr size_t size() const { return last.number() - first.number() + size_t{1}; }
  constexpr bool operator==(const SlotRange&) const = default;

  static constexpr std::optional<SlotRange> FromNumbers(int64_t first, int64_t last) {
    if (first < 0 || first > last || last >= int64_t{kSlotCount}) return std::nullopt;
    return SlotRange{Slot::Wrapping(first), Slot::Wrapping(last)};
  }
};

inline constexpr SlotRange kAllSlots{Slot(), Slot::Wrapping(kSlotCount - 1)};

}  // namespace shoal
