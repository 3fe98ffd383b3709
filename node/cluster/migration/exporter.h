// The source's side of moving slots: it takes the jobs in its shard's ledger batch by batch.
//
// A batch is offered to the target, and streamed while it is served. Once a mark comes back
// quickly, writes to it pause and the last mark is sent. When the target holds that, the batch is
// released: a claim for the target goes into the ledger. That is a proposal, which a successor
// either adopts or, if it has not heard of it, voids with its term. Only when a majority has stored
// it does it go into the slot map. Up to the release a transfer can be given up; after it there is
// no way back.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "node/cluster/incumbency.h"
#include "node/cluster/lease.h"
#include "node/cluster/migration/carrier.h"

namespace shoal::wire {
class Receipt;
}  // namespace shoal::wire

namespace shoal::cluster {

class Exporter {
 public:
  // Of writes, for the last mark.
  static constexpr Seconds kLongestPause{2};
  // A transfer that gets nowhere for so long gives up its turn.
  static constexpr Seconds kLongestStall{20};

  Exporter(const Situation& situation, const Lease& lease, const Incumbency& incumbency,
           ExportCarrier& carrier)
      : with_(situation), lease_(lease), incumbency_(incumbency), carrier_(carrier) {}

  void Tick();
  // After each event.
  void Review();
  void OnReceipt(const NodeId& sender, const wire::Receipt& receipt);

  // The slots that the node serves, and is not giving away.
  SlotSet Kept() const;
  // The slots whose writes must wait. Null for none.
  const SlotSet* paused() const;
  // The slots that cannot even be read: a predecessor, or this node before a restart, has released
  // them, and may have gone on to hand them over.
  const SlotSet& withheld() const { return withheld_; }
  // Those that are released and not yet handed over.
  const SlotSet& pending() const { return pending_; }
  // What a running job waits for, or is trying again after; mostly empty.
  std::string TroubleOf(JobId job) const;

 private:
  struct Transfer {
    enum class Stage : uint8_t { kOffered, kStreaming, kPaused, kReleased };

    TransferId id;
    JobId job;
    Epoch term;
    NodeId target;
    ExportCarrier::Batch batch;
    SteadyTime heard_at;
    SteadyTime advanced_at;
    Stage stage = Stage::kOffered;
    uint32_t mark = 0;  // The latest that has been sent.
    SteadyTime marked_at;
    std::string waits_for;
    uint64_t sent_bytes = 0;
    int64_t replicated = 0;  // By the replica that the target waits for.
  };
  // Of a job whose last transfer has failed.
  struct Retries {
    SteadyTime since;
    SteadyTime next;
    Milliseconds pause{};
    std::string cause;
  };

  // A lease is not enough. A primary that has yielded may get one from voters that are new, and so
  // know nothing of the votes for its successor.
  bool has_mandate() const { return with_.now < incumbency_.mandate_end(); }
  bool is_serving() const { return with_.data.is_ready && has_mandate(); }
  void FindPending();
  void HandOver();
  void BeginNext();
  void Begin(const Job& job);
  Status CheckOn(const Transfer& transfer) const;
  void WatchProgress(Transfer& transfer);
  void SendMark(Transfer& transfer, bool is_last);
  void Release(Transfer& transfer);
  void CallOff();
  void SetBack(JobId id, const Setback& setback);
  void Remind(const Transfer& transfer) const;

  Situation with_;
  const Lease& lease_;
  const Incumbency& incumbency_;
  ExportCarrier& carrier_;
  std::optional<Transfer> transfer_;
  JobId last_job_{};
  std::map<JobId, Retries> retries_;

  std::optional<Membership::Revision> reviewed_revision_;
  SlotSet pending_;
  bool has_pending_ = false;
  SlotSet withheld_;
  std::optional<SteadyTime> heirless_since_;
};

}  // namespace shoal::cluster
