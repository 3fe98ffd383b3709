#include "node/scripting/lua/api.h"

#include <algorithm>
#include <span>
#include <tuple>

namespace shoal::scripting {
namespace {

struct RankedKey {
  int type;
  double number;
  std::string_view text;
  int position;
};

}  // namespace

void SetFunctions(lua_State* lua, std::initializer_list<luaL_Reg> functions, int upvalue) {
  for (const auto& [name, function] : functions) {
    if (upvalue != 0) lua_pushvalue(lua, upvalue);
    lua_pushcclosure(lua, function, upvalue != 0 ? 1 : 0);
    lua_setfield(lua, -2, name);
  }
}

void ForEachInOrder(lua_State* lua, int table, FunctionRef<void(size_t)> begin,
                    FunctionRef<void()> visit) {
  // A copy of the keys and values, since a weak table can lose some at any allocation.
  lua_createtable(lua, static_cast<int>(2 * CountPairs(lua, table)), 0);
  const int pairs = lua_gettop(lua);
  int count = 0;
  for (lua_pushnil(lua); lua_next(lua, table) != 0; ++count) {
    lua_rawseti(lua, pairs, (2 * count) + 2);
    lua_pushvalue(lua, -1);
    lua_rawseti(lua, pairs, (2 * count) + 1);
  }

  // In Lua's memory, so that it counts toward the limit.
  const std::span order(static_cast<RankedKey*>(lua_newuserdata(lua, count * sizeof(RankedKey))),
                        count);
  for (int i = 0; i < count; ++i) {
    const int position = (2 * i) + 1;
    lua_rawgeti(lua, pairs, position);
    const int type = lua_type(lua, -1);
    order[i] = {type, type == LUA_TNUMBER ? lua_tonumber(lua, -1) : lua_toboolean(lua, -1),
                type == LUA_TSTRING ? TextAt(lua, -1) : "", position};
    lua_pop(lua, 1);
  }
  std::ranges::sort(order, {},
                    [](const RankedKey& key) { return std::tie(key.type, key.number, key.text); });

  begin(count);
  for (const RankedKey& key : order) {
    lua_rawgeti(lua, pairs, key.position);
    lua_rawgeti(lua, pairs, key.position + 1);
    visit();
    lua_pop(lua, 2);
  }
  lua_pop(lua, 2);
}

size_t CountPairs(lua_State* lua, int table) {
  size_t count = 0;
  for (lua_pushnil(lua); lua_next(lua, table) != 0; lua_pop(lua, 1)) ++count;
  return count;
}

}  // namespace shoal::scripting
