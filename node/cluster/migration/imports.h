// Carries out the Importer's part. A source's stream is an ordinary connection that has answered
// a ticket, so its commands reach the keys, the AOF and the replicas as any other writes do. The
// slots are hidden meanwhile. This also frees the keys of slots that are to be discarded.
#pragma once

#include <functional>
#include <map>
#include <string>

#include "node/cluster/migration/carrier.h"
#include "node/cluster/node_parts.h"
#include "node/engine/call.h"

namespace shoal::cluster {

class Imports final : public ImportCarrier, private ChangeObserver {
 public:
  // `review` is called from the loop when there may be news for the Importer.
  Imports(const NodeParts& node, std::function<void()> review);
  ~Imports() override;

  Status CheckRoom(uint64_t bytes) const override;
  std::string Begin(TransferId id) override;
  Standing StandingOf(TransferId id) const override;
  void End(TransferId id) override;
  std::optional<int64_t> OffsetOf(const NodeId& replica) const override;
  SlotSet Occupied(const SlotSet& slots) const override;
  void Discard(const SlotSet& slots) override;

  const SlotSet& discarded() const { return discarded_; }

  // CLUSTER IMPORT.
  void Serve(Call& call);

 private:
  struct Intake {
    std::string ticket;
    std::optional<ClientId> client;
    Standing standing;
    uint64_t aof_offset = 0;  // Of its mark.
  };
  using Intakes = std::map<TransferId, Intake>;

  void Admit(Call& call, std::string_view password);
  void TakeMark(TransferId id, Intake& intake, Mark mark);
  void WatchMark(TransferId id, uint32_t number, Microseconds pause);
  void WatchMemory(TransferId id);
  void SetBack(Intake& intake, Setback setback);
  Intakes::iterator IntakeOf(const Client& client);
  void FreeSome();

  void AfterChange(DatabaseIndex /*database*/, const Key& /*key*/,
                   const Event& /*event*/) override {}
  void BeforeFlush(DatabaseIndex database) override;

  NodeParts with_;
  std::function<void()> review_;
  Intakes intakes_;
  SlotSet discarded_;  // And not empty yet.
};

}  // namespace shoal::cluster
