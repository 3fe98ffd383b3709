// A consumer group: how far it has read a stream, and which of its consumers has been given which
// entry without acknowledging it.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "common/base/clock.h"
#include "common/base/function_ref.h"
#include "node/containers/radix_tree.h"
#include "node/values/stream_id.h"

namespace shoal {

struct Consumer;

struct Pending {
  Consumer* owner = nullptr;
  WallTime delivered_at;
  int64_t deliveries = 1;

  Milliseconds IdleAt(WallTime now) const { return std::max(now - delivered_at, Milliseconds(0)); }
  int64_t NextDelivery() const { return deliveries < INT64_MAX ? deliveries + 1 : deliveries; }
};

// Returns whether to go on.
using PendingVisitor = FunctionRef<bool(StreamId, const Pending&)>;

struct Consumer {
  std::string_view name;  // Its key in the group.
  WallTime seen_at;
  std::optional<WallTime> served_at;  // When it last got an entry.
  RadixTree<Pending*> pending;

  void VisitPending(StreamId first, PendingVisitor visit) const;
};

class ConsumerGroup {
 public:
  using Consumers = std::map<std::string, Consumer, std::less<>>;

  ConsumerGroup Clone() const;

  const Consumers& consumers() const { return consumers_; }
  const RadixTree<Pending>& pending() const { return pending_; }

  void VisitPending(StreamId first, PendingVisitor visit) const;

  Consumer* FindConsumer(std::string_view name);
  // The name must be new.
  Consumer& AddConsumer(std::string_view name, WallTime now);
  // With its pending entries.
  void RemoveConsumer(Consumer& consumer);

  // Makes the entry pending for this consumer, whoever had it.
  Pending& Assign(StreamId id, Consumer& consumer);
  bool Acknowledge(StreamId id);

  StreamId last_delivered;
  // How many entries the stream has ever had up to that one, if deletions have not made it unknown.
  std::optional<int64_t> entries_read;

 private:
  Consumers consumers_;
  RadixTree<Pending> pending_;
};

}  // namespace shoal
