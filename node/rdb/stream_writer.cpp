// The part of value_writer.h that is for streams. stream_reader.h has their layout.

#include <fmt/core.h>

#include "node/rdb/value_writer.h"

namespace shoal::rdb {
namespace {

void WriteRawId(Encoder& out, RadixKey key) {
  const auto id = StreamId::FromKey(key);
  out.Fixed(__builtin_bswap64(id.time));
  out.Fixed(__builtin_bswap64(id.sequence));
}

void WriteId(Encoder& out, StreamId id) {
  out.Length(id.time);
  out.Length(id.sequence);
}

int64_t ServedAt(const Consumer& consumer) {
  return consumer.served_at ? UnixMilliseconds(*consumer.served_at) : -1;
}

void WriteHistory(Encoder& out, const Stream& stream) {
  out.Length(stream.size());
  WriteId(out, stream.history.last_id);
  WriteId(out, stream.first_id());
  WriteId(out, stream.history.last_deleted_id);
  out.Length(stream.history.entries_added);
}

Steps WriteGroup(Encoder& out, const ConsumerGroup& group, Type type) {
  WriteId(out, group.last_delivered);
  out.Length(group.entries_read.value_or(-1));

  const RadixTree<Pending>& pending = group.pending();
  out.Length(pending.size());
  for (const auto* leaf = pending.First(); leaf != nullptr; leaf = pending.After(leaf->key)) {
    WriteRawId(out, leaf->key);
    out.Fixed(UnixMilliseconds(leaf->value.delivered_at));
    out.Length(leaf->value.deliveries);
    if (out.EndPieceIfFull()) co_yield {};
  }

  out.Length(group.consumers().size());
  for (const auto& [name, consumer] : group.consumers()) {
    if (out.EndPieceIfFull()) co_yield {};
    out.String(name);
    out.Fixed(UnixMilliseconds(consumer.seen_at));
    if (type == Type::kStreamWithServedTimes) out.Fixed(ServedAt(consumer));
    const RadixTree<Pending*>& own = consumer.pending;
    out.Length(own.size());
    for (const auto* leaf = own.First(); leaf != nullptr; leaf = own.After(leaf->key)) {
      WriteRawId(out, leaf->key);
      if (out.EndPieceIfFull()) co_yield {};
    }
  }
}

Steps WriteStream(Encoder out, const Stream& stream, Type type) {
  const RadixTree<StreamNode>& nodes = stream.nodes();
  out.Length(nodes.size());
  for (const auto* leaf = nodes.First(); leaf != nullptr; leaf = nodes.After(leaf->key)) {
    out.Length(sizeof leaf->key);
    WriteRawId(out, leaf->key);
    for (Steps steps = out.StringInPieces(leaf->value.pack().bytes()); steps.Next();) co_yield {};
    if (out.EndPieceIfFull()) co_yield {};
  }
  WriteHistory(out, stream);

  out.Length(stream.groups.size());
  for (const auto& [name, group] : stream.groups) {
    if (out.EndPieceIfFull()) co_yield {};
    out.String(name);
    for (Steps steps = WriteGroup(out, group, type); steps.Next();) co_yield {};
  }
}

}  // namespace

Type TypeOf(const Stream& /*stream*/, Version version) {
  return version == Version::kPlain ? Type::kStreamWithHistory : Type::kStreamWithServedTimes;
}

Steps WriteValue(Encoder out, const Stream& stream, Type type) {
  Steps steps = WriteStream(out, stream, type);
  return steps.Next() ? std::move(steps) : Steps();
}

Steps WriteServedTimes(Encoder out, const Stream& stream) {
  // About a piece, if each needs a field.
  constexpr size_t kConsumersInStep = Encoder::kPieceSize / 48;
  size_t place = 0;
  for (const auto& [group_name, group] : stream.groups) {
    for (const auto& [name, consumer] : group.consumers()) {
      if (consumer.served_at != consumer.seen_at) {
        out.Fixed(Opcode::kAux);
        out.String(kServedAtAux);
        out.String(fmt::format("{} {}", place, ServedAt(consumer)));
      }
      if (++place % kConsumersInStep == 0) co_yield {};
    }
  }
}

}  // namespace shoal::rdb
