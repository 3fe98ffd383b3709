// The modules that Redis adds to Lua, with its formats and its error texts. They are Shoal's own
// since the usual ones allocate outside Lua, without a limit, and cannot be stopped.
#pragma once

#include "node/scripting/lua/api.h"

namespace shoal::scripting {

void PushJsonModule(lua_State* lua);
void PushMessagePackModule(lua_State* lua);
void PushStructModule(lua_State* lua);

// Of more than eight bytes, the last count.
inline uint64_t FromBigEndian(std::string_view bytes) {
  uint64_t bits = 0;
  for (const char byte : bytes) bits = (bits << 8) | static_cast<uint8_t>(byte);
  return bits;
}

// The value of an integer that has so many bytes.
inline int64_t ExtendSign(uint64_t bits, size_t width) {
  const size_t unused = width > 0 && width < sizeof bits ? 8 * (sizeof bits - width) : 0;
  return static_cast<int64_t>(bits << unused) >> unused;
}

// `random` and `randomseed`, to the table on top.
void AddRandomFunctions(lua_State* lua);
int FormatString(lua_State* lua);

}  // namespace shoal::scripting
