#include "node/scripting/lua/sandbox.h"

#include "common/base/numbers.h"
#include "node/scripting/lua/conversions.h"
#include "node/scripting/lua/read_only.h"
#include "node/scripting/lua/redis_table.h"
#include "node/scripting/lua/standard_library.h"

namespace shoal::scripting {
namespace {

constexpr size_t kArgumentsKept = size_t{4} << 20;

struct Unsupervised {
  Status operator()() const { return {}; }
};

// For the globals. Scripts expect it to have a metatable.
void PushStandIn(lua_State* lua) {
  lua_newtable(lua);
  MakeReadOnly(lua);
  lua_getmetatable(lua, -1);
  lua_newtable(lua);
  MakeReadOnly(lua);
  lua_setfield(lua, -2, "__metatable");
  lua_pop(lua, 1);
}

// To the table on top.
void CopyFields(lua_State* lua, int source) {
  for (lua_pushnil(lua); lua_next(lua, source) != 0;) {
    lua_pushvalue(lua, -2);
    lua_insert(lua, -2);
    lua_rawset(lua, -4);
  }
}

void PushList(lua_State* lua, resp::Arguments texts) {
  lua_createtable(lua, static_cast<int>(texts.size()), 0);
  int index = 0;
  for (const std::string_view text : texts) {
    PushText(lua, text);
    lua_rawseti(lua, -2, ++index);
  }
}

}  // namespace

// All code has one read-only table as its globals, which leads to those of the present scope.
Sandbox::Sandbox(const uint64_t& memory_limit)
    : context_(std::make_unique<RedisContext>()), interpreter_(memory_limit) {
  const auto set_up = [this](lua_State* lua) {
    constexpr int kStandard = 1;
    constexpr int kStandIn = 2;
    PushStandardLibrary(lua);
    PushStandIn(lua);
    for (const Scope scope : {Scope::kScript, Scope::kFunction, Scope::kLibrary}) {
      lua_newtable(lua);
      if (scope != Scope::kLibrary) {
        CopyFields(lua, kStandard);
        lua_pushvalue(lua, kStandIn);
        lua_setfield(lua, -2, "_G");
      }
      PushRedisTable(lua, scope, *context_);
      lua_pushvalue(lua, -1);
      lua_setfield(lua, -3, "redis");
      lua_setfield(lua, -2, "server");
      ForbidMissingFields(lua);
      globals_.at(static_cast<size_t>(scope)) = Reference(lua);
    }
    lua_replace(lua, LUA_GLOBALSINDEX);
  };
  SHOAL_CHECK(interpreter_.Run(set_up, Unsupervised()));
}

Sandbox::~Sandbox() = default;

Result<Reference> Sandbox::CompileScript(std::string_view source) {
  Reference compiled;
  const auto compile = [&](lua_State* lua) {
    if (!PushCompiled(lua, source, "@user_script", Results::kFirst))
      RaiseReply(lua,
                 fmt::format("ERR Error compiling script (new function): {}", TextAt(lua, -1)));
    compiled = Reference(lua);
  };
  const Result<void, Failure> done = interpreter_.Run(compile, Unsupervised());
  if (!done) return Error(done.error().reply);
  return compiled;
}

Result<std::vector<Function>> Sandbox::LoadLibrary(std::string_view source,
                                                   Interpreter::Supervisor supervisor) {
  std::vector<Function> functions;
  std::string_view stage = "compiling function";
  const auto load = [&](lua_State* lua) {
    if (!PushCompiled(lua, source, "@user_function", Results::kFirst))
      RaiseReply(lua, TextAt(lua, -1));
    stage = "registering functions";
    Enter(lua, Scope::kLibrary);
    lua_call(lua, 0, 0);
  };
  context_->registered = &functions;
  const Result<void, Failure> done = interpreter_.Run(load, supervisor);
  context_->registered = nullptr;
  if (!done) return Fail("ERR Error {}: {}", stage, done.error().reply);
  if (functions.empty()) return Error("ERR No functions registered");
  return functions;
}

Result<void, Failure> Sandbox::Run(const Invocation& invocation, Host& host,
                                   resp::ReplyWriter& reply) {
  const auto run = [&](lua_State* lua) {
    Enter(lua, invocation.scope);
    invocation.body.Push(lua);
    PushList(lua, invocation.keys);
    PushList(lua, invocation.arguments);
    if (invocation.scope == Scope::kScript) SetKeysAndArguments(lua);
    lua_call(lua, lua_gettop(lua) - 1, 1);
    // A coroutine may have caught the error, as the last thing that the script did.
    if (interpreter_.is_stopping()) RaiseTop(lua);
    WriteResult(lua, context_->protocol, reply);
  };
  const size_t used_before = interpreter_.used_bytes();
  context_->host = &host;
  context_->protocol = resp::Protocol::kResp2;
  Result<void, Failure> outcome = interpreter_.Run(run, [&] { return host.Supervise(); });
  context_->host = nullptr;
  context_->reply->Consume(context_->reply->size());
  // Otherwise the next script's take their place.
  if (interpreter_.used_bytes() > used_before + kArgumentsKept) ForgetKeysAndArguments();
  return outcome;
}

void Sandbox::ForgetKeysAndArguments() {
  const auto forget = [this](lua_State* lua) {
    lua_settop(lua, 2);
    SetKeysAndArguments(lua);
  };
  SHOAL_CHECK(interpreter_.Run(forget, Unsupervised()));
  interpreter_.CollectGarbage();
}

Status Sandbox::CheckRoomToKeep(size_t text_bytes) {
  const uint64_t room = interpreter_.memory_limit() / 2;
  if (interpreter_.used_bytes() + text_bytes > room) interpreter_.CollectGarbage();
  if (interpreter_.used_bytes() + text_bytes <= room) return {};
  return Fail(
      "ERR Loaded scripts and functions would take more than {}, which is half of "
      "script-memory-limit; flush some, or raise that",
      FormatByteCount(room));
}

// Pops two values.
void Sandbox::SetKeysAndArguments(lua_State* lua) const {
  PushGlobals(lua, Scope::kScript);
  lua_insert(lua, -3);
  lua_setfield(lua, -3, "ARGV");
  lua_setfield(lua, -2, "KEYS");
  lua_pop(lua, 1);
}

void Sandbox::Enter(lua_State* lua, Scope scope) {
  if (std::exchange(scope_, scope) == scope) return;
  PushGlobals(lua, scope);
  SetContents(lua, LUA_GLOBALSINDEX);
}

}  // namespace shoal::scripting
