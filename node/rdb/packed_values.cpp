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

// Walks a listpack of entries that each start with a name, and finds whether a name comes twice and
// whether the whole is within the limits.
class Survey {
 public:
  Survey(const Listpack& pack, size_t stride, const PackLimits& limits)
      : bytes_(pack.bytes()),
        cursor_(pack),
        longest_(limits.longest),
        fits_(pack.size() / stride <= limits.entries && bytes_.size() < Listpack::kByteLimit),
        names_(std::bit_ceil(kSlotsForEachName * pack.size() / stride)) {}

  bool More() const { return !cursor_.at_end() && !repeated_; }
  bool fits() const { return fits_; }
  const std::optional<Item>& repeated() const { return repeated_; }

  [[gnu::always_inline]] Item TakeNumber() { return cursor_.Take(); }

  [[gnu::always_inline]] Item TakeText() {
    const Item item = cursor_.Take();
    if (!item.is_integer()) {
      fits_ = fits_ && item.text().size() <= longest_;
    } else if (longest_ < kLongestInteger) {
      fits_ = fits_ && IntegerText(item.integer()).view().size() <= longest_;
    }
    return item;
  }

  [[gnu::always_inline]] Item TakeName() {
    const Item name = TakeText();
    if (!Remember(name.encoded())) repeated_ = name;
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
  bool fits_;
  std::vector<uint32_t> names_;  // An open hash table of positions, with zero for none.
  std::optional<Item> repeated_;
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
  if (const auto& name = survey.repeated()) return Repeated(name->element().text());

  Hash packed(std::move(pack), with_deadlines);
  if (survey.fits()) return packed;
  Hash table;
  packed.ForEach([&](const Hash::Field& field) {
    table.Put(field.name.text(), field.value.text(), field.deadline, {});
  });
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
  if (const auto& member = survey.repeated()) return Repeated(member->element().text());

  SortedSet packed(std::move(pack));
  if (survey.fits()) return packed;
  SortedSet indexed;
  packed.ForEach([&](std::string_view member, double score) { indexed.Put(member, score, {}); });
  return indexed;
}

Result<Set> SetFrom(Listpack pack, const EncodingLimits& limits) {
  Survey survey(pack, 1, limits.set);
  bool has_text = false;
  while (survey.More()) has_text = !survey.TakeName().is_integer() || has_text;
  if (const auto& member = survey.repeated()) return Repeated(member->element().text());

  Set packed(std::move(pack));
  if (survey.fits() && has_text) return packed;
  Set other;
  const EncodingLimits filling = ForCount(packed.size(), limits);
  packed.ForEach([&](std::string_view member) { other.Insert(member, filling); });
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
