#include "node/cluster/migration/weighing.h"

#include <memory>

#include "node/keyspace/weight.h"

namespace shoal::cluster {
namespace {

constexpr Microseconds kWeighingStep{250};
// Buckets between two looks at the clock.
constexpr int kBucketsAtOnce = 16;

struct Weighing {
  net::EventLoop& loop;
  const Clock& clock;
  Keyspace& keyspace;
  std::function<void(const std::vector<SlotWeight>&)> done;
  std::vector<SlotWeight> weights;
  size_t next = 0;
  uint64_t cursor = 0;

  bool is_finished() const { return next == weights.size(); }

  void WeighBucket() {
    const KeyStore& store = keyspace[0].store();
    SlotWeight& weight = weights[next];
    cursor = store.ScanSlot(weight.slot, cursor,
                            [&](const Entry& entry) { weight.bytes += WeightOf(entry); });
    if (cursor != 0) return;
    weight.keys = store.CountIn(weight.slot);
    ++next;
  }
};

void Continue(const std::shared_ptr<Weighing>& weighing) {
  weighing->loop.Post([weighing] {
    const SteadyTime end = weighing->clock.Steady() + kWeighingStep;
    while (!weighing->is_finished() && weighing->clock.Steady() < end) {
      for (int i = 0; i < kBucketsAtOnce && !weighing->is_finished(); ++i) weighing->WeighBucket();
    }
    weighing->is_finished() ? weighing->done(weighing->weights) : Continue(weighing);
  });
}

}  // namespace

void WeighSlots(net::EventLoop& loop, const Clock& clock, Keyspace& keyspace, const SlotSet& slots,
                std::function<void(const std::vector<SlotWeight>&)> done) {
  const auto weighing =
      std::make_shared<Weighing>(Weighing{loop, clock, keyspace, std::move(done)});
  slots.ForEach([&](Slot slot) { weighing->weights.push_back({slot}); });
  Continue(weighing);
}

}  // namespace shoal::cluster
