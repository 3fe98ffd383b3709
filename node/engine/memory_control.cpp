#include "node/engine/memory_control.h"

#include <algorithm>
#include <cmath>

namespace shoal {
namespace {

// It finds what other threads have done, and what connections hold.
constexpr Milliseconds kMeasurePause{100};
constexpr Milliseconds kWatchPause{10};

// By how much writes may outrun evictions before they wait.
constexpr int64_t kSlackShare = 32;
constexpr int64_t kLeastSlack = int64_t{256} << 10;

// Redis's scale.
Microseconds TimeFor(int tenacity) {
  if (tenacity == 100) return Microseconds::max();
  return Microseconds(tenacity <= 10 ? 50 * tenacity
                                     : std::lround(500 * std::pow(1.15, tenacity - 10)));
}

}  // namespace

MemoryControl::MemoryControl(const Parts& parts, Info& info)
    : with_(parts),
      settings_(parts.keyspace.memory_settings()),
      memory_(parts.keyspace.memory()),
      evictor_(parts.keyspace) {
  info.Add(Info::Section::kStats, [this](InfoFields& fields) {
    fields.Add("total_eviction_exceeded_time",
               (total_time_exceeded_ + time_exceeded()) / Milliseconds(1));
    fields.Add("current_eviction_exceeded_time", time_exceeded() / Milliseconds(1));
  });
  info.OnReset([this] { total_time_exceeded_ = {}; });
}

void MemoryControl::BeforeCommand() {
  if (relieve_) relieve_();
  if (Review() && !delays_writes_) Conclude(EvictDownTo(ceiling_, TimeFor(settings_.tenacity)));
}

Microseconds MemoryControl::Work() {
  if (!Review()) return kMeasurePause;
  if (const SteadyTime now = with_.clock.Steady(); now >= next_measure_at_) {
    next_measure_at_ = now + kMeasurePause;
    memory_.Measure();
  }
  const Progress progress = EvictDownTo(static_cast<int64_t>(obeyed_limit_), Keyspace::kDutyStep);
  Conclude(progress);
  if (progress == Progress::kReached || progress == Progress::kStuck) return kWatchPause;
  // Half of the time, or all that reads leave while writes wait.
  return delays_writes_ && progress == Progress::kOutOfTime ? Microseconds(0) : Keyspace::kDutyStep;
}

bool MemoryControl::Review() {
  const Availability& availability = with_.availability;
  const bool holds = settings_.limit != 0 && !with_.keyspace.is_loading() && !with_.pause.is_on() &&
                     !availability.freezes_writes() &&
                     !(availability.is_replica() && settings_.replica_ignores_limit);
  const bool is_new = std::exchange(obeyed_limit_, holds ? settings_.limit : 0) != settings_.limit;
  if (is_new || !holds) Publish(false, false, false);
  if (is_new && holds) {
    memory_.Measure();
    low_mark_.reset();
    ceiling_ = static_cast<int64_t>(obeyed_limit_);
  }
  return holds;
}

MemoryControl::Progress MemoryControl::EvictDownTo(int64_t goal, Microseconds time) {
  constexpr int kEvictionsBetweenLooks = 16;
  const auto fits = [&] {
    if (memory_.Estimate() > goal) memory_.MeasureIfDoubtful();
    return memory_.Estimate() <= goal;
  };
  // Most commands need an eviction or two, and no look at the clock.
  std::optional<SteadyTime> start;
  const auto taken = [&] {
    if (!start) start = with_.clock.Steady();
    return std::chrono::duration_cast<Microseconds>(with_.clock.Steady() - *start);
  };
  Progress progress = Progress::kReached;
  for (int count = 1; progress == Progress::kReached && !fits(); ++count) {
    const Evictor::Outcome outcome = evictor_.EvictOne();
    if (outcome == Evictor::Outcome::kNoCandidate) {
      progress = Progress::kStuck;
    } else if (outcome == Evictor::Outcome::kHeldUp) {
      progress = Progress::kHeldUp;
    } else if (count % kEvictionsBetweenLooks == 0 && taken() >= time) {
      progress = Progress::kOutOfTime;
    }
  }
  if (start) with_.latency.Record("eviction-cycle", with_.keyspace.now(), taken());
  return progress;
}

void MemoryControl::Conclude(Progress progress) {
  const auto limit = static_cast<int64_t>(obeyed_limit_);
  const int64_t used = std::max(memory_.Estimate(), limit);
  if (progress == Progress::kStuck) {
    low_mark_.reset();
    ceiling_ = limit;
    return Publish(true, false, true);
  }
  low_mark_ = std::min(low_mark_.value_or(used), used);
  ceiling_ = std::min(used, *low_mark_ + std::max(limit / kSlackShare, kLeastSlack));
  Publish(false, used > ceiling_, used > limit);
}

void MemoryControl::Publish(bool is_exhausted, bool delays_writes, bool is_exceeded) {
  memory_.set_exhausted(is_exhausted);
  constexpr auto kParty = Availability::Party::kEviction;
  if (std::exchange(delays_writes_, delays_writes) != delays_writes)
    delays_writes ? with_.availability.DelayWrites(kParty) : with_.availability.Allow(kParty);
  if (is_exceeded == exceeded_since_.has_value()) return;
  total_time_exceeded_ += time_exceeded();
  exceeded_since_ = is_exceeded ? std::optional(with_.clock.Steady()) : std::nullopt;
}

Microseconds MemoryControl::time_exceeded() const {
  return exceeded_since_
             ? std::chrono::duration_cast<Microseconds>(with_.clock.Steady() - *exceeded_since_)
             : Microseconds(0);
}

}  // namespace shoal
