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

void ForEachInOrder(lua_State* lua, int table, FunctionRef<void()> visit) {
  const size_t count = CountPairs(lua, table);
  // In Lua's memory, so that it counts toward the limit.
  const std::span order(static_cast<RankedKey*>(lua_newuserdata(lua, count * sizeof(RankedKey))),
                        count);
  lua_createtable(lua, static_cast<int>(count), 0);
  const int keys = lua_gettop(lua);

  int position = 0;
  for (lua_pushnil(lua); lua_next(lua, table) != 0;) {
    lua_pop(lua, 1);
    const int type = lua_type(lua, -1);
    order[position] = {type, type == LUA_TNUMBER ? lua_tonumber(lua, -1) : lua_toboolean(lua, -1),
                       type == LUA_TSTRING ? TextAt(lua, -1) : "", position + 1};
    lua_pushvalue(lua, -1);
    lua_rawseti(lua, keys, ++position);
  }
  std::ranges::sort(order, {},
                    [](const RankedKey& key) { return std::tie(key.type, key.number, key.text); });

  for (const RankedKey& key : order) {
    lua_rawgeti(lua, keys, key.position);
    lua_pushvalue(lua, -1);
    lua_rawget(lua, table);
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
