// The table `redis`, through which scripts reach the node.
#pragma once

#include <memory>
#include <string_view>
#include <vector>

#include "common/resp/output_buffer.h"
#include "node/scripting/host.h"
#include "node/scripting/lua/api.h"

namespace shoal::scripting {

// What the table's functions work on. It must outlive them.
struct RedisContext {
  // One of the two is set while Lua runs.
  Host* host = nullptr;
  std::vector<Function>* registered = nullptr;

  resp::Protocol protocol = resp::Protocol::kResp2;
  // Kept from one command to the next, to save allocations.
  std::vector<std::string_view> command;
  std::unique_ptr<resp::OutputBuffer> reply = std::make_unique<resp::OutputBuffer>();
};

void PushRedisTable(lua_State* lua, Scope scope, RedisContext& context);

// The function `register_function`. Its upvalue is the context.
int RegisterFunction(lua_State* lua);

inline RedisContext& ContextOf(lua_State* lua) {
  return *static_cast<RedisContext*>(lua_touserdata(lua, lua_upvalueindex(1)));
}

}  // namespace shoal::scripting
