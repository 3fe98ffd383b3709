// The keys that a primary has of other shards' slots: those that have been handed over, and those
// of an import whose end it has missed. It cannot tell the two apart, nor whether a release is
// pending, so it drops them only when their owner says that it serves them and is not giving them
// away.
//
// Keys that may be the only copy are never dropped. Their slot is opened as stranded, for an
// operator.
#pragma once

#include <cstdint>
#include <optional>

#include "node/cluster/migration/carrier.h"
#include "node/cluster/situation.h"

namespace shoal::wire {
class Assurance;
class Inquiry;
}  // namespace shoal::wire

namespace shoal::cluster {

class Strays {
 public:
  Strays(const Situation& situation, ImportCarrier& carrier);

  // The incoming slots have keys that are no strays.
  void Tick(const SlotSet& incoming);
  // After each event.
  void Review();
  // The node serves the slots that are kept, and is not giving them away.
  void OnInquiry(const NodeId& asker, const wire::Inquiry& inquiry, const SlotSet& kept) const;
  void OnAssurance(const NodeId& owner, const wire::Assurance& assurance);

  // An import begins, so an answer that is on its way may be about other keys.
  void WithdrawInquiry() { inquiry_.reset(); }
  void NoteArrival(const SlotSet& slots) { arrived_ = arrived_ | slots; }

 private:
  struct Inquiry {
    uint64_t id;
    SlotSet slots;
  };

  void Strand(const SlotSet& slots, std::string_view reason);
  void TidyOpenings();

  Situation with_;
  ImportCarrier& carrier_;
  std::optional<Inquiry> inquiry_;
  SlotSet arrived_;  // Since the start.
  // As of the last review.
  Membership::Revision roster_revision_ = 0;
  SlotMap slots_;
};

// The slots of other shards, but for those that are open here.
SlotSet HiddenSlots(const Membership& membership);

}  // namespace shoal::cluster
