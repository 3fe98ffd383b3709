#include "node/rdb/value_reader.h"

#include <algorithm>
#include <cmath>
#include <string>

#include "common/base/text.h"
#include "node/rdb/old_packs.h"
#include "node/rdb/packed_values.h"
#include "node/rdb/stream_reader.h"

namespace shoal::rdb {
namespace {

class ValueReader {
 public:
  ValueReader(Decoder& in, int version, const EncodingLimits& limits)
      : in_(in), version_(version), limits_(limits) {}

  Value Read(Type type);

 private:
  // Where a field's deadline stands, and how it is written.
  enum class Deadlines : uint8_t { kNone, kBefore, kBeforeFromEarliest, kAfter };

  Value ReadExpiringHash(Type type);
  Value RejectType(Type type);

  Listpack ReadListpack() { return in_.Accept(Listpack::Parse(in_.String())); }
  Listpack ReadZiplist() { return in_.Accept(ParseZiplist(in_.String())); }
  Hash ToHash(Listpack pack, bool with_deadlines = false) {
    return in_.Accept(HashFrom(std::move(pack), with_deadlines, limits_.hash));
  }
  void RejectRepeat(std::string_view element) { in_.Reject("{}", Repeated(element).message); }

  List ReadList(Type type);
  void ReadListElement(List& list);
  void ReadListNode(List& list);
  Set ReadSet();
  SortedSet ReadSortedSet(Type type);
  double ReadTextScore();
  Hash ReadHash(Deadlines deadlines);
  Deadline ReadDeadlineBefore(uint64_t origin);
  Deadline ReadDeadlineAfter();

