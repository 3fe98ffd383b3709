// One sentinel's part in choosing who leads a group's failover. It votes once in an epoch, so an
// epoch has at most one leader; everything else here only makes it likely that there is one soon.
#pragma once

#include <cstdint>
#include <string>

#include "sentinel/core/group.h"

namespace shoal::sentinel {

class Election : Pinned {
 public:
  enum class Outcome : uint8_t { kOpen, kWon, kLost };

  explicit Election(Group& group) : group_(group), context_(group.context()) {}

  // Changes the group's vote if the epoch is new to it. The vote must be stored before it is told.
  void Consider(Epoch epoch, const std::string& candidate);

  // Opens a new epoch, with a vote for this sentinel.
  void Stand();
  Epoch epoch() const { return epoch_; }
  bool IsStored() const { return context_.stored_revision >= revision_; }
  // Asks for the votes that are missing, and counts.
  Outcome Canvass();

  // The quorum or a majority of all known sentinels, whichever is more.
  size_t VotesNeeded() const;
  size_t CountReachable() const;
  // How long to leave to sentinels with lower ids, so that they do not all stand at once.
  Milliseconds Courtesy() const;

  // Whether another sentinel, which seems alive, may be leading a failover.
  bool IsDeferring();
  void StopDeferring() { deferring_to_.clear(); }

 private:
  size_t CountVotesFor(const std::string& candidate) const;
  void DeferTo(const std::string& leader);

  Group& group_;
  Context& context_;
  Epoch epoch_ = 0;
  uint64_t revision_ = 0;
  std::string deferring_to_;
  SteadyTime deferring_since_;
};

}  // namespace shoal::sentinel
