#include "node/rdb/packed_values.h"

#include <bit>
#include <cmath>
#include <vector>

#include "common/base/text.h"
#include "node/containers/listpack_format.h"
#include "node/rdb/format.h"

namespace shoal::rdb {
namespace {

using listpack::Item;

// Walks a listpack of entries that each start with a name, and finds whether it can stay as it is:
// whether it is within the limits, and has no name twice.
class Survey {
 public:
  Survey(const Listpack& pack, size_t stride, const PackLimits& limits)
      : bytes_(pack.bytes()),
        cursor_(pack),
        longest_(limits.longest),
        may_stay_(pack.size() / stride <= limits.entries && bytes_.size() < Listpack::kByteLimit),
        names_(may_stay_ ? std::bit_ceil(kSlotsForEachName * pack.size() / stride) : 0) {}

  bool More() const { return !cursor_.at_end(); }
  bool may_stay() const { return may_stay_; }

  [[gnu::always_inline]] Item TakeNumber() { return cursor_.Take(); }

  [[gnu::always_inline]] Item TakeText() {
    const Item item = cursor_.Take();
    if (!item.is_integer()) {
      may_stay_ = may_stay_ && item.text().size() <= longest_;
    } else if (longest_ < kLongestInteger) {
      may_stay_ = may_stay_ && IntegerText(item.integer()).view().size() <= longest_;
    }
    return item;
  }

  [[gnu::always_inline]] Item TakeName() {
    const Item name = TakeText();
    may_stay_ = may_stay_ && Remember(name.encoded());
    return name;
  }

 private:
  // Few enough collisions that the branch on one is predicted.
  static constexpr size_t kSlotsForEachName = 8;

  // Tells whether it is new. A value has one encoding, so the bytes can be compared.
  bool Remember(std::string_view encoded) {
    const size_t mask = names_.size() - 1;
    size_t slot = HashOf(encoded) & mask;
    for (; names_[slot] != 0; slot = (slot + 1) & mask) {
      if (bytes_.substr(names_[slot]).starts_with(encoded)) return false;
    }
    names_[slot] = static_cast<uint32_t>(encoded.data() - bytes_.data());
    return true;
  }

  std::string_view bytes_;
  listpack::Cursor cursor_;
  size_t longest_;
  bool may_stay_;
  std::vector<uint32_t> names_;  // An open hash table of positions, with zero for none.
};

// NaN if it is no number.
double ScoreOf(const Item& item) {
  if (item.is_integer()) return static_cast<double>(item.integer());
  return ParseDouble(item.text()).value_or(NAN);
}

}  // namespace

Result<Hash> HashFrom(Listpack pack, bool with_deadlines, const PackLimits& limits) {
  const size_t stride = with_deadlines ? 3 : 2;
  if (pack.size() % stride != 0) return Error("a hash's last field is incomplete");
  Survey survey(pack, stride, limits);
  while (survey.More()) {
    survey.TakeName();
    survey.TakeText();
    if (!with_deadlines) continue;
    const Item deadline = survey.TakeNumber();
    if (!deadline.is_integer() || deadline.integer() < 0 ||
        deadline.integer() > kLatestFieldDeadline) {
      return Fail("a field has the deadline {}", Quoted(deadline.element().text()));
    }
  }

  Hash packed(std::move(pack), with_deadlines);
  if (survey.may_stay()) return packed;
  Hash table;
  Status distinct;
  packed.ForEach([&](const Hash::Field& field) {
    if (distinct && !table.Put(field.name.text(), field.value.text(), field.deadline, {})) {
      distinct = Repeated(field.name.text());
    }
  });
  if (!distinct) return distinct.error();
  return table;
}

Result<SortedSet> SortedSetFrom(Listpack pack, const PackLimits& limits) {
  if (pack.size() % 2 != 0) return Error("a sorted set's last member has no score");
  Survey survey(pack, 2, limits);
  Item previous{};  // The empty text, which no member precedes.
  for (double previous_score = -HUGE_VAL; survey.More();) {
    const Item member = survey.TakeName();
    const double score = ScoreOf(survey.TakeNumber());
    if (std::isnan(score)) {
      return Fail("the score of {} is not a number", Quoted(member.element().text()));
    }
    if (score != previous_score ? score < previous_score
                                : member.element().text() < previous.element().text()) {
      return Error("a sorted set is out of order");
    }
    previous = member;
    previous_score = score;
  }

  SortedSet packed(std::move(pack));
  if (survey.may_stay()) return packed;
  SortedSet indexed;
  Status distinct;
  packed.ForEach([&](std::string_view member, double score) {
    if (distinct && !indexed.Put(member, score, {})) distinct = Repeated(member);
  });
  if (!distinct) return distinct.error();
  return indexed;
}

Result<Set> SetFrom(Listpack pack, const EncodingLimits& limits) {
  Survey survey(pack, 1, limits.set);
  bool has_text = false;
  while (survey.More()) has_text = !survey.TakeName().is_integer() || has_text;

  Set packed(std::move(pack));
  if (survey.may_stay() && has_text) return packed;
  Set other;
  const EncodingLimits filling = ForCount(packed.size(), limits);
  Status distinct;
  packed.ForEach([&](std::string_view member) {
    if (distinct && !other.Insert(member, filling)) distinct = Repeated(member);
  });
  if (!distinct) return distinct.error();
  return other;
}

Set SetFrom(Intset integers, const EncodingLimits& limits) {
  Set packed(std::move(integers));
  if (packed.size() <= limits.intset_entries) return packed;
  Set table;
  packed.ForEach([&](std::string_view member) { table.Insert(member, {}); });
  return table;
}

PackLimits ForCount(uint64_t count, const PackLimits& limits) {
  return count <= limits.entries ? limits : PackLimits();
}

EncodingLimits ForCount(uint64_t count, const EncodingLimits& limits) {
  EncodingLimits filling = limits;
  filling.set = ForCount(count, limits.set);
  if (count > std::max(limits.intset_entries, limits.set.entries)) filling.intset_entries = 0;
  return filling;
}

Error Repeated(std::string_view element) {
  return Fail("the element {} comes twice", Quoted(element));
}

}  // namespace shoal::rdb