  Decoder& in_;
  int version_;
  const EncodingLimits& limits_;
};

Value ValueReader::Read(Type type) {
  switch (type) {
    case Type::kString:
      return StringValue::Of(in_.String());

    case Type::kList:
    case Type::kListZiplist:
    case Type::kListOfZiplists:
    case Type::kListOfListpacks:
      return ReadList(type);

    case Type::kSet:
      return ReadSet();
    case Type::kSetIntset:
      return SetFrom(in_.Accept(Intset::Parse(in_.String())), limits_);
    case Type::kSetListpack:
      return in_.Accept(SetFrom(ReadListpack(), limits_));

    case Type::kSortedSet:
    case Type::kSortedSetWithTextScores:
      return ReadSortedSet(type);
    case Type::kSortedSetZiplist:
      return in_.Accept(SortedSetFrom(ReadZiplist(), limits_.sorted_set));
    case Type::kSortedSetListpack:
      return in_.Accept(SortedSetFrom(ReadListpack(), limits_.sorted_set));

    case Type::kHash:
      return ReadHash(Deadlines::kNone);
    case Type::kHashZipmap:
      return ToHash(in_.Accept(ParseZipmap(in_.String())));
    case Type::kHashZiplist:
      return ToHash(ReadZiplist());
    case Type::kHashListpack:
      return ToHash(ReadListpack());

    case Type::kStream:
    case Type::kStreamWithHistory:
    case Type::kStreamWithServedTimes:
      return ReadStream(in_, type);

    case Type::kDraftModule:
    case Type::kModule:
      RejectModuleData(in_);
      return List();

    default:
      return ReadExpiringHash(type);
  }
}

Value ValueReader::ReadExpiringHash(Type type) {
  if (version_ == kValkeyVersion && type == Type::kValkeyExpiringHash) {
    return ReadHash(Deadlines::kAfter);
  }
  if (version_ != static_cast<int>(Version::kWithFieldExpiry)) return RejectType(type);
  switch (type) {
    case Type::kDraftExpiringHash:
      return ReadHash(Deadlines::kBefore);
    case Type::kExpiringHash:
      return ReadHash(Deadlines::kBeforeFromEarliest);
    case Type::kExpiringHashListpack:
      in_.Fixed<uint64_t>();  // The earliest deadline, which the fields tell too.
      [[fallthrough]];
    case Type::kDraftExpiringHashListpack:
      return ToHash(ReadListpack(), true);
    default:
      return RejectType(type);
  }
}

Value ValueReader::RejectType(Type type) {
  in_.Reject("version {} has no type {}", version_, static_cast<int>(type));
  return List();
}

List ValueReader::ReadList(Type type) {
  List list;
  for (uint64_t left = type == Type::kListZiplist ? 1 : in_.Length(); in_.Next(left);) {
    if (type == Type::kListOfListpacks) {
      ReadListNode(list);
    } else if (type == Type::kList) {
      ReadListElement(list);
    } else {
      list.Append(ReadZiplist(), limits_.list);
    }
  }
  return list;
}

void ValueReader::ReadListElement(List& list) {
  const std::string_view element = in_.String();
  if (element.size() > List::kLongestElement) {
    return in_.Reject("a list's element exceeds {} bytes", List::kLongestElement);
  }
  list.Insert(list.size(), element, limits_.list);
}

void ValueReader::ReadListNode(List& list) {
  const uint64_t kind = in_.Length();
  if (kind == kListpackNode) return list.Append(ReadListpack(), limits_.list);
  if (kind == kOneElementNode) return ReadListElement(list);
  in_.Reject("a list has a node of the unknown kind {}", kind);
}

Set ValueReader::ReadSet() {
  uint64_t left = in_.Length();
  const EncodingLimits filling = ForCount(left, limits_);

  // Version 10 has no other form for a small set. Inserting would search it once for each member.
  Listpack pack;
  std::optional<std::string_view> member;
  const auto read_member = [&] {
    member = in_.Next(left) ? std::optional(in_.String()) : std::nullopt;
  };
  for (read_member(); member && filling.set.Allows(1, *member, pack); read_member()) {
    pack.Append(*member);
  }

  Set set = in_.Accept(SetFrom(std::move(pack), filling));
  for (; member; read_member()) {
    if (!set.Insert(*member, filling)) RejectRepeat(*member);
  }
  return set;
}

SortedSet ValueReader::ReadSortedSet(Type type) {
  uint64_t left = in_.Length();
  const PackLimits filling = ForCount(left, limits_.sorted_set);
  SortedSet set;
  for (std::string member; in_.Next(left);) {
    member = in_.String();
    const double score = type == Type::kSortedSet ? in_.Fixed<double>() : ReadTextScore();
    if (std::isnan(score)) {
      in_.Reject("the score of {} is not a number", Quoted(member));
      break;
    }
    if (!set.Put(member, score, filling)) RejectRepeat(member);
  }
  return set;
}

double ValueReader::ReadTextScore() {
  // The three highest lengths stand for what has no digits.
  switch (const uint8_t length = in_.Byte()) {
    case 253:
      return NAN;
    case 254:
      return INFINITY;
    case 255:
      return -INFINITY;
    default:
      return ParseDouble(in_.Bytes(length)).value_or(NAN);
  }
}

Hash ValueReader::ReadHash(Deadlines deadlines) {
  const bool from_earliest = deadlines == Deadlines::kBeforeFromEarliest;
  const uint64_t origin = from_earliest ? in_.Fixed<uint64_t>() - 1 : 0;
  uint64_t left = in_.Length();
  const PackLimits filling = ForCount(left, limits_.hash);
  Hash hash;
  for (std::string name, held_value; in_.Next(left);) {
    Deadline deadline;
    if (from_earliest || deadlines == Deadlines::kBefore) deadline = ReadDeadlineBefore(origin);
    name = in_.String();
    std::string_view value = in_.String();
    if (deadlines == Deadlines::kAfter) {
      value = held_value = value;
      deadline = ReadDeadlineAfter();
    }
    if (!hash.Put(name, value, deadline, filling)) RejectRepeat(name);
  }
  return hash;
}

Deadline ValueReader::ReadDeadlineBefore(uint64_t origin) {
  const uint64_t distance = in_.Length();
  if (distance == 0) return std::nullopt;
  const auto deadline = static_cast<int64_t>(origin + distance);
  if (deadline <= 0 || deadline > kLatestFieldDeadline) {
    in_.Reject("a field has the deadline {}", deadline);
    return std::nullopt;
  }
  return WallTime(Milliseconds(deadline));
}

// Valkey's range is wider than a hash's here. What lies outside is long past, or 8,000 years away.
Deadline ValueReader::ReadDeadlineAfter() {
  const auto deadline = in_.Fixed<int64_t>();
  if (deadline == -1) return std::nullopt;
  if (deadline < 0) in_.Reject("a field has the deadline {}", deadline);
  return WallTime(Milliseconds(std::clamp<int64_t>(deadline, 1, kLatestFieldDeadline)));
}

}  // namespace

Value ReadValue(Decoder& in, Type type, int version, const EncodingLimits& limits) {
  return ValueReader(in, version, limits).Read(type);
}

bool IsEmpty(const Value& value) {
  const auto is_empty = []<typename T>(const T& held) {
    if constexpr (std::is_same_v<T, StringValue> || std::is_same_v<T, Stream>) {
      return false;
    } else {
      return held.empty();
    }
  };
  return std::visit(is_empty, value);
}

// The id is nine letters of six bits each, and then ten bits of the module's own version.
void RejectModuleData(Decoder& in) {
  constexpr std::string_view kLetters =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
  const uint64_t id = in.Length();
  std::string name;
  for (int shift = 58; shift >= 10; shift -= 6) name += kLetters[(id >> shift) & 0x3f];
  in.Reject("there is data of the module {}, and Shoal runs no modules", Quoted(name));
}

}  // namespace shoal::rdb
