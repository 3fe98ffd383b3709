// What a running script can ask of the node, and what a library tells it while it is loaded.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "common/resp/reply_writer.h"
#include "common/resp/request_parser.h"
#include "node/keyspace/effect_stream.h"
#include "node/scripting/lua/interpreter.h"
#include "node/scripting/script_flags.h"

namespace shoal::scripting {

class Host : Pinned {
 public:
  virtual ~Host() = default;

  // A command that is refused gives an error reply too.
  virtual void Execute(resp::Arguments command, resp::ReplyWriter& reply) = 0;
  // Whether the caller has the right to run the command. The error is a reply.
  virtual Result<bool> Permits(resp::Arguments request) const = 0;
  virtual void SetAudience(Audience audience) = 0;
  // Its error stops the script.
  virtual Status Supervise() = 0;
};

// Scripts, functions, and the code of a library as it is loaded each have globals of their own.
enum class Scope : uint8_t { kScript, kFunction, kLibrary };

struct Function {
  std::string name;
  std::optional<std::string> description;
  ScriptFlags flags;
  Reference body;
};

}  // namespace shoal::scripting
