// What the changes amount to, as one ordered stream of Redis commands. Each gives the same result
// whenever and wherever it is run again: times are absolute, and an expiry is a DEL. When a command
// or a transaction has several effects, they stand between MULTI and EXEC.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/pinned.h"
#include "common/resp/request_parser.h"
#include "node/keyspace/key.h"

namespace shoal {

// Whom an effect is for. Only a script can choose.
struct Audience {
  bool aof = true;
  bool replicas = true;

  bool operator==(const Audience&) const = default;
};

class EffectSink : Pinned {
 public:
  virtual ~EffectSink() = default;

  // The views last only for the call.
  virtual void OnEffect(DatabaseIndex database, resp::Arguments command) = 0;
  virtual bool IsAmong(Audience audience) const = 0;
};

class EffectStream : Pinned {
 public:
  // A group that is open is split here, so that no sink gets half of a MULTI and EXEC.
  void Subscribe(EffectSink& sink);
  void Unsubscribe(EffectSink& sink);
  void set_audience(Audience audience) { audience_ = audience; }
  void set_muted(bool muted) { is_muted_ = muted; }

  // The effects between these two belong together.
  void BeginGroup() { state_ = State::kEmptyGroup; }
  void EndGroup() {
    if (state_ != State::kEmptyGroup) FinishGroup();
    state_ = State::kNoGroup;
  }

  // A part is text, a key, a number, a time (which goes as Unix milliseconds), or a list of texts.
  template <typename... Parts>
  void Emit(DatabaseIndex database, const Parts&... parts) {
    EmitFor(audience_, database, parts...);
  }
  // For what no command asked for, such as an expiry.
  template <typename... Parts>
  void EmitForAll(DatabaseIndex database, const Parts&... parts) {
    EmitFor({}, database, parts...);
  }

 private:
  // A group's first effect is held back until it is known whether there is a second.
  enum class State : uint8_t { kNoGroup, kEmptyGroup, kHolding, kInMulti };

  template <typename... Parts>
  void EmitFor(Audience audience, DatabaseIndex database, const Parts&... parts) {
    if (sinks_.empty() || is_muted_) return;
    BeginEffect(database);
    held_audience_ = audience;
    (Add(parts), ...);
    EndEffect();
  }

  void Add(std::string_view text);
  void Add(const Key& key) { Add(key.name); }
  void Add(int64_t number);
  void Add(WallTime time) { Add(UnixMilliseconds(time)); }
  void Add(resp::Arguments texts);
  void Add(const std::vector<std::string>& texts);

  void BeginEffect(DatabaseIndex database);
  void EndEffect();
  void FinishGroup();
  void SplitGroup();
  void Deliver(resp::Arguments command, Audience audience = {});
  void DeliverHeld();

  std::vector<EffectSink*> sinks_;
  bool is_muted_ = false;
  Audience audience_;
  State state_ = State::kNoGroup;
  DatabaseIndex database_ = 0;
  // The effect being put together: its words end to end, and their sizes.
  Audience held_audience_;
  std::string text_;
  std::vector<size_t> sizes_;
  std::vector<std::string_view> views_;
};

}  // namespace shoal
