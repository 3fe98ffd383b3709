#include "node/values/set.h"

#include <algorithm>

namespace shoal {
namespace {

// Whatever the setting says, since an insertion moves half of them.
constexpr size_t kMostInIntset = size_t{1} << 30;

}  // namespace

Set Set::Clone() const {
  Set copy;
  if (const auto* integers = std::get_if<Intset>(&form_)) {
    copy.form_ = *integers;
  } else if (const auto* pack = std::get_if<Listpack>(&form_)) {
    copy.form_ = *pack;
  } else {
    copy.form_ = ToTable();
  }
  return copy;
}

size_t Set::size() const {
  if (const auto* integers = std::get_if<Intset>(&form_)) return integers->size();
  if (const auto* pack = std::get_if<Listpack>(&form_)) return pack->size();
  return table()->size();
}

std::string_view Set::encoding_name() const {
  if (std::holds_alternative<Intset>(form_)) return "intset";
  return is_compact() ? "listpack" : "hashtable";
}

bool Set::Contains(std::string_view member) const {
  if (const auto* integers = std::get_if<Intset>(&form_)) {
    const auto integer = ParseInteger(member);
    return integer && integers->Contains(*integer);
  }
  if (const auto* pack = std::get_if<Listpack>(&form_)) return pack->Find(member) != pack->end();
  return table()->Find(member, HashOf(member)) != nullptr;
}

void Set::ForEach(Visitor visit) const {
  if (const auto* integers = std::get_if<Intset>(&form_)) {
    for (size_t i = 0; i < integers->size(); ++i) visit(IntegerText(integers->At(i)).view());
  } else if (const auto* pack = std::get_if<Listpack>(&form_)) {
    for (auto at = Listpack::begin(); at != pack->end(); at = pack->Next(at))
      visit(pack->At(at).text());
  } else {
    table()->ForEach([&](const Record& record) { visit(record.key()); });
  }
}

uint64_t Set::Scan(uint64_t cursor, Visitor visit) const {
  if (!is_compact())
    return table()->Scan(cursor, [&](const Record& record) { visit(record.key()); });
  ForEach(visit);
  return 0;
}

void Set::Sample(Random& random, Visitor visit) const {
  if (const auto* integers = std::get_if<Intset>(&form_)) {
    visit(IntegerText(integers->At(random.Below(size()))).view());
  } else if (const auto* pack = std::get_if<Listpack>(&form_)) {
    visit(pack->At(pack->Seek(random.Below(size()))).text());
  } else {
    visit(table()->Sample(random).key());
  }
}

bool Set::Insert(std::string_view member, const EncodingLimits& limits) {
  if (auto* integers = std::get_if<Intset>(&form_)) {
    if (const auto integer = ParseInteger(member)) {
      const bool inserted = integers->Insert(*integer);
      if (inserted && size() > std::min(limits.intset_entries, kMostInIntset)) form_ = ToTable();
      return inserted;
    }
    LeaveIntegers(member, limits.set);
  }
  if (auto* pack = std::get_if<Listpack>(&form_)) {
    if (pack->Find(member) != pack->end()) return false;
    if (limits.set.Allows(pack->size() + 1, member, *pack)) {
      pack->Append(member);
      return true;
    }
    form_ = ToTable();
  }
  const uint64_t hash = HashOf(member);
  if (table()->Find(member, hash) != nullptr) return false;
  table()->Insert(hash, Record::Make(member));
  return true;
}

bool Set::Erase(std::string_view member) {
  if (auto* integers = std::get_if<Intset>(&form_)) {
    const auto integer = ParseInteger(member);
    return integer && integers->Erase(*integer);
  }
  if (auto* pack = std::get_if<Listpack>(&form_)) {
    return pack->EraseEqual(member, 1, Direction::kForward) > 0;
  }
  const uint64_t hash = HashOf(member);
  Record* record = table()->Find(member, hash);
  return record != nullptr && table()->Extract(hash, *record) != nullptr;
}

std::unique_ptr<Set::Table> Set::ToTable() const {
  auto members = std::make_unique<Table>();
  ForEach([&](std::string_view member) { members->Insert(HashOf(member), Record::Make(member)); });
  return members;
}

void Set::LeaveIntegers(std::string_view member, const PackLimits& limits) {
  Listpack pack;
  bool fits = limits.Allows(size() + 1, member, pack);
  ForEach([&](std::string_view integer) {
    fits = fits && limits.Allows(1, integer, pack);
    if (fits) pack.Append(integer);
  });
  if (fits) {
    form_ = std::move(pack);
  } else {
    form_ = ToTable();
  }
}

}  // namespace shoal
