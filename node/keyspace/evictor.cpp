#include "node/keyspace/evictor.h"

#include <algorithm>

namespace shoal {
namespace {

constexpr size_t kPoolSize = 32;
// So many evictions' samples are taken at once, to have their cache misses overlap.
constexpr size_t kEvictionsForEachSample = 8;

}  // namespace

Evictor::Outcome Evictor::EvictOne() {
  if (std::exchange(policy_, settings_.policy) != policy_) pool_.clear();
  if (policy_ == EvictionPolicy::kNone) return Outcome::kNoCandidate;
  while (true) {
    if ((pool_.empty() || evictions_until_sample_ == 0) && !Sample()) return Outcome::kNoCandidate;
    const Candidate best = pool_.back();
    pool_.pop_back();
    if (!StillStands(best)) continue;
    --evictions_until_sample_;
    return keyspace_[best.database].Evict(*best.entry) ? Outcome::kEvicted : Outcome::kHeldUp;
  }
}

bool Evictor::Sample() {
  const size_t population = FindSources();
  if (population == 0) return false;
  sampled_.clear();
  const bool is_by_deadline = policy_ == EvictionPolicy::kVolatileTtl;
  evictions_until_sample_ = is_by_deadline ? 1 : kEvictionsForEachSample;
  const size_t count = evictions_until_sample_ * (is_random() ? 1 : settings_.samples);
  if (is_by_deadline) {
    SampleEarliest();
  } else {
    settings_.evicts_only_volatile() ? SampleDeadlines(count) : SampleBuckets(count);
  }
  for (const Place& place : sampled_) Offer(place);
  return true;
}

size_t Evictor::FindSources() {
  sources_.clear();
  size_t total = 0;
  for (DatabaseIndex index = 0; index < keyspace_.database_count(); ++index) {
    const size_t count = keyspace_[index].CountEvictable();
    if (count > 0) sources_.push_back({index, total += count});
  }
  return total;
}

DatabaseIndex Evictor::PickDatabase() {
  const size_t rank = keyspace_.random().Below(sources_.back().end);
  return std::ranges::upper_bound(sources_, rank, {}, &Source::end)->database;
}

// A table is picked by its keys, and then kept by its buckets for each key. That makes all buckets
// equally likely, and so all keys.
void Evictor::SampleBuckets(size_t count) {
  constexpr size_t kUsualLoad = 4;
  Random& random = keyspace_.random();
  while (sampled_.size() < count) {
    buckets_.clear();
    while (buckets_.size() * kUsualLoad < count - sampled_.size()) {
      const DatabaseIndex database = PickDatabase();
      const KeyStore& store = keyspace_[database].store();
      const Slot slot = store.PickSlot(random, keyspace_.hidden());
      const HashTable<Entry>& table = store.table(slot);
      const size_t bucket = random.Below(std::max(table.size(), table.bucket_count()));
      if (bucket >= table.bucket_count()) continue;
      table.PrefetchBucketAt(bucket);
      buckets_.push_back({database, slot, bucket});
    }
    for (const Place& place : buckets_) {
      keyspace_[place.database]
          .store()
          .table(place.slot)
          .ForEachInBucket(place.bucket, [&](Entry& entry) {
            __builtin_prefetch(&entry);
            sampled_.push_back({place.database, place.slot, place.bucket, &entry});
          });
    }
  }
}

void Evictor::SampleDeadlines(size_t count) {
  Random& random = keyspace_.random();
  while (sampled_.size() < count) {
    const DatabaseIndex database = PickDatabase();
    const DeadlineIndex& deadlines = keyspace_[database].store().deadlines();
    const Slot slot = deadlines.PickSlot(random, keyspace_.hidden());
    Entry& entry = deadlines.At(slot, random.Below(deadlines.CountIn(slot)));
    __builtin_prefetch(&entry);
    sampled_.push_back({database, slot, 0, &entry});
  }
}

// The first of each database, or of some slots.
void Evictor::SampleEarliest() {
  for (const Source& source : sources_) {
    const DeadlineIndex& deadlines = keyspace_[source.database].store().deadlines();
    for (size_t left = keyspace_.cluster_mode() ? settings_.samples : 1; left > 0; --left) {
      const Slot slot = deadlines.PickSlot(keyspace_.random(), keyspace_.hidden());
      sampled_.push_back({source.database, slot, 0, &deadlines.At(slot, 0)});
    }
  }
}

void Evictor::Offer(const Place& place) {
  const int64_t rank =
      is_random() ? static_cast<int64_t>(keyspace_.random().Next()) : RankOf(*place.entry);
  if (pool_.size() == kPoolSize && rank >= pool_.front().rank) return;
  std::erase_if(pool_, [&](const Candidate& known) { return known.entry == place.entry; });
  if (pool_.size() == kPoolSize) pool_.erase(pool_.begin());
  pool_.insert(std::ranges::lower_bound(pool_, rank, std::greater(), &Candidate::rank),
               {rank, place.entry, HashOf(place.entry->key()), place.database, place.slot});
}

// It does not rise unless the key is used or changed.
int64_t Evictor::RankOf(const Entry& entry) const {
  constexpr int kBitsOfTime = 48;
  const WallTime now = keyspace_.now();
  if (entry.ExpiredAt(now)) return INT64_MIN;
  if (policy_ == EvictionPolicy::kVolatileTtl)
    return UnixMilliseconds(entry.deadline().value_or(WallTime::max()));
  const int64_t count =
      settings_.counts_uses() ? entry.usage().CountAt(now, settings_.frequency) : 0;
  return (count << kBitsOfTime) + entry.usage().LastUse(now).count();
}

bool Evictor::StillStands(const Candidate& candidate) const {
  const KeyStore& store = keyspace_[candidate.database].store();
  if (keyspace_.hidden().Contains(candidate.slot) ||
      !store.table(candidate.slot).Holds(candidate.hash, candidate.entry))
    return false;
  if (settings_.evicts_only_volatile() && !candidate.entry->deadline()) return false;
  return is_random() || RankOf(*candidate.entry) <= candidate.rank;
}

}  // namespace shoal
