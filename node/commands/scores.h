// What the commands on sorted sets share, those for places included.
#pragma once

#include "node/commands/access.h"
#include "node/commands/indexes.h"
#include "node/values/sorted_set.h"

namespace shoal {

// ZADD's options.
struct AddOptions {
  bool only_new = false;
  bool only_existing = false;
  bool only_up = false;
  bool only_down = false;
  bool counts_changes = false;
  bool increments = false;
};

// Adds members to a sorted set as the options allow, and then announces that and replies.
class ScoreSetter {
 public:
  ScoreSetter(Call& call, Editor<SortedSet>& set, const AddOptions& options)
      : call_(call), set_(set), options_(options) {}

  void Put(Bytes member, double score);
  void Finish();

 private:
  Call& call_;
  Editor<SortedSet>& set_;
  AddOptions options_;
  size_t added_ = 0;
  size_t moved_ = 0;
  std::optional<double> last_score_;  // None if the options held it back.
};

// The ranks count from the end at which the direction starts.
inline void VisitRanks(const SortedSet& set, Stretch ranks, Direction direction,
                       SortedSet::Visitor visit) {
  set.Visit(direction == Direction::kForward ? ranks.first : set.size() - 1 - ranks.first,
            ranks.count, direction, visit);
}

void ReplyWithRanks(resp::ReplyWriter& reply, const SortedSet& set, Stretch ranks,
                    Direction direction, bool with_scores);

}  // namespace shoal
