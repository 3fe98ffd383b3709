#include "node/keyspace/effect_stream.h"

#include <algorithm>
#include <array>

#include "common/base/numbers.h"

namespace shoal {
namespace {

constexpr size_t kMostBytesKept = size_t{1} << 20;
constexpr std::array<std::string_view, 1> kMulti{"MULTI"};
constexpr std::array<std::string_view, 1> kExec{"EXEC"};

}  // namespace

void EffectStream::Subscribe(EffectSink& sink) {
  SplitGroup();
  sinks_.push_back(&sink);
}

void EffectStream::Unsubscribe(EffectSink& sink) {
  if (std::ranges::count(sinks_, &sink) == 0) return;
  SplitGroup();
  std::erase(sinks_, &sink);
}

void EffectStream::SplitGroup() {
  if (state_ == State::kNoGroup) return;
  EndGroup();
  BeginGroup();
}

void EffectStream::Add(std::string_view text) {
  text_ += text;
  sizes_.push_back(text.size());
}

void EffectStream::Add(int64_t number) { Add(IntegerText(number).view()); }

void EffectStream::Add(resp::Arguments texts) {
  for (const std::string_view text : texts) Add(text);
}

void EffectStream::Add(const std::vector<std::string>& texts) {
  for (const std::string_view text : texts) Add(text);
}

void EffectStream::BeginEffect(DatabaseIndex database) {
  if (state_ == State::kHolding) {
    Deliver(kMulti);
    DeliverHeld();
    state_ = State::kInMulti;
  }
  database_ = database;
}

void EffectStream::EndEffect() {
  if (state_ != State::kEmptyGroup) return DeliverHeld();
  state_ = State::kHolding;
}

void EffectStream::FinishGroup() { state_ == State::kHolding ? DeliverHeld() : Deliver(kExec); }

void EffectStream::Deliver(resp::Arguments command, Audience audience) {
  for (EffectSink* sink : sinks_) {
    if (audience == Audience() || sink->IsAmong(audience)) sink->OnEffect(database_, command);
  }
}

void EffectStream::DeliverHeld() {
  std::string_view rest = text_;
  for (const size_t size : sizes_) {
    views_.push_back(rest.substr(0, size));
    rest.remove_prefix(size);
  }
  Deliver(views_, held_audience_);
  views_.clear();
  sizes_.clear();
  text_.clear();
  if (text_.capacity() > kMostBytesKept) text_.shrink_to_fit();
}

}  // namespace shoal
