// Finds how much each of some slots holds, in steps between commands.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "common/net/event_loop.h"
#include "node/keyspace/keyspace.h"

namespace shoal::cluster {

struct SlotWeight {
  Slot slot;
  uint64_t keys = 0;
  uint64_t bytes = 0;
};

// Calls back from the loop, with the slots in ascending order.
void WeighSlots(net::EventLoop& loop, const Clock& clock, Keyspace& keyspace, const SlotSet& slots,
                std::function<void(const std::vector<SlotWeight>&)> done);

}  // namespace shoal::cluster
