#include "node/rdb/value_writer.h"

#include <algorithm>
#include <utility>
#include <vector>

namespace shoal::rdb {
namespace {

template <typename WriteSome>
bool FillPiece(Encoder& out, WriteSome& write_some) {
  while (write_some(out)) {
    if (out.EndPieceIfFull()) return true;
  }
  return false;
}

template <typename WriteSome>
Steps LaterPieces(Encoder out, WriteSome write_some) {
  while (FillPiece(out, write_some)) co_yield {};
}

// Calls `write_some` for as long as it says that there may be more. A value that fits in the first
// piece never gets a coroutine.
template <typename WriteSome>
Steps InPieces(Encoder out, WriteSome write_some) {
  return FillPiece(out, write_some) ? LaterPieces(out, std::move(write_some)) : Steps();
}

template <typename WriteRecord>
Steps WriteTable(Encoder out, const HashTable<Record>& table, WriteRecord write) {
  out.Length(table.size());
  return InPieces(out, [&table, write, place = HashTable<Record>::Place()](Encoder& piece) mutable {
    const Record* record = table.Next(place);
    if (record != nullptr) write(piece, *record);
    return record != nullptr;
  });
}

Steps WriteLongCopy(Encoder out, Listpack copy) {
  for (Steps steps = out.StringInPieces(copy.bytes()); steps.Next();) co_yield {};
}

Steps WriteCopy(Encoder out, Listpack copy) {
  if (copy.byte_size() > Encoder::kPieceSize) return WriteLongCopy(out, std::move(copy));
  out.String(copy.bytes());
  return {};
}

Listpack WithoutDeadlines(const Hash& hash) {
  Listpack pack;
  hash.ForEach([&](const Hash::Field& field) {
    pack.Append(field.name.text());
    pack.Append(field.value.text());
  });
  return pack;
}

// Redis expires a listpack's fields from the front, so it needs those that never do at the back.
Listpack InOrderOfDeadline(const Hash& hash) {
  std::vector<Hash::Field> fields;
  hash.ForEach([&](const Hash::Field& field) { fields.push_back(field); });
  std::ranges::stable_sort(fields, {}, [](const Hash::Field& field) {
    return field.deadline.value_or(WallTime::max());
  });
  Listpack pack;
  for (const Hash::Field& field : fields) {
    pack.Append(field.name.text());
    pack.Append(field.value.text());
    pack.AppendInteger(UnixMilliseconds(field.deadline.value_or(WallTime())));
  }
  return pack;
}

void WriteField(Encoder& out, const Record& record) {
  out.String(record.key());
  out.String(record.value());
}

}  // namespace

Type TypeOf(const StringValue& /*string*/, Version /*version*/) { return Type::kString; }

Steps WriteValue(Encoder out, const StringValue& string, Type /*type*/) {
  if (!string.is_integer()) return out.StringInPieces(string.bytes());
  out.Integer(string.integer());
  return {};
}

Type TypeOf(const List& /*list*/, Version /*version*/) { return Type::kListOfListpacks; }

Steps WriteValue(Encoder out, const List& list, Type /*type*/) {
  if (const Listpack* pack = list.pack()) {
    out.Length(1);
    out.Length(kListpackNode);
    return out.StringInPieces(pack->bytes());
  }
  const Quicklist::Nodes& nodes = list.quicklist()->nodes();
  out.Length(nodes.size());
  return InPieces(out, [node = nodes.begin(), end = nodes.end()](Encoder& piece) mutable {
    piece.Length(kListpackNode);
    node->compressed.empty() ? piece.String(node->pack.bytes())
                             : piece.Compressed(node->compressed, node->plain_size);
    return ++node != end;
  });
}

Type TypeOf(const Set& set, Version version) {
  if (set.intset() != nullptr) return Type::kSetIntset;
  return set.is_compact() && version != Version::kPlain ? Type::kSetListpack : Type::kSet;
}

Steps WriteValue(Encoder out, const Set& set, Type type) {
  if (type == Type::kSetIntset) return out.StringInPieces(set.intset()->bytes());
  if (type == Type::kSetListpack) return out.StringInPieces(set.pack()->bytes());
  if (const auto* table = set.records()) {
    return WriteTable(out, *table,
                      [](Encoder& piece, const Record& record) { piece.String(record.key()); });
  }
  out.Length(set.size());
  return InPieces(out, [&pack = *set.pack(), at = Listpack::begin()](Encoder& piece) mutable {
    piece.String(pack.At(at).text());
    at = pack.Next(at);
    return at != pack.end();
  });
}

Type TypeOf(const SortedSet& set, Version /*version*/) {
  return set.is_compact() ? Type::kSortedSetListpack : Type::kSortedSet;
}

Steps WriteValue(Encoder out, const SortedSet& set, Type type) {
  if (type == Type::kSortedSetListpack) return out.StringInPieces(set.pack()->bytes());
  out.Length(set.size());
  // From the highest down, which is the order that a skip list loads fastest.
  return InPieces(out, [&set, left = set.size()](Encoder& piece) mutable {
    set.VisitWhile(left - 1, left, Direction::kBackward, [&](std::string_view name, double score) {
      piece.String(name);
      piece.Fixed(score);
      --left;
      return !piece.is_piece_full();
    });
    return left > 0;
  });
}

Type TypeOf(const Hash& hash, Version version) {
  if (!hash.EarliestDeadline()) return hash.is_compact() ? Type::kHashListpack : Type::kHash;
  SHOAL_CHECK(version == Version::kWithFieldExpiry);
  return hash.is_compact() ? Type::kExpiringHashListpack : Type::kExpiringHash;
}

Steps WriteValue(Encoder out, const Hash& hash, Type type) {
  if (type == Type::kHash) return WriteTable(out, *hash.records(), WriteField);
  if (type == Type::kHashListpack) {
    return hash.stride() == 2 ? out.StringInPieces(hash.pack()->bytes())
                              : WriteCopy(out, WithoutDeadlines(hash));
  }

  const int64_t earliest = UnixMilliseconds(hash.EarliestDeadline().value_or(WallTime()));
  out.Fixed(earliest);
  if (type == Type::kExpiringHashListpack) return WriteCopy(out, InOrderOfDeadline(hash));
  return WriteTable(out, *hash.records(), [earliest](Encoder& piece, const Record& record) {
    // Deadlines count from 1 for the earliest, which leaves 0 for none.
    const std::optional<int64_t> deadline = record.number();
    piece.Length(deadline ? *deadline - earliest + 1 : 0);
    WriteField(piece, record);
  });
}

}  // namespace shoal::rdb
