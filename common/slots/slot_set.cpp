#include "common/slots/slot_set.h"

#include <fmt/core.h>

namespace shoal {

SlotSet::SlotSet(std::span<const SlotRange> ranges) {
  for (const SlotRange range : ranges) Add(range);
}

void SlotSet::Add(SlotRange range) {
  // Shifting costs the same for any length.
  constexpr size_t kShortRange = 256;
  if (range.size() > kShortRange) {
    bits_ |= ~std::bitset<kSlotCount>() >> (kSlotCount - range.size()) << range.first.number();
  } else {
    for (size_t i = 0; i < range.size(); ++i) bits_[range.first.number() + i] = true;
  }
}

std::optional<Slot> SlotSet::First() const {
  return Slot::FromNumber(static_cast<int64_t>(bits_._Find_first()));
}

void SlotSet::ForEach(FunctionRef<void(Slot)> visit) const {
  for (size_t number = bits_._Find_first(); number < kSlotCount; number = bits_._Find_next(number))
    visit(Slot::Wrapping(number));
}

std::vector<SlotRange> SlotSet::Ranges() const {
  std::vector<SlotRange> ranges;
  ForEach([&](Slot slot) {
    if (!ranges.empty() && ranges.back().last.number() + 1 == slot.number()) {
      ranges.back().last = slot;
    } else {
      ranges.push_back({slot, slot});
    }
  });
  return ranges;
}

std::string SlotSet::ToString() const {
  std::string text;
  for (const SlotRange range : Ranges()) {
    if (!text.empty()) text += ',';
    text += shoal::ToString(range);
  }
  return text;
}

std::string ToString(SlotRange range) {
  if (range.size() == 1) return std::to_string(range.first.number());
  return fmt::format("{}-{}", range.first.number(), range.last.number());
}

}  // namespace shoal
