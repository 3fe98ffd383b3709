#include "node/values/set.h"

#include <algorithm>

namespace shoal {
namespace {

// Whatever the setting says, since an insertion moves half of them.
constexpr size_t kMostInIntset = size_t{1} << 30;

}  // namespace

Set Set::Clone() const {
  Set copy;
  if (const Intset* integers = intset()) {
    copy.form_ = *integers;
  } else if (const Listpack* packed = pack()) {
    copy.form_ = *packed;
  } else {
    copy.form_ = ToTable();
  }
  return copy;
}

size_t Set::size() const {
  if (const Intset* integers = intset()) return integers->size();
  if (const Listpack* packed = pack()) return packed->size();
  return table()->size();
}

std::string_view Set::encoding_name() const {
  if (std::holds_alternative<Intset>(form_)) return "intset";
  return is_compact() ? "listpack" : "hashtable";
}

bool Set::Contains(std::string_view member) const {
  if (const Intset* integers = intset()) {
    const auto integer = ParseInteger(member);
    return integer && integers->Contains(*integer);
  }
  if (const Listpack* packed = pack()) return packed->Find(member) != packed->end();
  return table()->Find(member, HashOf(member)) != nullptr;
}

void Set::ForEach(Visitor visit) const {
  if (const Intset* integers = intset()) {
    for (size_t i = 0; i < integers->size(); ++i) visit(IntegerText(integers->At(i)).view());
  } else if (const Listpack* packed = pack()) {
    for (auto at = Listpack::begin(); at != packed->end(); at = packed->Next(at))
      visit(packed->At(at).text());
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
  if (const Intset* integers = intset()) {
    visit(IntegerText(integers->At(random.Below(size()))).view());
  } else if (const Listpack* packed = pack()) {
    visit(packed->At(packed->Seek(random.Below(size()))).text());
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
  if (auto* packed = std::get_if<Listpack>(&form_)) {
    if (packed->Find(member) != packed->end()) return false;
    if (limits.set.Allows(packed->size() + 1, member, *packed)) {
      packed->Append(member);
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
  if (auto* packed = std::get_if<Listpack>(&form_)) {
    return packed->EraseEqual(member, 1, Direction::kForward) > 0;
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
  Listpack packed;
  bool fits = limits.Allows(size() + 1, member, packed);
  ForEach([&](std::string_view integer) {
    fits = fits && limits.Allows(1, integer, packed);
    if (fits) packed.Append(integer);
  });
  if (fits) {
    form_ = std::move(packed);
  } else {
    form_ = ToTable();
  }
}

bool Set::WalkBlocks(BlockPosition& position, BlockVisitor visit) {
  if (auto* integers = std::get_if<Intset>(&form_)) integers->WalkBlocks(visit);
  if (auto* packed = std::get_if<Listpack>(&form_)) packed->WalkBlocks(visit);
  auto* large = std::get_if<std::unique_ptr<Table>>(&form_);
  if (large == nullptr) return false;
  if (position.is_start()) large->reset(WalkObject(large->release(), visit));
  return (*large)->WalkBlocks(position.index, visit, [](Record& /*old*/, Record& /*record*/) {});
}

}  // namespace shoal
