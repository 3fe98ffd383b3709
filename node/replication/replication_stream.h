// The stream of commands that replicas follow, and the history that it belongs to. Two nodes with
// the same history and offset have the same data. A primary's stream is its effects; a replica's is
// its primary's bytes, unchanged. A node that takes over a history gives it a new id from there on.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include "common/base/byte_buffer.h"
#include "node/engine/reply_gate.h"
#include "node/keyspace/effect_stream.h"
#include "node/rdb/notes.h"
#include "node/replication/backlog.h"

namespace shoal {

struct StreamPosition {
  static std::optional<StreamPosition> Of(const rdb::Notes& notes);
  static DatabaseIndex DatabaseOf(const rdb::Notes& notes);

  std::string history;
  int64_t offset = 0;
  DatabaseIndex database = 0;  // That the stream has selected there.
};

std::string FreshHistoryId();
bool IsHistoryId(std::string_view text);
// With room to grow.
constexpr bool IsStreamOffset(int64_t number) { return number >= 0 && number < INT64_MAX / 2; }

class ReplicationStream final : private EffectSink {
 public:
  ReplicationStream(EffectStream& effects, ReplyGate& gate);
  ~ReplicationStream() override { effects_.Unsubscribe(*this); }

  const std::string& history() const { return history_; }
  // The history before the last takeover, and where it ends: zeros and none if there was none.
  const std::string& earlier_history() const { return earlier_history_; }
  std::optional<int64_t> earlier_end() const { return earlier_end_; }
  int64_t end() const { return backlog_.end(); }
  Backlog& backlog() { return backlog_; }
  const Backlog& backlog() const { return backlog_; }

  // Until there is a replica, or a primary, nothing is recorded and the data has no position.
  bool is_kept() const { return is_kept_; }
  std::optional<StreamPosition> position() const;
  // For a snapshot that is starting.
  rdb::Notes Notes() const;
  bool CanContinue(std::string_view history, int64_t offset) const;

  // For each full sync, so that its first command is a SELECT.
  void Keep();
  void Forget();
  // The data has been replaced by that at this position.
  void StartAt(const StreamPosition& position);
  void Rename(std::string history);
  void TakeOver();
  // Goes back to the earlier history, if nothing has been added since that was taken over.
  void Retract();
  // A new id, which continues no history.
  void Disown() { StartHistory(FreshHistoryId()); }
  void set_source_of_effects(bool is_source);

  // A command of the primary's own, which changes no data.
  void Say(std::initializer_list<std::string_view> words);
  // Whole commands and transactions from the primary, and the database that they leave selected.
  void Relay(std::string_view bytes, DatabaseIndex database);
  // Is told the size of each addition.
  void OnGrowth(std::function<void(size_t)> react) { on_growth_ = std::move(react); }

 private:
  void OnEffect(DatabaseIndex database, resp::Arguments command) override;
  bool IsAmong(Audience audience) const override { return audience.replicas; }
  void Append(std::string_view bytes);
  void StartHistory(std::string history);
  void Resubscribe();

  EffectStream& effects_;
  ReplyGate& gate_;
  std::string history_;
  std::string earlier_history_;
  std::optional<int64_t> earlier_end_;
  Backlog backlog_;
  bool is_kept_ = false;
  bool is_source_ = false;
  std::optional<DatabaseIndex> selected_;  // None if the next effect has to say.
  ByteBuffer encoded_;
  std::function<void(size_t)> on_growth_;
};

}  // namespace shoal
