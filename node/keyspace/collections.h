// Takes an entry to the collection that it holds, for code that works on any type.
#pragma once

#include "node/keyspace/entry.h"
#include "node/values/hash.h"
#include "node/values/list.h"
#include "node/values/set.h"
#include "node/values/sorted_set.h"
#include "node/values/stream.h"

namespace shoal {

// The entry, which may be const, must not hold a string.
template <typename AnyEntry, typename Visitor>
auto VisitCollection(AnyEntry& entry, Visitor visit) {
  switch (entry.type()) {
    case ValueType::kList:
      return visit(entry.template As<List>());
    case ValueType::kSet:
      return visit(entry.template As<Set>());
    case ValueType::kSortedSet:
      return visit(entry.template As<SortedSet>());
    case ValueType::kHash:
      return visit(entry.template As<Hash>());
    case ValueType::kStream:
      return visit(entry.template As<Stream>());
    case ValueType::kString:
      break;
  }
  Panic("an entry holds no collection");
}

}  // namespace shoal
