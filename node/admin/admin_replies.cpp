#include "node/admin/admin_replies.h"

namespace shoal {

void WriteSlots(std::span<const SlotRange> ranges, WireSlots& message) {
  for (const auto [first, last] : ranges) {
    admin::SlotRange& range = *message.Add();
    range.set_first(first.number());
    range.set_last(last.number());
  }
}

Result<SlotSet, AdminError> ReadSlots(const WireSlots& message) {
  SlotSet slots;
  for (const admin::SlotRange& wanted : message) {
    const auto range = SlotRange::FromNumbers(wanted.first(), wanted.last());
    if (!range) {
      return Invalid(fmt::format("{}-{} is not a range of slots, which are 0 to {}", wanted.first(),
                                 wanted.last(), kSlotCount - 1));
    }
    slots.Add(*range);
  }
  if (slots.empty()) return Invalid("no slots are named");
  return slots;
}

}  // namespace shoal
