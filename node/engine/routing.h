// Puts a request, or a transaction, to the cluster's router, and counts what each slot serves.
#pragma once

#include <optional>
#include <vector>

#include "node/engine/client.h"
#include "node/engine/command_table.h"
#include "node/engine/slot_router.h"
#include "node/keyspace/keyspace.h"

namespace shoal {

struct Request {
  resp::Arguments arguments;
  Command* command = nullptr;  // Null if there is no such command.
  CommandFlags flags;          // Of the command, as they hold for these arguments.
  bool follows_write = false;  // Of the same script.
  Key first_key;  // Its name is null if there is none, or if it is not at a fixed place.
};

struct SlotTraffic {
  uint64_t requests = 0;
  Microseconds time{};
  uint64_t bytes_in = 0;
  uint64_t bytes_out = 0;
};

class Routing : Pinned {
 public:
  Routing(const SlotRouter& router, Keyspace& keyspace) : router_(router), keyspace_(keyspace) {}

  // Of a request that has keys. If it is to be queued, they join those of the transaction.
  Status Admit(Client& client, const Request& request, WallTime now);
  Status Admit(const Client& client, const Transaction& transaction, WallTime now);
  // Of a request that is waiting for its keys, which are therefore missing.
  Status AdmitBlocked(const Client& client, const Request& request) const;

  // Of the keys that were admitted last.
  std::optional<Slot> slot() const { return slot_; }

  // Before each request, and after it. It counts for the slot that it was admitted to, if any.
  void BeginRequest() { slot_.reset(); }
  void CountRequest(resp::Arguments arguments, Microseconds time, uint64_t reply_size);
  const SlotTraffic& TrafficOf(Slot slot) const { return traffic_[slot.number()]; }
  void ResetTraffic(const SlotSet& slots);

 private:
  const SlotRouter& router_;
  Keyspace& keyspace_;
  std::optional<Slot> slot_;
  std::vector<SlotTraffic> traffic_{kSlotCount};
};

}  // namespace shoal
