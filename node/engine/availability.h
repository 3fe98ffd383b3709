// Whether the data can take a request now. It cannot while it is being loaded; and a write may be
// refused, or have to wait, because of the disk, a snapshot or a shutdown.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "node/engine/client.h"
#include "node/engine/command_table.h"
#include "node/keyspace/keyspace.h"

namespace shoal {

class Availability : Pinned {
 public:
  // Each decides on writes without regard to the others.
  enum class Party : uint8_t { kAppendOnlyFile, kDump, kShutdown };

  Availability(Keyspace& keyspace, const Clients& clients)
      : keyspace_(keyspace), clients_(clients) {}

  void AllowWrites(Party party) { Decide(party, {}); }
  void DelayWrites(Party party) { Decide(party, {.delays = true}); }
  // With this reply.
  void RefuseWrites(Party party, std::string error) {
    Decide(party, {.refusal = std::move(error)});
  }

  // If so, there is no need to ask the two questions below.
  bool is_unrestricted() const {
    return !restricts_writes_ && !keyspace_.is_loading() &&
           keyspace_.changes().barrier() == nullptr;
  }
  Status Admit(const Client& client, const Command& command) const;
  // Of a request that is about to run. If it has to wait, the client is delayed.
  bool Delays(Client& client, const Command& command, resp::Arguments arguments);
  // Has each delayed client try again.
  void WakeDelayed();

 private:
  struct Decision {
    bool delays = false;
    std::string refusal;

    bool operator==(const Decision&) const = default;
  };

  void Decide(Party party, Decision decision);
  bool IsReadyFor(const Client& client, const Command& command, resp::Arguments arguments);

  Keyspace& keyspace_;
  const Clients& clients_;
  std::array<Decision, 3> decisions_;
  bool restricts_writes_ = false;
  std::vector<ClientId> delayed_;
};

}  // namespace shoal
