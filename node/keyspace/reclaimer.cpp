#include "node/keyspace/reclaimer.h"

#include "common/base/background_thread.h"
#include "node/containers/allocator.h"
#include "node/keyspace/key_store.h"
#include "node/keyspace/weight.h"

namespace shoal {
namespace {

// Below that, handing a value to a thread costs more than freeing it.
constexpr size_t kWeightFreedInBackground = size_t{16} << 10;

uint64_t EstimateWeight(const KeyStore& store) {
  constexpr size_t kSampleSize = 64;
  uint64_t weight = 0;
  if (store.size() <= kSampleSize) {
    store.ForEach([&](const Entry& entry) { weight += WeightOf(entry); });
    return weight;
  }
  Random random(store.size());
  for (size_t i = 0; i < kSampleSize; ++i) weight += WeightOf(store.Sample(random));
  return weight * store.size() / kSampleSize;
}

}  // namespace

Reclaimer::Reclaimer() = default;
Reclaimer::~Reclaimer() = default;

void Reclaimer::Free(std::shared_ptr<KeyStore> store, Freeing freeing) {
  const bool is_shared = store.use_count() > 1;
  if (store->size() == 0 || (freeing == Freeing::kNow && !is_shared)) return;
  if (!store->has_receipt()) store->set_receipt(Accept(store->size(), EstimateWeight(*store)));
  if (!is_shared) FreeInBackground(std::move(store), nullptr);
}

void Reclaimer::FreeIfLargeInBackground(Entry::Owned entry) {
  const size_t weight = WeightOf(*entry);
  if (weight >= kWeightFreedInBackground) FreeInBackground(std::move(entry), Accept(1, weight));
}

std::shared_ptr<void> Reclaimer::Accept(uint64_t keys, uint64_t bytes) {
  accepted_bytes_ += bytes;
  totals_->pending_bytes += bytes;
  totals_->pending_keys += keys;
  return {totals_.get(), [totals = totals_, keys, bytes](void* /*totals*/) {
            totals->freed_keys += keys;
            totals->pending_keys -= keys;
            totals->pending_bytes -= bytes;
          }};
}

void Reclaimer::FreeInBackground(std::shared_ptr<void> garbage, std::shared_ptr<void> receipt) {
  if (!thread_) thread_ = std::make_unique<BackgroundThread>("shoal-free");
  thread_->Run([garbage = std::move(garbage), receipt = std::move(receipt)]() mutable {
    garbage.reset();
    EmptyCacheOfThisThread();
  });
}

}  // namespace shoal
