// What the parts of the admin API share.
#pragma once

#include <functional>

#include "common/admin/admin_error.h"
#include "common/slots/slot_set.h"
#include "proto/node_admin.pb.h"

namespace shoal {

using WireSlots = google::protobuf::RepeatedPtrField<admin::SlotRange>;

void WriteSlots(std::span<const SlotRange> ranges, WireSlots& message);
// At least one.
Result<SlotSet, AdminError> ReadSlots(const WireSlots& message);

inline AdminError Invalid(std::string message) {
  return {AdminError::Kind::kInvalidRequest, std::move(message)};
}
inline AdminError Refused(std::string message) {
  return {AdminError::Kind::kRefused, std::move(message)};
}
inline AdminError NotInCluster() {
  return Refused("the node is not in cluster mode; start it with cluster-enabled yes");
}

template <typename Reply>
std::function<void(const Status&)> Acknowledge(const Respond<Reply>& respond) {
  return [respond](const Status& status) {
    status ? respond(Reply()) : respond(Refused(status.error().message));
  };
}

}  // namespace shoal
