#include "node/keyspace/rdb_entries.h"

#include <algorithm>

#include "node/keyspace/collections.h"
#include "node/rdb/payload.h"
#include "node/rdb/value_writer.h"

namespace shoal {
namespace {

template <typename Visitor>
Steps VisitValue(const Entry& entry, Visitor visit) {
  return entry.type() == ValueType::kString ? visit(entry.string()) : VisitCollection(entry, visit);
}

Steps WriteKeyAndValue(rdb::Encoder out, const Entry& entry, rdb::Version version) {
  return VisitValue(entry, [&](const auto& value) {
    const rdb::Type type = rdb::TypeOf(value, version);
    rdb::WriteKey(out, entry.key(), entry.deadline(), type);
    return rdb::WriteValue(out, value, type);
  });
}

Steps WriteWithServedTimes(rdb::Encoder out, const Entry& entry) {
  for (Steps steps = rdb::WriteServedTimes(out, entry.As<Stream>()); steps.Next();) co_yield {};
  // Starting the value writes its first piece, and each step another.
  Steps rest = WriteKeyAndValue(out, entry, rdb::Version::kPlain);
  while (!rest.is_finished()) {
    co_yield {};
    rest.Next();
  }
}

}  // namespace

Steps WriteEntry(ByteBuffer& out, const Entry& entry, rdb::WriteOptions options) {
  const rdb::Encoder encoder(out, options.compresses);
  if (entry.type() != ValueType::kStream || options.version != rdb::Version::kPlain) {
    return WriteKeyAndValue(encoder, entry, options.version);
  }
  Steps steps = WriteWithServedTimes(encoder, entry);
  return steps.Next() ? std::move(steps) : Steps();
}

void WritePayload(ByteBuffer& out, const Entry& entry) {
  const auto version =
      entry.field_deadline() ? rdb::Version::kWithFieldExpiry : rdb::Version::kPlain;
  VisitValue(entry, [&](const auto& value) {
    const rdb::Type type = rdb::TypeOf(value, version);
    rdb::Encoder encoder(out, true);
    encoder.Fixed(type);
    return rdb::WriteValue(encoder, value, type);
  }).Finish();
  rdb::SealPayload(out, version);
}

Usage ToUsage(WallTime now, uint64_t idle_seconds, std::optional<uint8_t> frequency) {
  const WallTime used_at =
      now - Seconds(std::min<uint64_t>(idle_seconds, Usage::kLongestIdle.count()));
  return frequency ? Usage::At(used_at, *frequency) : Usage::At(used_at);
}

Entry::Owned ToEntry(std::string_view key, rdb::Value& value, Deadline deadline, Usage usage) {
  const auto wrap = [&]<typename T>(T& held) {
    if constexpr (std::is_same_v<T, StringValue>) {
      return Entry::OfString(key, held, deadline);
    } else {
      return Entry::Of(key, std::move(held), deadline);
    }
  };
  Entry::Owned entry = std::visit(wrap, value);
  entry->set_usage(usage);
  return entry;
}

}  // namespace shoal
