#include "node/rdb/packed_values.h"

#include <bit>
#include <cmath>
#include <vector>

#include "common/base/text.h"
#include "node/rdb/format.h"

namespace shoal::rdb {
namespace {

using Element = Listpack::Element;
using Position = Listpack::Position;

bool MayStay(const Listpack& pack, size_t count, const PackLimits& limits) {
  return count <= limits.entries && pack.byte_size() < Listpack::kByteLimit;
}

bool IsShort(const Element& element, const PackLimits& limits) {
  return (element.integer() && limits.longest >= kLongestInteger) ||
         element.text().size() <= limits.longest;
}

// Among every `stride`th element. A value has one encoding, so the bytes can be compared.
Status CheckDistinct(const Listpack& pack, size_t stride) {
  const std::string_view bytes = pack.bytes();
  std::vector<uint32_t> seen(std::bit_ceil(4 * pack.size() / stride));  // Positions, or zero.
  const size_t mask = seen.size() - 1;
  for (Position at = Listpack::begin(), end = pack.end(); at != end;) {
    const Position next = pack.Next(at);
    const std::string_view element = bytes.substr(at, next - at);
    size_t slot = HashOf(element) & mask;
    for (; seen[slot] != 0; slot = (slot + 1) & mask) {
      if (bytes.substr(seen[slot]).starts_with(element)) return Repeated(pack.At(at).text());
    }
    seen[slot] = static_cast<uint32_t>(at);
    at = pack.Next(next, stride - 1);
  }
  return {};
}

// NaN if it is no number.
double ScoreOf(const Element& element) {
  if (const auto integer = element.integer()) return static_cast<double>(*integer);
  return ParseDouble(element.text()).value_or(NAN);
}

}  // namespace

Result<Hash> HashFrom(Listpack pack, bool with_deadlines, const PackLimits& limits) {
  const size_t stride = with_deadlines ? 3 : 2;
  if (pack.size() % stride != 0) return Error("a hash's last field is incomplete");
  bool stays = MayStay(pack, pack.size() / stride, limits);
  for (Position at = Listpack::begin(), end = pack.end(); at != end; at = pack.Next(at)) {
    stays = stays && IsShort(pack.At(at), limits);
    at = pack.Next(at);
    stays = stays && IsShort(pack.At(at), limits);
    if (!with_deadlines) continue;
    at = pack.Next(at);
    const int64_t deadline = pack.At(at).integer().value_or(-1);
    if (deadline < 0 || deadline > kLatestFieldDeadline) {
      return Fail("a field has the deadline {}", Quoted(pack.At(at).text()));
    }
  }
  if (const Status distinct = CheckDistinct(pack, stride); !distinct) return distinct.error();

  Hash packed(std::move(pack), with_deadlines);
  if (stays) return packed;
  Hash table;
  packed.ForEach([&](const Hash::Field& field) {
    table.Put(field.name.text(), field.value.text(), field.deadline, {});
  });
  return table;
}

Result<SortedSet> SortedSetFrom(Listpack pack, const PackLimits& limits) {
  if (pack.size() % 2 != 0) return Error("a sorted set's last member has no score");
  bool stays = MayStay(pack, pack.size() / 2, limits);
  Position previous = 0;
  double previous_score = 0;
  for (Position at = Listpack::begin(), end = pack.end(); at != end;) {
    const Element member = pack.At(at);
    const Position score_at = pack.Next(at);
    const double score = ScoreOf(pack.At(score_at));
    if (std::isnan(score)) return Fail("the score of {} is not a number", Quoted(member.text()));
    if (previous != 0 && (score != previous_score ? score < previous_score
                                                  : member.text() < pack.At(previous).text())) {
      return Error("a sorted set is out of order");
    }
    stays = stays && IsShort(member, limits);
    previous = std::exchange(at, pack.Next(score_at));
    previous_score = score;
  }
  if (const Status distinct = CheckDistinct(pack, 2); !distinct) return distinct.error();

  SortedSet packed(std::move(pack));
  if (stays) return packed;
  SortedSet indexed;
  packed.ForEach([&](std::string_view member, double score) { indexed.Put(member, score, {}); });
  return indexed;
}

Result<Set> SetFrom(Listpack pack, const EncodingLimits& limits) {
  bool stays = MayStay(pack, pack.size(), limits.set);
  bool has_text = false;
  for (Position at = Listpack::begin(), end = pack.end(); at != end; at = pack.Next(at)) {
    const Element member = pack.At(at);
    stays = stays && IsShort(member, limits.set);
    has_text = has_text || !member.integer();
  }
  if (const Status distinct = CheckDistinct(pack, 1); !distinct) return distinct.error();

  Set packed(std::move(pack));
  if (stays && has_text) return packed;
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
