// What a part of the engine keeps for some keys of each database, found by a name without copying
// it.
#pragma once

#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <unordered_map>

#include "node/containers/hash.h"
#include "node/keyspace/key.h"

namespace shoal {

struct NameHash {
  using is_transparent = void;
  size_t operator()(std::string_view name) const { return HashOf(name); }
};

template <typename Value>
using ByName = std::unordered_map<std::string, Value, NameHash, std::equal_to<>>;

template <typename Value>
class KeyRegistry {
 public:
  bool empty() const { return databases_.empty(); }

  Value& At(DatabaseIndex database, std::string_view name) {
    return databases_[database][std::string(name)];
  }

  Value* Find(DatabaseIndex database, std::string_view name) {
    const auto names = databases_.find(database);
    if (names == databases_.end()) return nullptr;
    const auto found = names->second.find(name);
    return found == names->second.end() ? nullptr : &found->second;
  }

  void Erase(DatabaseIndex database, const std::string& name) {
    const auto names = databases_.find(database);
    names->second.erase(name);
    if (names->second.empty()) databases_.erase(names);
  }

  // Calls visit(name, value).
  template <typename Visitor>
  void ForEachIn(DatabaseIndex database, Visitor visit) {
    if (const auto names = databases_.find(database); names != databases_.end()) {
      for (auto& [name, value] : names->second) visit(name, value);
    }
  }

 private:
  std::map<DatabaseIndex, ByName<Value>> databases_;
};

}  // namespace shoal
