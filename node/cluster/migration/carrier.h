// What the state machines that move slots ask of a node's data. No call waits, or calls back.
//
// A transfer is one attempt to move one batch of slots. Its stream has an image of the slots, then
// their changes, and marks among those. The last mark says that no change will follow.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "common/base/pinned.h"
#include "common/base/result.h"
#include "common/net/address.h"
#include "node/cluster/ledger.h"
#include "node/cluster/topology.h"

namespace shoal::cluster {

enum class TransferId : uint64_t {};

struct Mark {
  uint32_t number = 0;  // From 1.
  bool is_last = false;
};

struct Setback {
  std::string cause;
  bool is_for_good = false;  // Another attempt would fare no better.
};

// The source's side. It has one transfer at a time.
class ExportCarrier : Pinned {
 public:
  struct Batch {
    SlotSet slots;
    uint64_t bytes_left = 0;  // Of the job, this batch included.
  };

  virtual ~ExportCarrier() = default;

  // Of the slots that the job has left; none while they are being weighed.
  virtual std::optional<Batch> ChooseBatch(const Job& job) = 0;
  virtual void Begin(const Job& job, const SlotSet& slots, const NodeAddress& target,
                     const std::string& ticket) = 0;
  virtual void Send(Mark mark) = 0;
  virtual Status status() const = 0;
  // None while the snapshot has to queue.
  virtual std::optional<uint64_t> sent_bytes() const = 0;
  virtual void End() = 0;
};

// The target's side, and the keys that any primary has of other shards' slots.
class ImportCarrier : Pinned {
 public:
  struct Standing {
    std::optional<Setback> setback;
    Mark mark;           // The latest that has arrived, and is in the AOF if there is one.
    int64_t offset = 0;  // Of that, in the replication stream.
  };

  virtual ~ImportCarrier() = default;

  virtual Status CheckRoom(uint64_t bytes) const = 0;
  // Returns the ticket that admits the stream.
  virtual std::string Begin(TransferId id) = 0;
  virtual Standing StandingOf(TransferId id) const = 0;
  // Nothing more is applied. The keys stay.
  virtual void End(TransferId id) = 0;
  // How much of the replication stream the node has; none unless it is connected as a replica.
  virtual std::optional<int64_t> OffsetOf(const NodeId& replica) const = 0;

  // Those of the slots that have keys here, or are being emptied.
  virtual SlotSet Occupied(const SlotSet& slots) const = 0;
  virtual void Discard(const SlotSet& slots) = 0;
};

struct Carriers {
  ExportCarrier& exports;
  ImportCarrier& imports;
};

}  // namespace shoal::cluster
