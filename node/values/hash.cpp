#include "node/values/hash.h"

#include <algorithm>
#include <functional>
#include <variant>

#include "node/containers/ranked_tree.h"

namespace shoal {
namespace {

// In a listpack, zero stands for no deadline.
int64_t Packed(Deadline deadline) { return deadline ? UnixMilliseconds(*deadline) : 0; }

Deadline Unpacked(int64_t number) {
  return number != 0 ? Deadline(WallTime(Milliseconds(number))) : std::nullopt;
}

Hash::Field FieldOf(const Record& record) {
  return {Listpack::Element(record.key()), Listpack::Element(record.value()),
          Unpacked(record.number().value_or(0))};
}

struct PackWithDeadlines {
  Listpack pack;
  Deadline earliest;

  void Consider(WallTime deadline) { earliest = std::min(earliest.value_or(deadline), deadline); }
};

class FieldTable {
 public:
  struct Expiry {
    int64_t deadline;
    const Record* record;

    bool operator<(const Expiry& other) const {
      return deadline != other.deadline ? deadline < other.deadline
                                        : std::less<>()(record, other.record);
    }
  };

  const HashTable<Record>& records() const { return records_; }
  const RankedTree<Expiry>& expiries() const { return expiries_; }

  bool Put(std::string_view name, std::string_view value, Deadline deadline) {
    const uint64_t hash = HashOf(name);
    const auto number = deadline ? std::optional(Packed(deadline)) : std::nullopt;
    Record* old = records_.Find(name, hash);
    if (old == nullptr) {
      Index(records_.Insert(hash, Record::Make(name, value, number)));
    } else if (old->number() != number || !old->TryAssign(value)) {
      Unindex(*old);
      Record::Owned record = Record::Make(name, value, number);
      Index(*record);
      records_.Replace(hash, *old, std::move(record));
    }
    return old == nullptr;
  }

  void SetDeadline(std::string_view name, Deadline deadline) {
    Record& record = *records_.Find(name, HashOf(name));
    if (record.number() && deadline) {
      Unindex(record);
      record.set_number(Packed(deadline));
      Index(record);
    } else if (record.number() || deadline) {
      Put(name, record.value(), deadline);
    }
  }

  bool Erase(std::string_view name) {
    const uint64_t hash = HashOf(name);
    Record* record = records_.Find(name, hash);
    if (record == nullptr) return false;
    Unindex(*record);
    records_.Extract(hash, *record);
    return true;
  }

  bool WalkBlocks(BlockPosition& position, BlockVisitor visit) {
    const auto reindex = [this](Record& old, Record& record) {
      if (&old == &record) return;
      Unindex(old);
      Index(record);
    };
    return WalkTwoParts(
        position, [&](uint64_t& index) { return records_.WalkBlocks(index, visit, reindex); },
        [&](uint64_t& rank) { return expiries_.WalkBlocks(rank, visit); });
  }

 private:
  void Index(const Record& record) {
    if (const auto deadline = record.number()) expiries_.Insert({*deadline, &record});
  }
  void Unindex(const Record& record) {
    if (const auto deadline = record.number()) expiries_.Erase({*deadline, &record});
  }

  HashTable<Record> records_;
  RankedTree<Expiry> expiries_;
};

}  // namespace

struct Hash::Extended {
  std::variant<FieldTable, PackWithDeadlines> form;

