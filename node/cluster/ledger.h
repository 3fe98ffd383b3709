// What a shard's primary has decided about moving slots. It is part of the shard's record in the
// topology, so it is stored and gossiped, and a successor takes it over with the term.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "node/cluster/slot_map.h"

namespace shoal::cluster {

enum class JobId : uint64_t {};

// An order to move slots to another shard.
struct Job {
  enum class State : uint8_t { kRunning, kDone, kFailed, kCancelled };
  static constexpr size_t kLongestLabel = 256;
  static constexpr size_t kLongestFailure = 1024;

  JobId id{};
  std::string label;
  ShardId target;
  std::vector<SlotRange> slots;
  std::vector<SlotRange> released;  // Of those.
  uint64_t bytes_per_second = 0;    // Zero for no limit.
  State state = State::kRunning;
  std::string failure;

  bool is_running() const { return state == State::kRunning; }
  SlotSet Left() const { return SlotSet(slots) - SlotSet(released); }

  bool operator==(const Job&) const = default;
};

// A slot that is being moved key by key, in Redis's way.
struct Opening {
  enum class State : uint8_t {
    kMigrating,
    kImporting,
    kStranded,  // It is no longer on the move, yet has keys here though it is another shard's.
  };

  State state{};
  ShardId other;

  bool operator==(const Opening&) const = default;
};

struct Ledger {
  static constexpr size_t kRunningJobLimit = 1024;
  static constexpr size_t kEndedJobLimit = 64;

  uint64_t revision = 0;
  // The claims that the shard has given away. One is pending until the slot map has it, or a later.
  // None is ever dropped: a successor may have this record, and have missed the news of the map.
  SlotMap releases;
  std::map<Slot, Opening> openings;
  std::vector<Job> jobs;  // The oldest first.

  size_t entry_count() const { return releases.runs().size() - 1 + openings.size() + jobs.size(); }

  // Null if there is none.
  const Job* Find(JobId id) const;
  // Those that running jobs have yet to release.
  SlotSet SlotsInJobs() const;
  // The releases that the map does not have yet; no claim for any other slot.
  SlotMap PendingIn(const SlotMap& slots) const;

  // The job must be there.
  Job& At(JobId id);
  void End(JobId id, Job::State state, std::string_view failure = "");

  bool operator==(const Ledger&) const = default;
};

}  // namespace shoal::cluster
