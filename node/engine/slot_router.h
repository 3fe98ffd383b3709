// What the engine asks of the cluster before it runs a command that has keys.
#pragma once

#include "common/base/pinned.h"
#include "common/base/result.h"
#include "common/slots/slot.h"

namespace shoal {

class SlotRouter : Pinned {
 public:
  struct Keys {
    Slot first_slot;
    bool in_one_slot = true;
    bool written = false;
    bool are_channels = false;
    bool need_primary = false;  // A replica will not do.
  };

  virtual ~SlotRouter() = default;

  // Fails with the reply that the client gets instead: MOVED, CROSSSLOT or CLUSTERDOWN.
  virtual Status Admit(const Keys& keys) const = 0;
};

}  // namespace shoal