  PackWithDeadlines* packed() { return std::get_if<PackWithDeadlines>(&form); }
  FieldTable& table() { return std::get<FieldTable>(form); }
};

Hash::Hash(Listpack fields, bool with_deadlines) {
  if (with_deadlines) {
    form_.Become(std::make_unique<Extended>(PackWithDeadlines{std::move(fields)}));
    FindEarliestInPack();
  } else {
    form_.Become(std::move(fields));
  }
}

Hash::Hash() = default;
Hash::Hash(Hash&& other) noexcept = default;
Hash::~Hash() = default;

Hash Hash::Clone() const {
  Hash copy;
  if (const Listpack* plain = form_.compact()) {
    copy.form_.Become(*plain);
  } else if (const PackWithDeadlines* packed = form_.large()->packed()) {
    copy.form_.Become(std::make_unique<Extended>(*packed));
  } else {
    copy.form_.Become(ToTable());
  }
  return copy;
}

size_t Hash::size() const {
  return is_compact() ? pack()->size() / stride() : form_.large()->table().records().size();
}

std::string_view Hash::encoding_name() const {
  if (form_.compact() != nullptr) return "listpack";
  return is_compact() ? "listpackex" : "hashtable";
}

std::optional<Hash::Field> Hash::Find(std::string_view name) const {
  if (const Listpack* fields = pack()) {
    const Listpack::Position position = fields->Find(name, stride());
    return position != fields->end() ? std::optional(FieldAt(position)) : std::nullopt;
  }
  const Record* record = form_.large()->table().records().Find(name, HashOf(name));
  return record != nullptr ? std::optional(FieldOf(*record)) : std::nullopt;
}

void Hash::ForEach(Visitor visit) const {
  if (const Listpack* fields = pack()) {
    for (auto at = Listpack::begin(); at != fields->end(); at = fields->Next(at, stride())) {
      visit(FieldAt(at));
    }
  } else {
    form_.large()->table().records().ForEach([&](const Record& record) { visit(FieldOf(record)); });
  }
}

uint64_t Hash::Scan(uint64_t cursor, Visitor visit) const {
  if (is_compact()) {
    ForEach(visit);
    return 0;
  }
  return form_.large()->table().records().Scan(
      cursor, [&](const Record& record) { visit(FieldOf(record)); });
}

void Hash::Sample(Random& random, Visitor visit) const {
  visit(is_compact() ? FieldAt(pack()->Seek(random.Below(size()) * stride()))
                     : FieldOf(form_.large()->table().records().Sample(random)));
}

bool Hash::Put(std::string_view name, std::string_view value, Deadline deadline,
               const PackLimits& limits) {
  if (is_compact()) {
    if (deadline) MakeRoomForDeadlines();
    const Listpack& fields = *pack();
    const Listpack::Position position = fields.Find(name, stride());
    const size_t count = size() + (position == fields.end() ? 1 : 0);
    if (limits.Allows(count, name, fields) && limits.Allows(count, value, fields)) {
      return PutInPack(position, name, value, deadline);
    }
    form_.Become(ToTable());
  }
  return form_.large()->table().Put(name, value, deadline);
}

void Hash::SetDeadline(std::string_view name, Deadline deadline) {
  if (!is_compact()) return form_.large()->table().SetDeadline(name, deadline);
  if (deadline) MakeRoomForDeadlines();
  if (stride() == 2) return;
  Listpack& fields = *editable_pack();
  fields.Replace(fields.Next(fields.Find(name, stride()), 2), IntegerText(Packed(deadline)).view());
  FindEarliestInPack();
}

bool Hash::Erase(std::string_view name) {
  Listpack* fields = editable_pack();
  if (fields == nullptr) return form_.large()->table().Erase(name);
  const Listpack::Position position = fields->Find(name, stride());
  if (position == fields->end()) return false;
  fields->Erase(position, stride());
  FindEarliestInPack();
  return true;
}

Deadline Hash::EarliestDeadline() const {
  Extended* extended = form_.large();
  if (extended == nullptr) return std::nullopt;
  if (const PackWithDeadlines* packed = extended->packed()) return packed->earliest;
  const auto& expiries = extended->table().expiries();
  return expiries.empty() ? std::nullopt : Unpacked(expiries.front().deadline);
}

size_t Hash::CountExpired(WallTime now) const {
  if (EarliestDeadline().value_or(now) >= now) return 0;
  if (is_compact()) return Expired(now, SIZE_MAX).size();
  return form_.large()->table().expiries().CountWhile(
      [&](const FieldTable::Expiry& expiry) { return expiry.deadline < Packed(now); });
}

std::vector<std::string> Hash::Expired(WallTime now, size_t limit) const {
  std::vector<std::string> names;
  const auto collect = [&](const Field& field) {
    const bool wanted = field.ExpiredAt(now) && names.size() < limit;
    if (wanted) names.emplace_back(field.name.text());
    return wanted;
  };
  if (is_compact()) {
    ForEach([&](const Field& field) { collect(field); });
  } else {
    const auto& expiries = form_.large()->table().expiries();
    expiries.Visit(0, expiries.size(), Direction::kForward, [&](const FieldTable::Expiry& expiry) {
      return collect(FieldOf(*expiry.record));
    });
  }
  return names;
}

const Listpack* Hash::pack() const {
  if (const Listpack* plain = form_.compact()) return plain;
  const PackWithDeadlines* packed = form_.large()->packed();
  return packed != nullptr ? &packed->pack : nullptr;
}

const HashTable<Record>* Hash::records() const {
  return is_compact() ? nullptr : &form_.large()->table().records();
}

Listpack* Hash::editable_pack() { return const_cast<Listpack*>(pack()); }

Hash::Field Hash::FieldAt(Listpack::Position position) const {
  const Listpack& fields = *pack();
  const Listpack::Position value = fields.Next(position);
  return {fields.At(position), fields.At(value),
          stride() == 3 ? Unpacked(fields.IntegerAt(fields.Next(value))) : std::nullopt};
}

bool Hash::PutInPack(Listpack::Position position, std::string_view name, std::string_view value,
                     Deadline deadline) {
  Listpack& fields = *editable_pack();
  const bool is_new = position == fields.end();
  if (is_new) {
    fields.Append(name);
    fields.Append(value);
    if (stride() == 3) fields.AppendInteger(Packed(deadline));
    if (deadline) form_.large()->packed()->Consider(*deadline);
  } else {
    fields.Replace(fields.Next(position), value);
    if (stride() == 3)
      fields.Replace(fields.Next(position, 2), IntegerText(Packed(deadline)).view());
    FindEarliestInPack();
  }
  return is_new;
}

void Hash::MakeRoomForDeadlines() {
  if (form_.compact() == nullptr) return;
  PackWithDeadlines packed;
  ForEach([&](const Field& field) {
    packed.pack.Append(field.name.text());
    packed.pack.Append(field.value.text());
    packed.pack.AppendInteger(Packed(std::nullopt));
  });
  form_.Become(std::make_unique<Extended>(std::move(packed)));
}

void Hash::FindEarliestInPack() {
  if (stride() == 2) return;
  PackWithDeadlines& packed = *form_.large()->packed();
  packed.earliest.reset();
  ForEach([&](const Field& field) {
    if (field.deadline) packed.Consider(*field.deadline);
  });
}

std::unique_ptr<Hash::Extended> Hash::ToTable() const {
  auto extended = std::make_unique<Extended>();
  ForEach([&](const Field& field) {
    extended->table().Put(field.name.text(), field.value.text(), field.deadline);
  });
  return extended;
}

bool Hash::WalkBlocks(BlockPosition& position, BlockVisitor visit) {
  if (position.is_start()) form_.WalkLarge(visit);
  Listpack* packed = editable_pack();
  if (packed == nullptr) return form_.large()->table().WalkBlocks(position, visit);
  packed->WalkBlocks(visit);
  return false;
}

}  // namespace shoal
