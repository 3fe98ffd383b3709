// What the engine asks of the cluster before it runs a command that has keys.
#pragma once

#include "common/base/pinned.h"
#include "common/base/result.h"
#include "common/slots/slot.h"

namespace shoal {

class SlotRouter : Pinned {
 public:
  // It matters only in a slot that is open for moving key by key.
  struct Presence {
    bool some_are_here = false;
    bool some_are_missing = false;
    bool are_several = false;
  };
  struct Keys {
    Slot first_slot;
    bool in_one_slot = true;
    bool written = false;
    bool are_channels = false;
    bool need_primary = false;  // A replica will not do.
    bool is_asking = false;
    bool uses_tls = false;       // The client does, and is to be sent to such a port.
    bool are_moved = false;      // By MIGRATE.
    bool are_under_way = false;  // Of a script that has written, and is not to be left half done.
    Presence presence;
  };

  virtual ~SlotRouter() = default;

  virtual bool IsOpen(Slot slot) const = 0;
  // Fails with the reply that the client gets instead: MOVED, ASK, TRYAGAIN, CROSSSLOT or
  // CLUSTERDOWN.
  virtual Status Admit(const Keys& keys) const = 0;
};

}  // namespace shoal
