#include "node/commands/scores.h"

#include <cmath>

namespace shoal {

void ScoreSetter::Put(Bytes member, double score) {
  const std::optional<double> old = set_->ScoreOf(member);
  if (old ? options_.only_new : options_.only_existing) return;
  if (old && options_.increments) score += *old;
  if (old && ((options_.only_up && score <= *old) || (options_.only_down && score >= *old))) return;

  last_score_ = score;
  if (old == score || std::isnan(score)) return;
  set_->Put(member, score, call_.limits().sorted_set);
  ++(old ? moved_ : added_);
}

void ScoreSetter::Finish() {
  if (added_ + moved_ > 0)
    set_.Changed({event::kSortedSet, options_.increments ? "zincr" : "zadd"});
  resp::ReplyWriter& reply = call_.reply;
  if (!options_.increments) return reply.Count(added_ + (options_.counts_changes ? moved_ : 0));
  if (!last_score_) return reply.Null();
  std::isnan(*last_score_) ? reply.Error("ERR resulting score is not a number (NaN)")
                           : reply.Double(*last_score_);
}

void ReplyWithRanks(resp::ReplyWriter& reply, const SortedSet& set, Stretch ranks,
                    Direction direction, bool with_scores) {
  with_scores ? reply.Pairs(ranks.count) : reply.Array(ranks.count);
  VisitRanks(set, ranks, direction, [&](Bytes member, double score) {
    if (with_scores) reply.Pair();
    reply.Bulk(member);
    if (with_scores) reply.Double(score);
  });
}

}  // namespace shoal
