// Holds the reply to a write until the effects up to that write are durable, and with it whatever
// follows on the same connection. Reads of other clients pass. Offsets count the bytes of the
// effects; while nothing records those, the gate stands open.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "node/engine/client.h"

namespace shoal {

class ReplyGate : Pinned {
 public:
  explicit ReplyGate(const Clients& clients) : clients_(clients) {}

  // For whoever records the effects.
  uint64_t end() const { return end_; }
  void Extend(size_t bytes) { end_ += bytes; }
  void set_replicated_end(int64_t offset) { replicated_end_ = offset; }
  void OpenUpTo(uint64_t offset);
  // Each reply that is held, and no error already, becomes this one, for writes that may never be
  // durable.
  void FailHeld(std::string_view error);

  // After each write, with the place of its reply in the client's output.
  void Pass(Client& client, uint64_t reply_start, uint64_t reply_end) {
    client.last_write_offset = end_;
    client.last_replicated_offset = replicated_end_;
    if (end_ > open_up_to_ && reply_end > reply_start) Hold(client, {end_, reply_start, reply_end});
  }

 private:
  void Hold(Client& client, const Client::HeldReply& reply);

  const Clients& clients_;
  uint64_t end_ = 0;
  int64_t replicated_end_ = 0;
  uint64_t open_up_to_ = 0;
  std::vector<ClientId> waiting_;
};

}  // namespace shoal
