#include "node/scripting/script_cache.h"

#include <algorithm>
#include <array>

#include "common/base/secrets.h"
#include "common/base/text.h"

namespace shoal::scripting {

Result<const Script*> ScriptCache::Evaluate(std::string_view body) {
  if (const Script* known = FindByBody(body)) return known;
  // Compiled, they take several times the size of their text.
  const uint64_t most_bytes = sandbox_.interpreter().memory_limit() / 32;
  Result<const Script*> script = Compile(body);
  while (evaluated_.size() > kMostEvaluated ||
         (evaluated_bytes_ > most_bytes && evaluated_.size() > 1))
    Evict();
  return script;
}

Result<const Script*> ScriptCache::Load(std::string_view body) {
  const Script* known = FindByBody(body);
  if (known != nullptr && known->stays) return known;
  if (const Status room = sandbox_.CheckRoomToKeep(bytes_ + body.size()); !room)
    return room.error();
  Result<const Script*> script = known != nullptr ? known : Compile(body);
  if (!script) return script;
  loaded_.splice(loaded_.begin(), evaluated_, evaluated_.begin());
  loaded_.front().stays = true;
  evaluated_bytes_ -= body.size();
  return script;
}

void ScriptCache::Flush() {
  by_name_ = {};
  by_body_ = {};
  loaded_.clear();
  evaluated_.clear();
  bytes_ = evaluated_bytes_ = 0;
  sandbox_.interpreter().CollectGarbage();
}

const Script* ScriptCache::FindByName(std::string_view name) {
  if (name.size() != kNameSize) return nullptr;
  std::array<char, kNameSize> lowered{};
  std::ranges::transform(name, lowered.begin(), [](char digit) { return LowerCase(digit); });
  return Find(by_name_, {lowered.data(), lowered.size()});
}

const Script* ScriptCache::FindByBody(std::string_view body) { return Find(by_body_, body); }

const Script* ScriptCache::Find(const Index& index, std::string_view key) {
  const auto found = index.find(key);
  if (found == index.end()) return nullptr;
  const auto script = found->second;
  if (!script->stays) evaluated_.splice(evaluated_.begin(), evaluated_, script);
  return &*script;
}

Result<const Script*> ScriptCache::Compile(std::string_view body) {
  const Result<ScriptHeader> header = ReadScriptHeader(body);
  if (!header) return header.error();
  std::string name = ToHex(Sha1(body));
  // Such pairs can be made on purpose.
  if (by_name_.contains(name)) return Error("ERR Another script has the same SHA-1");
  Result<Reference> compiled = sandbox_.CompileScript(header->source);
  if (!compiled) return compiled.error();

  const Script& script = evaluated_.emplace_front(std::move(name), std::string(body), header->flags,
                                                  std::move(*compiled));
  by_name_[script.name] = by_body_[script.body] = evaluated_.begin();
  bytes_ += body.size();
  evaluated_bytes_ += body.size();
  return &script;
}

void ScriptCache::Evict() {
  const Script& oldest = evaluated_.back();
  by_name_.erase(oldest.name);
  by_body_.erase(oldest.body);
  bytes_ -= oldest.body.size();
  evaluated_bytes_ -= oldest.body.size();
  evaluated_.pop_back();
  ++eviction_count_;
}

}  // namespace shoal::scripting
