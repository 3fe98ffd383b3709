// What the changes amount to, as one ordered stream of Redis commands. Each gives the same result
// whenever and wherever it is run again: times are absolute, and an expiry is a DEL.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>
#include <vector>

#include "common/base/numbers.h"
#include "common/base/pinned.h"
#include "common/resp/request_parser.h"
#include "node/keyspace/key.h"

namespace shoal {

class EffectSink : Pinned {
 public:
  virtual ~EffectSink() = default;

  // The views last only for the call.
  virtual void OnEffect(DatabaseIndex database, resp::Arguments command) = 0;
};

class EffectStream : Pinned {
 public:
  void Subscribe(EffectSink& sink) { sinks_.push_back(&sink); }
  void Unsubscribe(EffectSink& sink) { std::erase(sinks_, &sink); }

  void EmitArguments(DatabaseIndex database, resp::Arguments command) {
    for (EffectSink* sink : sinks_) sink->OnEffect(database, command);
  }

  // A word is text, a key, or a time, which goes as Unix milliseconds.
  template <typename... Words>
  void Emit(DatabaseIndex database, const Words&... words) {
    if (!sinks_.empty()) EmitArguments(database, std::array{View(Spell(words))...});
  }

 private:
  static std::string_view Spell(std::string_view text) { return text; }
  static std::string_view Spell(const Key& key) { return key.name; }
  static IntegerText Spell(WallTime time) { return IntegerText(UnixMilliseconds(time)); }

  static std::string_view View(std::string_view text) { return text; }
  static std::string_view View(const IntegerText& text) { return text.view(); }

  std::vector<EffectSink*> sinks_;
};

}  // namespace shoal
