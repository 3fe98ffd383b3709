// One command being run: everything that a handler may use.
#pragma once

#include <string>
#include <string_view>

#include "common/resp/reply_writer.h"
#include "node/engine/argument_cursor.h"
#include "node/engine/client.h"
#include "node/engine/command_table.h"
#include "node/engine/engine_settings.h"
#include "node/keyspace/keyspace.h"

namespace shoal {

struct Call {
  const Command& command;
  ArgumentCursor args;
  resp::ReplyWriter& reply;
  Client& client;
  const Clients& clients;
  Database& db;
  Keyspace& keyspace;
  const EngineSettings& settings;
  bool effect_replaced = false;

  WallTime now() const { return keyspace.now(); }

  // Replies with the cursor's error, if it has one.
  [[nodiscard]] bool RejectBadArguments() {
    const auto& error = args.error();
    if (error) reply.Error(*error);
    return error.has_value();
  }

  // Instead of replying now. The client's later requests wait for the reply.
  Suspension Suspend() const { return {clients, client}; }

  // A command that changes anything enters the effect stream as it was sent. One that would not
  // give the same result again says here what would.
  template <typename... Words>
  void ReplaceEffect(const Words&... words) {
    effect_replaced = true;
    keyspace.effects().Emit(db.index(), words...);
  }
};

std::string WrongArgumentCount(const Command& command);

// An argument as Redis repeats it in an error: up to its first zero byte, and no longer than that.
std::string_view Echoed(std::string_view argument, size_t longest = 128);

}  // namespace shoal
