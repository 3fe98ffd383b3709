#include "clusterctl/model/observation.h"

#include <algorithm>

#include "common/base/numbers.h"

namespace shoal::ctl {

const admin::Member& Observation::self() const {
  const admin::Member* member = Find(view().node_id());
  return member != nullptr ? *member : admin::Member::default_instance();
}

const admin::Member* Observation::Find(const std::string& id) const {
  const auto found = std::ranges::find(view().members(), id, &admin::Member::id);
  return found == view().members().end() ? nullptr : &*found;
}

const admin::Member* Observation::PrimaryOf(const std::string& shard_id) const {
  for (const admin::Member& member : view().members()) {
    if (member.primary() && member.shard_id() == shard_id) return &member;
  }
  return nullptr;
}

Target TargetOf(const admin::Member& member) {
  return {{member.ip(), static_cast<uint16_t>(member.port())},
          static_cast<uint16_t>(member.admin_port())};
}

std::string WhyUnlinked(const admin::NodeStatus& replica) {
  const admin::Upstream& link = replica.upstream();
  if (link.state() == "sync")
    return fmt::format("it is in a full sync, and has received {}",
                       FormatByteCount(link.sync_received()));
  if (!link.error().empty()) return Printable(link.error());
  if (replica.loading()) return "it is loading its data";
  return link.state() == "handshake" ? "it is waiting for the primary to begin the sync"
                                     : "it is connecting";
}

SlotSet ToSlotSet(const SlotRanges& ranges) {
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

void Encode(const SlotSet& slots, SlotRanges& ranges) {
  for (const SlotRange range : slots.Ranges()) Encode(range, *ranges.Add());
}

}  // namespace shoal::ctl
