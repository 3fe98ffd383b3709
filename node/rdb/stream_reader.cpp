#include "node/rdb/stream_reader.h"

#include <algorithm>
#include <string>
#include <vector>

#include "common/base/text.h"

namespace shoal::rdb {
namespace {

// A group lists its pending entries before its consumers say whose each is.
struct Unowned {
  StreamId id;
  Pending pending;
};

StreamId ReadRawId(Decoder& in) {
  return {__builtin_bswap64(in.Fixed<uint64_t>()), __builtin_bswap64(in.Fixed<uint64_t>())};
}

StreamId ReadId(Decoder& in) { return {in.Length(), in.Length()}; }

// A count or a time, where -1 stands for none.
std::optional<int64_t> OrNone(Decoder& in, int64_t number) {
  if (number < -1) in.Reject("a stream has {} for a time or a count", number);
  return number >= 0 ? std::optional(number) : std::nullopt;
}

std::optional<WallTime> ToTime(Decoder& in, int64_t number) {
  return OrNone(in, number) ? std::optional(WallTime(Milliseconds(number))) : std::nullopt;
}

WallTime ReadTime(Decoder& in) { return ToTime(in, in.Fixed<int64_t>()).value_or(WallTime()); }

void ReadNodes(Decoder& in, Stream& stream) {
  StreamId newest;
  for (uint64_t left = in.Length(); in.Next(left);) {
    const std::string_view key = in.String();
    if (key.size() != sizeof(RadixKey)) return in.Reject("a stream's node has no id");
    Decoder key_in(key);
    const StreamId base = ReadRawId(key_in);
    Listpack pack = in.Accept(Listpack::Parse(in.String()));
    Result<StreamNode> node = StreamNode::Parse(base, std::move(pack), newest);
    if (!node) return in.Reject("{}", node.error().message);
    stream.AppendNode(std::move(*node));
  }
}

void ReadHistory(Decoder& in, Type type, Stream& stream) {
  in.Length();  // The size is taken from the nodes, since Redis has saved streams with a wrong one.
  Stream::History& history = stream.history;
  history = {.last_id = ReadId(in), .entries_added = static_cast<int64_t>(stream.size())};
  if (type != Type::kStream) {
    ReadId(in);  // The first id, which the nodes have told already.
    history.last_deleted_id = ReadId(in);
    history.entries_added = static_cast<int64_t>(in.Length());
  }
  if (history.last_id < stream.LastEntryId() ||
      std::cmp_less(history.entries_added, stream.size())) {
    in.Reject("a stream holds entries that its history does not");
  }
}

std::vector<Unowned> ReadPending(Decoder& in) {
  std::vector<Unowned> all;
  for (uint64_t left = in.Length(); in.Next(left);) {
    const StreamId id = ReadRawId(in);
    if (!all.empty() && id <= all.back().id) in.Reject("a group's pending ids are out of order");
    const WallTime delivered_at = ReadTime(in);
    const auto deliveries = static_cast<int64_t>(std::min<uint64_t>(in.Length(), INT64_MAX));
    all.push_back({id, {nullptr, delivered_at, deliveries}});
  }
  return all;
}

void ReadConsumer(Decoder& in, Type type, ConsumerGroup& group, std::vector<Unowned>& all) {
  const std::string name(in.String());
  if (group.FindConsumer(name) != nullptr) {
    return in.Reject("the consumer {} comes twice", Quoted(name));
  }
  Consumer& consumer = group.AddConsumer(name, ReadTime(in));
  consumer.served_at =
      type == Type::kStreamWithServedTimes ? ToTime(in, in.Fixed<int64_t>()) : consumer.seen_at;

  for (uint64_t left = in.Length(); in.Next(left);) {
    const StreamId id = ReadRawId(in);
    const auto found = std::ranges::lower_bound(all, id, {}, &Unowned::id);
    if (found == all.end() || found->id != id || found->pending.owner != nullptr) {
      return in.Reject("the consumer {} has {}, which is not pending or is another's", Quoted(name),
                       id.ToString());
    }
    found->pending.owner = &consumer;
    group.Assign(id, consumer) = found->pending;
  }
}

void ReadGroup(Decoder& in, Type type, Stream& stream) {
  const auto [place, is_new] = stream.groups.try_emplace(std::string(in.String()));
  auto& [name, group] = *place;
  if (!is_new) return in.Reject("the group {} comes twice", Quoted(name));
  group.last_delivered = ReadId(in);
  group.entries_read = type == Type::kStream ? stream.EntriesUpTo(group.last_delivered)
                                             : OrNone(in, static_cast<int64_t>(in.Length()));

  std::vector<Unowned> all = ReadPending(in);
  for (uint64_t left = in.Length(); in.Next(left);) ReadConsumer(in, type, group, all);
  if (group.pending().size() != all.size()) {
    in.Reject("the group {} has a pending entry that no consumer has", Quoted(name));
  }
}

}  // namespace

Stream ReadStream(Decoder& in, Type type) {
  Stream stream;
  ReadNodes(in, stream);
  ReadHistory(in, type, stream);
  for (uint64_t left = in.Length(); in.Next(left);) ReadGroup(in, type, stream);
  return stream;
}

void ServedTimes::Read(Decoder& in) {
  const std::string_view text = in.String();
  const size_t space = text.find(' ');
  const auto place = ParseDigits<uint64_t>(text.substr(0, space));
  const auto time = ParseInteger(text.substr(space + 1));
  if (space == std::string_view::npos || !place || !time) {
    return in.Reject("the field {} holds {}", kServedAtAux, Quoted(text));
  }
  by_place_[*place] = ToTime(in, *time);
}

void ServedTimes::MoveInto(Stream& stream) {
  uint64_t place = 0;
  for (auto& [group_name, group] : stream.groups) {
    for (const auto& [name, consumer] : group.consumers()) {
      if (auto time = by_place_.extract(place++))
        group.FindConsumer(name)->served_at = time.mapped();
    }
  }
}

}  // namespace shoal::rdb
