#include "clusterctl/observation.h"

namespace shoal::ctl {

const admin::Member& Observation::self() const {
  for (const admin::Member& member : view().members()) {
    if (member.id() == view().node_id()) return member;
  }
  return admin::Member::default_instance();
}

SlotSet ToSlotSet(const google::protobuf::RepeatedPtrField<admin::SlotRange>& ranges) {
  SlotSet slots;
  for (const admin::SlotRange& message : ranges) {
    if (const auto range = SlotRange::FromNumbers(message.first(), message.last()))
      slots.Add(*range);
  }
  return slots;
}

void Encode(SlotRange range, admin::SlotRange& message) {
  message.set_first(range.first.number());
  message.set_last(range.last.number());
}

}  // namespace shoal::ctl
