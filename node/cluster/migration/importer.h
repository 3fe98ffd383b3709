// The target's side of moving slots. It confirms a mark once its AOF and every replica that could
// be promoted have the data up to there.
//
// To confirm the last mark is a promise: the source may release at any time, so from then on the
// keys are dropped only on the source's word.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "node/cluster/lease.h"
#include "node/cluster/migration/carrier.h"
#include "node/cluster/migration/strays.h"

namespace shoal::wire {
class Receipt;
class Transfer;
}  // namespace shoal::wire

namespace shoal::cluster {

class Importer {
 public:
  Importer(const Situation& situation, const Lease& lease, ImportCarrier& carrier, Strays& strays)
      : with_(situation), lease_(lease), carrier_(carrier), strays_(strays) {}

  void Tick();
  // After each event.
  void Review();
  void OnTransfer(const NodeId& source, const wire::Transfer& transfer);

  // The slots that are on their way here.
  SlotSet Incoming() const;
  // Those that it has promised to take. Requests for them wait, since the source may redirect its
  // clients before the word has come here.
  const SlotSet& promised() const { return promised_; }

 private:
  struct Import {
    NodeId source;
    SlotSet slots;
    uint64_t bytes = 0;
    std::string ticket;
    SteadyTime heard_at;
    Membership::Revision checked_at = 0;  // That the source is the owner.
    Mark confirmed;
    std::string waits_for;
    int64_t replicated = 0;  // By the replica that it waits for.
  };
  using Imports = std::map<TransferId, Import>;

  void OnOffer(const NodeId& source, const wire::Transfer& offer);
  std::optional<Setback> FindObjection(const NodeId& source, const SlotSet& slots) const;
  bool IsOwner(const NodeId& node, const SlotSet& slots) const;
  // Tells whether it goes on.
  bool Advance(TransferId id, Import& import);
  std::optional<NodeId> FindLaggard(int64_t offset) const;
  std::string DescribeWaitFor(const NodeId& laggard) const;
  void End(TransferId id, bool is_called_off = false);
  void Report(TransferId id, const Import& import) const;
  void Refuse(const NodeId& source, TransferId id, const Setback& setback) const;

  Situation with_;
  const Lease& lease_;
  ImportCarrier& carrier_;
  Strays& strays_;
  Imports imports_;
  SlotSet promised_;
  std::map<NodeId, SteadyTime> replicas_seen_at_;  // Linked and well, as far as this node knows.
};

}  // namespace shoal::cluster
