// Frees what has left the keyspace, on a thread of its own where that is asked for and worth it,
// and keeps count of what has yet to be freed. Sizes are estimates.
#pragma once

#include <atomic>
#include <memory>

#include "common/base/pinned.h"
#include "node/keyspace/entry.h"
#include "node/keyspace/memory_settings.h"

namespace shoal {

class BackgroundThread;
class KeyStore;

class Reclaimer : Pinned {
 public:
  Reclaimer();
  ~Reclaimer();

  void Free(Entry::Owned entry, Freeing freeing) {
    if (freeing == Freeing::kInBackground) FreeIfLargeInBackground(std::move(entry));
  }
  // If a snapshot shares the store, that has to hand it in again at its end.
  void Free(std::shared_ptr<KeyStore> store, Freeing freeing);

  // All that it has ever been left to free later.
  uint64_t accepted_bytes() const { return accepted_bytes_; }
  uint64_t pending_bytes() const { return totals_->pending_bytes; }
  uint64_t pending_keys() const { return totals_->pending_keys; }
  uint64_t freed_keys() const { return totals_->freed_keys; }
  void ResetStatistics() { totals_->freed_keys = 0; }

 private:
  struct Totals {
    std::atomic<uint64_t> pending_bytes;
    std::atomic<uint64_t> pending_keys;
    std::atomic<uint64_t> freed_keys;
  };

  void FreeIfLargeInBackground(Entry::Owned entry);
  // They are pending for as long as the receipt lives.
  std::shared_ptr<void> Accept(uint64_t keys, uint64_t bytes);
  void FreeInBackground(std::shared_ptr<void> garbage, std::shared_ptr<void> receipt);

  const std::shared_ptr<Totals> totals_ = std::make_shared<Totals>();
  uint64_t accepted_bytes_ = 0;
  std::unique_ptr<BackgroundThread> thread_;
};

}  // namespace shoal
