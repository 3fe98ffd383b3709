#include "common/slots/slot_set.h"

#include <fmt/core.h>

namespace shoal {

void SlotSet::Add(SlotRange range) {
  bits_ |= ~std::bitset<kSlotCount>() >> (kSlotCount - range.size()) << range.first.number();
}

std::optional<Slot> SlotSet::First() const {
  if (empty()) return std::nullopt;
  size_t number = 0;
  while (!bits_[number]) ++number;
  return Slot::Wrapping(number);
}

std::vector<SlotRange> SlotSet::Ranges() const {
  std::vector<SlotRange> ranges;
  for (size_t number = 0; number < kSlotCount; ++number) {
    if (!bits_[number]) continue;
    const Slot slot = Slot::Wrapping(number);
    if (number > 0 && bits_[number - 1]) {
      ranges.back().last = slot;
    } else {
      ranges.push_back({slot, slot});
    }
  }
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
