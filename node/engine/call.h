// One command being run: everything that a handler may use.
#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/resp/reply_writer.h"
#include "node/engine/argument_cursor.h"
#include "node/engine/client.h"
#include "node/engine/command_table.h"
#include "node/engine/engine_settings.h"
#include "node/keyspace/keyspace.h"

namespace shoal {

// What a blocking command waits for. It is run again whenever one of the keys may have something.
struct Blockage {
  resp::Arguments keys;
  ValueType type;
  Milliseconds timeout;        // Zero for none.
  bool minds_removal = false;  // Run it again also if a key goes, or changes its type.
  std::function<bool(const Entry&)>
      has_nothing;                 // May rule out a value of the type, to save a run.
  std::vector<std::string> retry;  // The request to run then, if not the one that was sent.

  // For a wait that has no keys: what ends it, and the reply then or at its timeout.
  std::function<bool()> is_over;
  std::function<void(resp::ReplyWriter&)> conclude;
};

struct Call {
  const Command& command;
  ArgumentCursor args;
  resp::ReplyWriter& reply;
  Client& client;
  Clients& clients;
  Database& db;
  Keyspace& keyspace;
  const EngineSettings& settings;
  bool may_wait = true;  // Not inside a transaction or a script.
  bool is_from_script = false;

  // What the handler leaves for the executor.
  bool effect_replaced = false;
  bool error_is_counted = false;  // It replies with that of a command that it has run.
  std::optional<Blockage> blockage;
  size_t secret_from = SIZE_MAX;  // MONITOR and SLOWLOG hide the arguments from this one on.

  WallTime now() const { return keyspace.now(); }
  // What deadlines are judged by: the same, unless the command is replayed from a file.
  WallTime expiry_time() const { return keyspace.expiry_time(); }
  // A command from a primary or an AOF has been accepted once, under whatever setting held then.
  uint64_t longest_string() const {
    constexpr uint64_t kLongestRecorded = uint64_t{4} << 30;
    return std::max(settings.longest_string, client.is_replaying() ? kLongestRecorded : 0);
  }
  const EncodingLimits& limits() const { return keyspace.limits(); }

  // Replies with the cursor's error, if it has one.
  [[nodiscard]] bool RejectBadArguments() {
    const auto& error = args.error();
    if (error) reply.Error(*error);
    return error.has_value();
  }

  // Instead of replying now. A command that may not wait times out at once.
  void Block(Blockage wanted) {
    if (!may_wait) return wanted.conclude ? wanted.conclude(reply) : reply.NullArray();
    blockage = std::move(wanted);
  }

  // Marks the arguments that have not been taken yet as secret.
  void HideRest() { secret_from = std::min(secret_from, args.all().size() - args.remaining()); }

  // Instead of replying now, if the command may wait. The client's later requests wait for the
  // reply.
  Suspension Suspend() const { return {clients, client}; }

  // A command that changes anything enters the effect stream as it was sent. One that would not
  // give the same result again says here what would, in as many calls as it takes.
  template <typename... Words>
  void ReplaceEffect(const Words&... words) {
    effect_replaced = true;
    keyspace.effects().Emit(db.index(), words...);
  }
};

std::string WrongArgumentCount(const Command& command);
std::string WrongSubcommandSyntax(const Call& call);

// An argument as Redis repeats it in an error: up to its first zero byte, and no longer than that.
std::string_view Echoed(std::string_view argument, size_t longest = 128);

}  // namespace shoal
