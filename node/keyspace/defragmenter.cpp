#include "node/keyspace/defragmenter.h"

#include <algorithm>

#include "common/base/log.h"
#include "common/base/numbers.h"

namespace shoal {
namespace {

constexpr Milliseconds kLookPause{100};
constexpr Seconds kLongestRest{10};

uint64_t WasteIn(const HeapSizes& heap) {
  return heap.active - std::min(heap.allocated, heap.active);
}

}  // namespace

Microseconds Defragmenter::Work() {
  if (!settings_.enabled && effort_ > 0) EndPass();
  if (settings_.enabled) BeginIfDue();
  if (effort_ == 0) return kLookPause;

  const auto judge = [this](const void* block, size_t /*size*/) {
    const bool moves = Compaction::Helps(block);
    ++(moves ? statistics_.moved_blocks : statistics_.kept_blocks);
    return moves;
  };
  const SteadyTime start = clock_.Steady();
  bool has_more = true;
  {
    const Compaction compaction;
    do {
      has_more = Advance(judge);
    } while (has_more && clock_.Steady() < start + Keyspace::kDutyStep);
  }
  const auto pause = (clock_.Steady() - start) * (100 - effort_) / effort_;
  if (!has_more) EndPass();
  return std::min<Microseconds>(std::chrono::duration_cast<Microseconds>(pause), kLookPause);
}

bool Defragmenter::Advance(BlockVisitor visit) {
  Database& database = keyspace_[database_];
  if (!large_values_.empty()) {
    auto& [key, position] = large_values_.front();
    Entry* entry = database.store().Find(database.Locate(key));
    if (entry == nullptr || !entry->WalkBlocks(position, visit)) large_values_.pop_front();
    return true;
  }

  if (slot_ < (keyspace_.cluster_mode() ? kSlotCount : 1)) {
    const auto begin_value = [&](Entry& entry) {
      BlockPosition position;
      if (entry.WalkBlocks(position, visit))
        large_values_.push_back({std::string(entry.key()), position});
    };
    if (!database.ShareStore()->WalkBlocks(Slot::Wrapping(slot_), position_, visit, begin_value)) {
      position_ = {};
      ++slot_;
    }
    return true;
  }

  slot_ = 0;
  if (++database_ == keyspace_.database_count()) database_ = 0;
  return database_ != 0;
}

Microseconds Defragmenter::time_in_pass() const {
  return effort_ > 0 ? std::chrono::duration_cast<Microseconds>(clock_.Steady() - began_at_)
                     : Microseconds(0);
}

int Defragmenter::EffortFor(const HeapSizes& heap) const {
  const auto percent = static_cast<int64_t>(WasteIn(heap) * 100 / heap.allocated);
  const auto [enabled, least_waste, lower, upper, least_effort, most_effort] = settings_;
  if (WasteIn(heap) < least_waste || percent < lower) return 0;
  if (percent >= upper) return most_effort;
  return static_cast<int>(least_effort +
                          ((most_effort - least_effort) * (percent - lower) / (upper - lower)));
}

// A pass is taken to its end, and its effort never falls, or the last of it would take for ever.
void Defragmenter::BeginIfDue() {
  const SteadyTime now = clock_.Steady();
  if (now < next_look_at_) return;
  next_look_at_ = now + kLookPause;
  const HeapSizes heap = keyspace_.memory().Measure();
  const int wanted = EffortFor(heap);
  if (effort_ == 0 && wanted > 0) {
    began_at_ = now;
    waste_before_ = WasteIn(heap);
    Log(LogLevel::kVerbose, "Defragmenting, with {} of waste", FormatByteCount(waste_before_));
  }
  effort_ =
      std::min(std::max(effort_, wanted), std::max(settings_.least_effort, settings_.most_effort));
}

void Defragmenter::EndPass() {
  statistics_.time += time_in_pass();
  ++statistics_.passes;
  effort_ = 0;
  const uint64_t waste = WasteIn(keyspace_.memory().Measure());
  Log(LogLevel::kVerbose, "Defragmented, leaving {} of waste", FormatByteCount(waste));
  // What is left may be in blocks that are no data.
  const bool has_gained = waste < waste_before_ - (waste_before_ / 16);
  rest_ = has_gained || !settings_.enabled
              ? Milliseconds(0)
              : std::clamp<Milliseconds>(2 * rest_, kLookPause, kLongestRest);
  next_look_at_ = clock_.Steady() + rest_;
}

}  // namespace shoal
