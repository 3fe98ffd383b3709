// Whether the data can take a request now. It cannot while it is being loaded, or is stale; and a
// write may be refused, or have to wait, because of memory, the disk, a snapshot, replication or a
// shutdown. What a primary sends is never refused, but waits.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "node/engine/client.h"
#include "node/engine/command_table.h"
#include "node/engine/routing.h"
#include "node/keyspace/keyspace.h"

namespace shoal {

class Availability : Pinned {
 public:
  // Each decides without regard to the others. Of several refusals, the first one's is given.
  enum class Party : uint8_t {
    kRestart,
    kAppendOnlyFile,
    kDump,
    kReplicas,
    kReadOnly,
    kLink,
    kFailover,
    kShutdown,
    kEviction,
    kCount
  };

  Availability(Keyspace& keyspace, const Clients& clients)
      : keyspace_(keyspace), clients_(clients) {}

  void Allow(Party party) { Decide(party, {}); }
  void DelayWrites(Party party) { Decide(party, {.delays = true}); }
  // Nothing at all enters the effect stream then: no expiry, and no published message.
  void FreezeWrites(Party party) { Decide(party, {.delays = true, .freezes = true}); }
  // With this reply.
  void RefuseWrites(Party party, std::string error) {
    Decide(party, {.refusal = std::move(error)});
  }

  // Refuses every command that has none of the flags.
  void WithholdData(Party party, std::string error, CommandFlags exempt) {
    Decide(party, {.freezes = true, .refusal = std::move(error), .exempt = exempt});
  }

  // Requests for some slots wait while those change hands, or MIGRATE has their keys in hand. So do
  // writes that name no key. Outside cluster mode all keys are in slot 0.
  enum class Holder : uint8_t { kHandover, kMigrate, kCount };
  struct Hold {
    SlotSet writes;
    SlotSet all;

    bool operator==(const Hold&) const = default;
  };
  const Hold& HoldOf(Holder holder) const { return holds_.at(static_cast<size_t>(holder)); }
  void HoldSlots(Holder holder, const Hold& hold);

  // For a write that no client has sent: its refusal, or else whether it can be made now.
  Result<bool> IsReadyToWrite(Slot slot) const;

  // A replica leaves expiry to its primary.
  bool is_replica() const { return is_replica_; }
  void set_replica(bool is_replica) { is_replica_ = is_replica; }
  bool freezes_writes() const { return freezes_; }
  // Whether nothing may be removed for having expired.
  bool is_frozen() const { return is_replica_ || freezes_; }

  // If so, there is no need to ask the two questions below.
  bool is_unrestricted() const {
    return !restricts_ && !holds_slots_ && !keyspace_.memory().is_exhausted() &&
           !keyspace_.is_loading() && keyspace_.changes().barrier() == nullptr;
  }
  Status Admit(const Client& client, CommandFlags flags) const;
  // Of a request that is about to run. If it has to wait, the client is delayed.
  bool Delays(Client& client, const Request& request);
  // Of one that cannot wait: whether any of its keys is in a slot that is held.
  bool IsHeld(const Client& client, const Request& request) const {
    return holds_slots_ && IsHeld(keyspace_[client.session.database], request);
  }
  // Has each delayed client try again.
  void WakeDelayed();

 private:
  struct Decision {
    bool delays = false;
    bool freezes = false;
    std::string refusal;
    std::optional<CommandFlags>
        exempt;  // If any, the refusal is of all others, not only of writes.

    bool operator==(const Decision&) const = default;
  };

  void Decide(Party party, Decision decision);
  bool IsHeld(Slot slot, bool writes) const;
  bool IsHeld(const Database& database, const Request& request) const;
  bool IsReadyFor(const Client& client, DatabaseIndex index, const Request& request);

  Keyspace& keyspace_;
  const Clients& clients_;
  std::array<Decision, static_cast<size_t>(Party::kCount)> decisions_;
  std::array<Hold, static_cast<size_t>(Holder::kCount)> holds_;
  bool holds_slots_ = false;
  bool delays_ = false;
  bool freezes_ = false;
  bool is_replica_ = false;
  bool restricts_ = false;
  std::vector<ClientId> delayed_;
};

}  // namespace shoal
