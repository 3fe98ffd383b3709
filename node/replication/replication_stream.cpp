#include "node/replication/replication_stream.h"

#include <algorithm>
#include "common/base/numbers.h"
#include "common/base/secrets.h"
#include "common/base/text.h"
#include "node/persistence/aof_format.h"

namespace shoal {
namespace {

constexpr size_t kHistoryIdSize = 40;
constexpr size_t kMostBytesKept = size_t{1} << 20;

std::string NoteIn(const rdb::Notes& notes, std::string_view name) {
  const auto found = notes.find(name);
  return found != notes.end() ? found->second : "";
}

}  // namespace

std::optional<StreamPosition> StreamPosition::Of(const rdb::Notes& notes) {
  const std::string history = NoteIn(notes, rdb::kHistoryNote);
  const int64_t offset = ParseInteger(NoteIn(notes, rdb::kOffsetNote)).value_or(-1);
  if (!IsHistoryId(history) || !IsStreamOffset(offset)) return std::nullopt;
  return StreamPosition{history, offset, DatabaseOf(notes)};
}

DatabaseIndex StreamPosition::DatabaseOf(const rdb::Notes& notes) {
  return ParseDigits<DatabaseIndex>(NoteIn(notes, rdb::kDatabaseNote)).value_or(0);
}

std::string FreshHistoryId() { return ToHex(SecureRandomBytes(kHistoryIdSize / 2)); }

bool IsHistoryId(std::string_view text) {
  return text.size() == kHistoryIdSize &&
         std::ranges::all_of(text, [](char digit) { return HexDigitValue(digit).has_value(); });
}

ReplicationStream::ReplicationStream(EffectStream& effects, ReplyGate& gate)
    : effects_(effects), gate_(gate) {
  Forget();
}

std::optional<StreamPosition> ReplicationStream::position() const {
  if (!is_kept_) return std::nullopt;
  return StreamPosition{history_, end(), selected_.value_or(0)};
}

rdb::Notes ReplicationStream::Notes() const {
  const std::optional<StreamPosition> now = position();
  if (!now) return {};
  return {{std::string(rdb::kHistoryNote), now->history},
          {std::string(rdb::kOffsetNote), std::to_string(now->offset)},
          {std::string(rdb::kDatabaseNote), std::to_string(now->database)}};
}

bool ReplicationStream::CanContinue(std::string_view history, int64_t offset) const {
  const bool is_ours =
      history == history_ || (history == earlier_history_ && offset <= earlier_end_);
  return is_kept_ && is_ours && offset >= backlog_.start() && offset <= end();
}

void ReplicationStream::Keep() {
  is_kept_ = true;
  selected_ = is_source_ ? std::nullopt : selected_;
  Resubscribe();
}

// Writes will go unrecorded, so nobody may take the history for this one.
void ReplicationStream::Forget() {
  StartAt({FreshHistoryId(), end()});
  is_kept_ = false;
  Resubscribe();
}

void ReplicationStream::StartAt(const StreamPosition& position) {
  StartHistory(position.history);
  backlog_ = Backlog(position.offset);
  gate_.set_replicated_end(end());
  selected_ = position.database;
  Keep();
}

void ReplicationStream::Rename(std::string history) {
  earlier_history_ = std::exchange(history_, std::move(history));
  earlier_end_ = end();
}

void ReplicationStream::TakeOver() {
  if (is_kept_) Rename(FreshHistoryId());
}

void ReplicationStream::Retract() {
  if (earlier_end_ == end()) StartHistory(earlier_history_);
}

void ReplicationStream::set_source_of_effects(bool is_source) {
  if (std::exchange(is_source_, is_source) == is_source) return;
  if (is_source) selected_.reset();
  Resubscribe();
}

void ReplicationStream::Say(std::initializer_list<std::string_view> words) {
  if (!is_kept_ || !is_source_) return;
  encoded_.Clear();
  aof::WriteCommand(encoded_, words);
  Append(encoded_.view());
}

void ReplicationStream::Relay(std::string_view bytes, DatabaseIndex database) {
  selected_ = database;
  Append(bytes);
}

void ReplicationStream::OnEffect(DatabaseIndex database, resp::Arguments command) {
  encoded_.Clear();
  if (std::exchange(selected_, database) != database) aof::WriteSelect(encoded_, database);
  aof::WriteCommand(encoded_, command);
  Append(encoded_.view());
  if (encoded_.capacity() > kMostBytesKept) encoded_.Release();
}

void ReplicationStream::Append(std::string_view bytes) {
  backlog_.Append(bytes);
  gate_.set_replicated_end(end());
  if (on_growth_) on_growth_(bytes.size());
}

void ReplicationStream::StartHistory(std::string history) {
  history_ = std::move(history);
  earlier_history_.assign(kHistoryIdSize, '0');
  earlier_end_.reset();
}

void ReplicationStream::Resubscribe() {
  effects_.Unsubscribe(*this);
  if (is_kept_ && is_source_) effects_.Subscribe(*this);
}

}  // namespace shoal
