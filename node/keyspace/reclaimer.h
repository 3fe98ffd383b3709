// Frees what has left the keyspace, on a thread of its own where that is asked for and worth it,
// and keeps count of what has yet to be freed. Sizes are estimates.
#pragma once

#include <memory>

#include "common/base/pinned.h"
#include "node/keyspace/entry.h"
#include "node/keyspace/memory_settings.h"

namespace shoal {

class BackgroundThread;
class KeyStore;

class Reclaimer : Pinned {
 public:
  // While so many values wait for the thread, others are freed at once.
  static constexpr size_t kLongestQueue = 65536;

  struct Counts {
    uint64_t pending_bytes = 0;
    uint64_t pending_keys = 0;
    uint64_t freed_keys = 0;
  };

  Reclaimer();
  ~Reclaimer();

  void Free(Entry::Owned entry, Freeing freeing) {
    if (freeing == Freeing::kInBackground) FreeIfLargeInBackground(std::move(entry));
  }
  // If a snapshot shares the store, that has to hand it back at its end.
  void Free(std::shared_ptr<KeyStore> store, uint64_t bytes, Freeing freeing);
  void HandBack(std::shared_ptr<KeyStore> store);

  // All that it has ever been left to free later.
  uint64_t accepted_bytes() const { return accepted_bytes_; }
  Counts counts() const;
  void ResetStatistics();

 private:
  struct Ledger;

  void FreeIfLargeInBackground(Entry::Owned entry);
  // They are pending for as long as the receipt lives.
  std::shared_ptr<void> Accept(uint64_t keys, uint64_t bytes);
  void FreeInBackground(std::shared_ptr<void> garbage, std::shared_ptr<void> receipt);

  const std::shared_ptr<Ledger> ledger_;
  uint64_t accepted_bytes_ = 0;
  std::unique_ptr<BackgroundThread> thread_;
};

}  // namespace shoal
