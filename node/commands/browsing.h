// Looking at a part of a hash, a set or a sorted set: a step of a scan, or a random sample.
#pragma once

#include <string>
#include <unordered_set>
#include <vector>

#include "common/base/glob.h"
#include "node/commands/access.h"
#include "node/values/hash.h"

namespace shoal {

enum class Scanned : uint8_t { kKeys, kFields, kMembers };

struct ScanOptions {
  Bytes pattern = "*";
  size_t count = 10;
  std::optional<Bytes> type;  // Of keys.
  bool with_values = true;    // Of fields.
};

uint64_t TakeCursor(ArgumentCursor& args);
ScanOptions TakeScanOptions(ArgumentCursor& args, Scanned scanned);

// How many to pick, and whether to give each one's value or score.
struct SampleOptions {
  std::optional<int64_t> count;  // If negative, picks may repeat. None asks for one, bare.
  bool paired = false;

  size_t SizeFrom(size_t available) const;
};

// `pairing` is the option's word, if the command has one.
SampleOptions TakeSampleOptions(ArgumentCursor& args, std::string_view pairing = {});

// For more picks than there are items, which have so many bytes together.
Status CheckRepeatedSize(size_t picks, size_t items, size_t bytes);

// Of what a collection gives its visitors.
inline Bytes NameOf(Bytes member, double /*score*/ = 0) { return member; }
inline Bytes NameOf(const Hash::Field& field) { return field.name.text(); }
inline size_t ValueSizeOf(Bytes /*member*/, double /*score*/ = 0) { return 0; }
inline size_t ValueSizeOf(const Hash::Field& field) { return field.value.text().size(); }

// Calls add_value(texts, item...) after it has added the name of an item.
template <typename Collection, typename AddValue>
void ReplyWithScan(Call& call, AddValue add_value) {
  // Deleting in the order of a scan leaves a long stretch of empty buckets.
  constexpr size_t kStepsForEachItem = 10;
  constexpr Scanned kScanned =
      Collection::kType == ValueType::kHash ? Scanned::kFields : Scanned::kMembers;
  const auto key = call.args.Take<Key>();
  uint64_t cursor = TakeCursor(call.args);
  const auto& collection = Read<Collection>(call, key);
  const ScanOptions options =
      collection.empty() ? ScanOptions() : TakeScanOptions(call.args, kScanned);
  if (call.RejectBadArguments()) return;

  std::vector<std::string> texts;
  size_t seen = 0;
  size_t steps = 0;
  do {
    cursor = collection.Scan(cursor, [&](const auto&... item) {
      ++seen;
      if constexpr (kScanned == Scanned::kFields) {
        if ((item.ExpiredAt(call.expiry_time()) || ...)) return;
      }
      if (!GlobMatches(options.pattern, NameOf(item...))) return;
      texts.emplace_back(NameOf(item...));
      if (options.with_values) add_value(texts, item...);
    });
  } while (cursor != 0 && seen < options.count && ++steps / kStepsForEachItem < options.count);

  call.reply.Array(2);
  call.reply.Bulk(std::to_string(cursor));
  call.reply.Bulks(texts);
}

// Visits `count` different items, each as likely as any other, in time that follows the count.
template <typename Collection, typename Visitor>
void VisitDistinct(const Collection& collection, size_t count, Random& random, Visitor visit) {
  if (size_t left = collection.size(); count > 1 && (collection.is_compact() || count > left / 8)) {
    return collection.ForEach([&](const auto&... item) {
      if (random.Below(left--) >= count) return;
      --count;
      visit(item...);
    });
  }
  for (std::unordered_set<std::string> picked; picked.size() < count;) {
    collection.Sample(random, [&](const auto&... item) {
      if (picked.emplace(NameOf(item...)).second) visit(item...);
    });
  }
}

// Calls write_value(item...) after the name of an item, if pairs are wanted.
template <typename Collection, typename WriteValue>
void ReplyWithSample(Call& call, const Collection& collection, const SampleOptions& options,
                     WriteValue write_value) {
  const size_t count = options.SizeFrom(collection.size());
  if (count > collection.size()) {
    size_t bytes = 0;
    collection.ForEach([&](const auto&... item) {
      bytes += NameOf(item...).size() + (options.paired ? ValueSizeOf(item...) : 0);
    });
    if (const Status fits = CheckRepeatedSize(count, collection.size(), bytes); !fits)
      return call.reply.Error(fits.error());
  }
  if (options.count) {
    options.paired ? call.reply.Pairs(count) : call.reply.Array(count);
  } else if (count == 0) {
    call.reply.Null();
  }
  const auto write = [&](const auto&... item) {
    if (options.paired) call.reply.Pair();
    call.reply.Bulk(NameOf(item...));
    if (options.paired) write_value(item...);
  };
  Random& random = call.keyspace.random();
  if (options.count > 1) return VisitDistinct(collection, count, random, write);
  for (size_t i = 0; i < count && !call.reply.is_in_vain(); ++i) collection.Sample(random, write);
}

template <typename Collection, typename WriteValue>
void ReplyWithSample(Call& call, std::string_view pairing, WriteValue write_value) {
  const auto key = call.args.Take<Key>();
  const SampleOptions options = TakeSampleOptions(call.args, pairing);
  const auto& collection = Read<Collection>(call, key);
  if (call.RejectBadArguments()) return;

  ReplyWithSample(call, collection, options, write_value);
}

}  // namespace shoal
