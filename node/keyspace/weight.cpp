#include "node/keyspace/weight.h"

#include <algorithm>
#include "node/containers/allocator.h"
#include "node/keyspace/collections.h"
#include "node/keyspace/key_store.h"

namespace shoal {
namespace {

// Headers, the allocator's rounding, and a place in a table or a tree.
constexpr size_t kKeyOverhead = 32;
constexpr size_t kElementOverhead = 24;
constexpr size_t kTreeOverhead = 24;
constexpr size_t kListNodeOverhead = 96;
constexpr size_t kPendingWeight = 96;
constexpr size_t kSampleSize = 16;

struct Sample {
  size_t count = 0;
  size_t bytes = 0;

  void Add(size_t size) {
    ++count;
    bytes += size;
  }
  size_t Times(size_t population) const { return count == 0 ? 0 : bytes * population / count; }
};

template <typename Collection, typename SizeOf>
size_t WeighTable(const Collection& collection, SizeOf size_of) {
  Sample sample;
  Random random(collection.size());
  while (sample.count < kSampleSize && !collection.empty())
    collection.Sample(random, [&](const auto&... element) {
      sample.Add(kElementOverhead + size_of(element...));
    });
  return sample.Times(collection.size());
}

size_t Weigh(const List& list) {
  if (const Listpack* pack = list.pack()) return pack->byte_size();
  Sample sample;
  for (const Quicklist::Node& node : list.quicklist()->nodes()) {
    sample.Add(kListNodeOverhead + node.byte_size());
    if (sample.count == kSampleSize) break;
  }
  return sample.Times(list.quicklist()->nodes().size());
}

size_t Weigh(const Set& set) {
  if (const Intset* integers = set.intset()) return integers->bytes().size();
  if (const Listpack* pack = set.pack()) return pack->byte_size();
  return WeighTable(set, [](std::string_view member) { return member.size(); });
}

size_t Weigh(const Hash& hash) {
  if (const Listpack* pack = hash.pack()) return pack->byte_size();
  return WeighTable(hash, [](const Hash::Field& field) {
    return field.name.text().size() + field.value.text().size();
  });
}

size_t Weigh(const SortedSet& set) {
  if (const Listpack* pack = set.pack()) return pack->byte_size();
  return WeighTable(
      set, [](std::string_view member, double /*score*/) { return kTreeOverhead + member.size(); });
}

size_t WeighGroups(const Stream& stream) {
  Sample groups;
  for (const auto& [name, group] : stream.groups) {
    groups.Add(kPendingWeight * (1 + group.pending().size() + group.consumers().size()));
    if (groups.count == kSampleSize) break;
  }
  return groups.Times(stream.groups.size());
}

size_t Weigh(const Stream& stream) {
  Sample nodes;
  for (const auto* leaf = stream.nodes().First(); leaf != nullptr && nodes.count < kSampleSize;
       leaf = stream.nodes().After(leaf->key))
    nodes.Add(kTreeOverhead + leaf->value.pack().byte_size());
  return nodes.Times(stream.nodes().size()) + WeighGroups(stream);
}

}  // namespace

size_t WeightOf(const Entry& entry) {
  const size_t value = entry.type() == ValueType::kString
                           ? entry.string().bytes().size()
                           : VisitCollection(entry, [](const auto& held) { return Weigh(held); });
  return kKeyOverhead + entry.key().size() + value;
}

uint64_t WeightOf(const KeyStore& store) {
  constexpr size_t kKeysInSample = 64;
  Sample sample;
  if (store.size() <= kKeysInSample) {
    store.ForEach([&](const Entry& entry) { sample.Add(WeightOf(entry)); });
    return sample.bytes;
  }
  Random random(store.size());
  while (sample.count < kKeysInSample) sample.Add(WeightOf(store.Sample(random)));
  return sample.Times(store.size());
}

size_t MeasureEntry(const Entry& entry, size_t samples) {
  constexpr size_t kShareOfBucket = 16;
  // A step is a few elements, and takes a microsecond or so.
  constexpr size_t kFewestSteps = 256;
  size_t bytes = kShareOfBucket + BlockSizeFor(entry.block_size());
  const auto count = [&](const void* /*block*/, size_t size) {
    bytes += BlockSizeFor(size);
    return false;
  };
  // Nothing is moved, so nothing changes.
  auto& walked = const_cast<Entry&>(entry);
  BlockPosition position;
  for (size_t steps = 1; walked.WalkBlocks(position, count); ++steps) {
    if (samples != 0 && steps >= std::max(samples, kFewestSteps))
      return std::max(bytes, WeightOf(entry));
  }
  return bytes + (entry.type() == ValueType::kStream ? WeighGroups(entry.As<Stream>()) : 0);
}

}  // namespace shoal
