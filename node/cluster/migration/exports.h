// Carries out the Exporter's transfers: weighs a job's slots, takes the snapshot of a batch,
// follows it with the batch's share of the effect stream, and counts how far each job has got.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <vector>

#include "node/cluster/cluster_settings.h"
#include "node/cluster/migration/carrier.h"
#include "node/cluster/migration/transfer_sender.h"
#include "node/cluster/migration/weighing.h"
#include "node/cluster/node_parts.h"
#include "node/persistence/snapshots.h"

namespace shoal::cluster {

class Exports final : public ExportCarrier, private EffectSink {
 public:
  // A batch has at least one slot, and at a low rate about a second's worth.
  static constexpr uint64_t kBatchBytes = uint64_t{16} << 20;

  struct Amount {
    uint64_t keys = 0;
    uint64_t bytes = 0;
  };
  struct Progress {
    Amount sent;
    Amount total;
  };

  // `review` is called from the loop when there is news for the Exporter.
  Exports(const NodeParts& node, const ClusterSettings& settings, std::function<void()> review);
  ~Exports() override { End(); }

  std::optional<Batch> ChooseBatch(const Job& job) override;
  void Begin(const Job& job, const SlotSet& slots, const NodeAddress& target,
             const std::string& ticket) override;
  void Send(Mark mark) override;
  Status status() const override { return status_; }
  std::optional<uint64_t> sent_bytes() const override;
  void End() override;

  // After each change of it.
  void Follow(const Ledger& ledger);
  Progress ProgressOf(const Job& job) const;

 private:
  struct Stream {
    uint64_t number;
    JobId job;
    SlotSet slots;
    Amount amount;
    std::shared_ptr<TransferSender> sender;
    Snapshots::Ticket snapshot = 0;
    bool has_begun = false;  // The snapshot.
  };

  void OnEffect(DatabaseIndex database, resp::Arguments command) override;
  bool IsAmong(Audience /*audience*/) const override { return true; }
  void PassChangesOn();
  // Unless that stream has ended since.
  void GiveUp(uint64_t number, const Error& cause);
  Amount AmountIn(const SlotSet& slots) const;

  NodeParts with_;
  const ClusterSettings& settings_;
  std::function<void()> review_;
  std::vector<Amount> weights_{kSlotCount};
  std::map<JobId, std::optional<Amount>> totals_;  // None while the job is being weighed.
  std::optional<Stream> stream_;
  uint64_t stream_count_ = 0;
  Status status_;
  ByteBuffer changes_;
  BackgroundThread reaper_{"shoal-reap"};
};

}  // namespace shoal::cluster
