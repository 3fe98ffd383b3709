#include "clusterctl/plans/dealing.h"

#include <algorithm>
#include <map>
#include <numeric>
#include <tuple>

namespace shoal::ctl {
namespace {

// A hand is the index of a shard or, one past the last, the slots that have no owner.
class Dealer {
 public:
  Dealer(const Layout& layout, Gains gains)
      : layout_(layout), gains_(std::move(gains)), owners_(kSlotCount, layout.shards.size()) {
    const SlotSet at_rest = ~(layout.Moving() | layout.Open());
    for (const Shard& shard : layout.shards) {
      for (const Slot slot : ToList(shard.slots)) owners_[slot.number()] = free_.size();
      free_.push_back(shard.slots & at_rest);
    }
    free_.push_back(layout.Uncovered());
    gains_.push_back(-std::accumulate(gains_.begin(), gains_.end(), int64_t{0}));
    SHOAL_CHECK(gains_.size() == free_.size() && gains_.back() <= 0);
  }

  Outcome<std::vector<Step>> Run() {
    for (size_t hand = 0; hand < gains_.size(); ++hand) {
      if (-gains_[hand] <= std::ssize(free_[hand])) continue;
      return RequireAtRest(layout_, layout_.shards.at(hand).slots).error();
    }
    for (size_t hand = 0; hand < gains_.size(); ++hand) GiveToNeighbours(hand);
    for (size_t hand = 0; hand < gains_.size(); ++hand) GiveTheRest(hand);

    std::vector<Step> steps;
    for (const auto& [ends, slots] : given_) {
      const Node& taker = layout_.shards[ends.second].primary();
      if (ends.first == layout_.shards.size()) {
        steps.push_back({Action::kAssignSlots, taker, {}, slots});
      } else {
        steps.push_back({Action::kMoveSlots, layout_.shards[ends.first].primary(), taker, slots});
      }
    }
    std::ranges::stable_sort(steps, {}, &Step::action);
    return steps;
  }

 private:
  enum class End : uint8_t { kLow, kHigh };

  // As many as both hands allow. Returns what is left of the range.
  std::optional<SlotRange> Give(size_t giver, size_t taker, SlotRange range, End end) {
    const int64_t count =
        std::min({-gains_[giver], gains_[taker], static_cast<int64_t>(range.size())});
    if (count <= 0) return range;
    const int64_t first = range.first.number();
    const int64_t last = range.last.number();
    const int64_t start = end == End::kLow ? first : last - count + 1;
    const SlotRange gift{Slot::Wrapping(start), Slot::Wrapping(start + count - 1)};
    given_[{giver, taker}].Add(gift);
    free_[giver] = free_[giver] & ~SlotSet(gift);
    gains_[giver] += count;
    gains_[taker] -= count;
    return end == End::kLow ? SlotRange::FromNumbers(first + count, last)
                            : SlotRange::FromNumbers(first, last - count);
  }

  void GiveToNeighbours(size_t giver) {
    if (gains_[giver] >= 0) return;
    for (const SlotRange range : free_[giver].Ranges()) {
      std::optional<SlotRange> rest = range;
      if (range.last != kAllSlots.last)
        rest = Give(giver, owners_[range.last.number() + 1], range, End::kHigh);
      if (rest && range.first != kAllSlots.first)
        Give(giver, owners_[range.first.number() - 1], *rest, End::kLow);
    }
  }

  void GiveTheRest(size_t giver) {
    if (gains_[giver] >= 0) return;
    std::vector<SlotRange> ranges = free_[giver].Ranges();
    std::ranges::stable_sort(ranges, {}, &SlotRange::size);
    size_t taker = 0;
    for (const SlotRange range : ranges) {
      for (std::optional<SlotRange> rest = range; rest && gains_[giver] < 0;) {
        while (gains_[taker] <= 0) ++taker;
        rest = Give(giver, taker, *rest, End::kLow);
      }
    }
  }

  const Layout& layout_;
  Gains gains_;
  std::vector<size_t> owners_;  // By slot.
  std::vector<SlotSet> free_;
  std::map<std::pair<size_t, size_t>, SlotSet> given_;
};

}  // namespace

std::vector<size_t> Apportion(size_t total, std::span<const uint64_t> weights,
                              std::span<const size_t> holdings) {
  const uint64_t whole = std::accumulate(weights.begin(), weights.end(), uint64_t{0});
  SHOAL_CHECK(whole > 0 && weights.size() == holdings.size());
  std::vector<size_t> shares;
  std::vector<size_t> inexact;
  for (const uint64_t weight : weights) {
    if (total * weight % whole != 0) inexact.push_back(shares.size());
    shares.push_back(total * weight / whole);
  }
  std::ranges::stable_sort(inexact, std::greater(), [&](size_t index) {
    return std::pair(holdings[index] > shares[index], total * weights[index] % whole);
  });
  inexact.resize(total - std::accumulate(shares.begin(), shares.end(), size_t{0}));
  for (const size_t index : inexact) ++shares[index];
  return shares;
}

Outcome<std::vector<Step>> Deal(const Layout& layout, Gains gains) {
  return Dealer(layout, std::move(gains)).Run();
}

Layout WithSlotsMoved(Layout layout, std::span<const Step> steps) {
  for (const Step& step : steps) {
    const bool is_move =
        step.action == Action::kMoveSlots || step.action == Action::kFinishOpenSlot;
    if (!is_move && step.action != Action::kAssignSlots) continue;
    const Shard* taker = layout.ShardOf(is_move ? step.other.id : step.node.id);
    const SlotSet others = ~step.slots;
    for (Shard& shard : layout.shards)
      shard.slots = &shard == taker ? shard.slots | step.slots : shard.slots & others;
  }
  return layout;
}

}  // namespace shoal::ctl
