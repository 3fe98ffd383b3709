// Between replies and the values of Lua, by the rules of Redis.
#pragma once

#include <string_view>

#include "common/resp/reply_writer.h"
#include "node/scripting/lua/api.h"

namespace shoal::scripting {

// Of tables in a script's result.
inline constexpr int kDeepestResult = 1000;

// The bytes are one whole reply of this node.
void PushReply(lua_State* lua, std::string_view reply);

// Writes the value on top, or raises an error and writes nothing. The protocol is the script's own.
void WriteResult(lua_State* lua, resp::Protocol protocol, resp::ReplyWriter& reply);

}  // namespace shoal::scripting
