// Compiles and runs scripts and libraries, for the rest of the node, which needs to know nothing of
// Lua. Nothing that one script does can be seen by the next, but for the local variables of a
// library.
#pragma once

#include <array>
#include <memory>
#include <string_view>
#include <vector>

#include "node/scripting/host.h"
#include "node/scripting/lua/interpreter.h"

namespace shoal::scripting {

struct RedisContext;

class Sandbox : Pinned {
 public:
  struct Invocation {
    const Reference& body;
    Scope scope;
    resp::Arguments keys;
    resp::Arguments arguments;
  };

  explicit Sandbox(const uint64_t& memory_limit);
  ~Sandbox();

  // The errors of these two are replies.
  Result<Reference> CompileScript(std::string_view source);
  Result<std::vector<Function>> LoadLibrary(std::string_view source,
                                            Interpreter::Supervisor supervisor);

  // It replies unless it fails.
  Result<void, Failure> Run(const Invocation& invocation, Host& host, resp::ReplyWriter& reply);

  // For code that is to stay, with the bytes of all such text. It may take half of the memory, so
  // that scripts can still run.
  Status CheckRoomToKeep(size_t text_bytes);

  Interpreter& interpreter() { return interpreter_; }

 private:
  void SetKeysAndArguments(lua_State* lua) const;
  void ForgetKeysAndArguments();
  void Enter(lua_State* lua, Scope scope);
  void PushGlobals(lua_State* lua, Scope scope) const {
    globals_.at(static_cast<size_t>(scope)).Push(lua);
  }

  std::unique_ptr<RedisContext> context_;
  Interpreter interpreter_;
  std::array<Reference, 3> globals_;  // For each scope.
  std::optional<Scope> scope_;
};

}  // namespace shoal::scripting
