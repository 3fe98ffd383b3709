// Lua's C API, with what the files of this folder have in common. An error in Lua unwinds the C++
// stack as an exception does, so destructors run; it must never be raised outside Interpreter::Run.
#pragma once

#include <fmt/format.h>
#include <initializer_list>
#include <lua.hpp>
#include <string_view>

#include "common/base/function_ref.h"

namespace shoal::scripting {

inline std::string_view TextAt(lua_State* lua, int index) {
  size_t size = 0;
  const char* bytes = lua_tolstring(lua, index, &size);
  return {bytes, size};
}

inline std::string_view CheckText(lua_State* lua, int index) {
  size_t size = 0;
  const char* bytes = luaL_checklstring(lua, index, &size);
  return {bytes, size};
}

inline void PushText(lua_State* lua, std::string_view text) {
  lua_pushlstring(lua, text.data(), text.size());
}

// Pushes the field, without asking a metatable, and returns its type. The index must be positive.
inline int PushField(lua_State* lua, int table, std::string_view name) {
  PushText(lua, name);
  lua_rawget(lua, table);
  return lua_type(lua, -1);
}

inline bool HasElement(lua_State* lua, int table, int index) {
  lua_rawgeti(lua, table, index);
  const bool has = !lua_isnil(lua, -1);
  lua_pop(lua, 1);
  return has;
}

// Replaces the value on top with a table that has it as its only field.
inline void WrapAs(lua_State* lua, const char* name) {
  lua_createtable(lua, 0, 1);
  lua_insert(lua, -2);
  lua_setfield(lua, -2, name);
}

// The value on top.
[[noreturn]] inline void RaiseTop(lua_State* lua) {
  lua_error(lua);
  __builtin_unreachable();
}

// A message that starts with the line of the script.
template <typename... Values>
[[noreturn]] void Raise(lua_State* lua, fmt::format_string<Values...> format, Values&&... values) {
  luaL_where(lua, 1);
  PushText(lua, fmt::format(format, std::forward<Values>(values)...));
  lua_concat(lua, 2);
  RaiseTop(lua);
}

// An error reply, which starts with its code.
[[noreturn]] inline void RaiseReply(lua_State* lua, std::string_view reply) {
  PushText(lua, reply);
  WrapAs(lua, "err");
  RaiseTop(lua);
}

inline void Require(lua_State* lua, bool holds, int argument, const char* complaint) {
  if (!holds) luaL_argerror(lua, argument, complaint);
}

// As x86-64 converts it, and so Redis: what does not fit gives the lowest integer.
inline int64_t Truncate(double number) {
  return number >= -0x1p63 && number < 0x1p63 ? static_cast<int64_t>(number) : INT64_MIN;
}

inline uint64_t ToUnsigned(double number) {
  return number >= 0x1p63 && number < 0x1p64 ? static_cast<uint64_t>(number) : Truncate(number);
}

// Adds them to the table on top. Each has the value at the index, if there is one, as its upvalue.
void SetFunctions(lua_State* lua, std::initializer_list<luaL_Reg> functions, int upvalue = 0);

// Tells `begin` how many pairs there are. Then it calls `visit` with each key, and then its value,
// on top of the stack, which that must leave so. LuaJIT's own order can differ between two tables
// that were built alike, and scripts compare what they have encoded. This one is by type, and then
// by value.
void ForEachInOrder(lua_State* lua, int table, FunctionRef<void(size_t count)> begin,
                    FunctionRef<void()> visit);
size_t CountPairs(lua_State* lua, int table);

}  // namespace shoal::scripting
