// The scripts that have been compiled. Those of SCRIPT LOAD stay until they are flushed. Of those
// that came with EVAL only the latest stay, since a client may put its data into each one's text.
#pragma once

#include <list>
#include <string>
#include <string_view>
#include <unordered_map>

#include "node/containers/hash.h"
#include "node/scripting/lua/sandbox.h"

namespace shoal::scripting {

struct Script {
  std::string name;  // Its SHA-1.
  std::string body;
  ScriptFlags flags;
  Reference compiled;
  bool stays = false;
};

class ScriptCache : Pinned {
 public:
  static constexpr size_t kNameSize = 40;
  static constexpr size_t kMostEvaluated = 500;

  explicit ScriptCache(Sandbox& sandbox) : sandbox_(sandbox) {}

  // A script lasts until the next of these three. Errors are replies.
  Result<const Script*> Evaluate(std::string_view body);
  Result<const Script*> Load(std::string_view body);
  void Flush();

  // Null if there is none. The name may be in any letter case. Finding a script counts as a use.
  const Script* FindByName(std::string_view name);
  const Script* FindByBody(std::string_view body);

  size_t size() const { return by_name_.size(); }
  size_t bytes() const { return bytes_; }
  uint64_t& eviction_count() { return eviction_count_; }

 private:
  using Scripts = std::list<Script>;

  struct TextHash {
    size_t operator()(std::string_view text) const { return HashOf(text); }
  };
  using Index = std::unordered_map<std::string_view, Scripts::iterator, TextHash>;

  const Script* Find(const Index& index, std::string_view key);
  Result<const Script*> Compile(std::string_view body);
  void Evict();

  Sandbox& sandbox_;
  Scripts loaded_;
  Scripts evaluated_;  // The latest to be used first.
  Index by_name_;
  Index by_body_;  // Which saves an EVAL the SHA-1.
  size_t bytes_ = 0;
  size_t evaluated_bytes_ = 0;
  uint64_t eviction_count_ = 0;
};

}  // namespace shoal::scripting
