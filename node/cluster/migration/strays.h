// The keys that a primary has of other shards' slots: those that have been handed over, and those
// of an import whose end it has missed. It cannot tell the two apart, nor whether a release is
// pending, so it drops them only when their owner says that it serves them and is not giving them
// away.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "node/cluster/migration/carrier.h"
#include "node/cluster/situation.h"

namespace shoal::wire {
class Assurance;
}  // namespace shoal::wire

namespace shoal::cluster {

class Strays {
 public:
  Strays(const Situation& situation, ImportCarrier& carrier)
      : with_(situation), carrier_(carrier) {}

  // The incoming slots have keys that are no strays.
  void Tick(const SlotSet& incoming);
  // After each event.
  void Review();
  void OnAssurance(const NodeId& owner, const wire::Assurance& assurance);
  // An import begins, so an answer that is on its way may be about other keys.
  void WithdrawInquiry() { inquiry_.reset(); }

 private:
  struct Inquiry {
    uint64_t id;
    SlotSet slots;
  };

  void TidyOpenings();

  Situation with_;
  ImportCarrier& carrier_;
  std::optional<Inquiry> inquiry_;
  std::optional<Membership::Revision> reviewed_revision_;
  std::vector<Slot> contested_;  // Its own, which some shard has open.
};

// The slots of other shards, but for those that are open here.
SlotSet HiddenSlots(const Membership& membership);

}  // namespace shoal::cluster
