#include "node/keyspace/reclaimer.h"

#include <algorithm>
#include <atomic>
#include <mutex>

#include "common/base/background_thread.h"
#include "node/containers/allocator.h"
#include "node/keyspace/key_store.h"
#include "node/keyspace/weight.h"

namespace shoal {
namespace {

// Below that, handing a value to a thread costs more than freeing it.
constexpr size_t kWeightFreedInBackground = size_t{16} << 10;

}  // namespace

// A large value takes seconds to free. What is gone of it has left the allocator's count, and so
// must leave this one too.
struct Reclaimer::Ledger {
  std::mutex mutex;
  Counts counts;
  const volatile uint64_t* freed_by_thread = nullptr;  // While it is at a job.
  uint64_t freed_before_job = 0;
  std::atomic<size_t> jobs = 0;
};

Reclaimer::Reclaimer() : ledger_(std::make_shared<Ledger>()) {}
Reclaimer::~Reclaimer() = default;

void Reclaimer::Free(std::shared_ptr<KeyStore> store, uint64_t bytes, Freeing freeing) {
  if (store->size() == 0 || (freeing == Freeing::kNow && store.use_count() == 1)) return;
  store->set_receipt(Accept(store->size(), bytes));
  HandBack(std::move(store));
}

void Reclaimer::HandBack(std::shared_ptr<KeyStore> store) {
  if (store->has_receipt() && store.use_count() == 1) FreeInBackground(std::move(store), nullptr);
}

Reclaimer::Counts Reclaimer::counts() const {
  const std::scoped_lock lock(ledger_->mutex);
  Counts counts = ledger_->counts;
  if (const volatile uint64_t* freed = ledger_->freed_by_thread)
    counts.pending_bytes -= std::min(*freed - ledger_->freed_before_job, counts.pending_bytes);
  return counts;
}

void Reclaimer::ResetStatistics() {
  const std::scoped_lock lock(ledger_->mutex);
  ledger_->counts.freed_keys = 0;
}

void Reclaimer::FreeIfLargeInBackground(Entry::Owned entry) {
  const size_t weight = WeightOf(*entry);
  if (weight >= kWeightFreedInBackground && ledger_->jobs < kLongestQueue)
    FreeInBackground(std::move(entry), Accept(1, weight));
}

std::shared_ptr<void> Reclaimer::Accept(uint64_t keys, uint64_t bytes) {
  accepted_bytes_ += bytes;
  const auto settle = [ledger = ledger_, keys, bytes](void* /*ledger*/) {
    const std::scoped_lock lock(ledger->mutex);
    ledger->freed_by_thread = nullptr;
    ledger->counts.freed_keys += keys;
    ledger->counts.pending_keys -= keys;
    ledger->counts.pending_bytes -= bytes;
  };
  const std::scoped_lock lock(ledger_->mutex);
  ledger_->counts.pending_bytes += bytes;
  ledger_->counts.pending_keys += keys;
  return {ledger_.get(), settle};
}

void Reclaimer::FreeInBackground(std::shared_ptr<void> garbage, std::shared_ptr<void> receipt) {
  if (!thread_) thread_ = std::make_unique<BackgroundThread>("shoal-free");
  ++ledger_->jobs;
  thread_->Run(
      [&ledger = *ledger_, garbage = std::move(garbage), receipt = std::move(receipt)]() mutable {
        {
          const std::scoped_lock lock(ledger.mutex);
          ledger.freed_by_thread = &FreedByThisThread();
          ledger.freed_before_job = *ledger.freed_by_thread;
        }
        garbage.reset();
        EmptyCacheOfThisThread();
        --ledger.jobs;
      });
}

}  // namespace shoal
