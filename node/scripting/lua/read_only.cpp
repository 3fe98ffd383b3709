#include "node/scripting/lua/read_only.h"

namespace shoal::scripting {
namespace {

constexpr std::string_view kReadOnlyTable = "Attempt to modify a readonly table";

int RefuseAssignment(lua_State* lua) { Raise(lua, "{}", kReadOnlyTable); }

int RefuseMissingField(lua_State* lua) {
  if (lua_isstring(lua, 2) == 0)
    Raise(lua, "Second argument to luaProtectedTableError must be a string or number");
  Raise(lua, "Script attempted to access nonexistent global variable '{}'", TextAt(lua, 2));
}

// The first argument must be a table. If it is a stand-in, this pushes its contents.
bool PushContents(lua_State* lua) {
  luaL_checktype(lua, 1, LUA_TTABLE);
  lua_pushvalue(lua, 1);
  lua_rawget(lua, LUA_REGISTRYINDEX);
  if (!lua_isnil(lua, -1)) return true;
  lua_pop(lua, 1);
  return false;
}

void CheckWritable(lua_State* lua) {
  if (!PushContents(lua)) return;
  PushText(lua, kReadOnlyTable);
  RaiseTop(lua);
}

int NextOfAny(lua_State* lua) {
  if (PushContents(lua)) lua_replace(lua, 1);
  lua_settop(lua, 2);
  if (lua_next(lua, 1) != 0) return 2;
  lua_pushnil(lua);
  return 1;
}

// A loop over LuaJIT's own `next`, the first upvalue, is several times as fast.
int PairsOfAny(lua_State* lua) {
  lua_pushvalue(lua, lua_upvalueindex(PushContents(lua) ? 2 : 1));
  lua_pushvalue(lua, 1);
  lua_pushnil(lua);
  return 3;
}

int RawGet(lua_State* lua) {
  if (PushContents(lua)) lua_replace(lua, 1);
  luaL_checkany(lua, 2);
  lua_settop(lua, 2);
  lua_rawget(lua, 1);
  return 1;
}

int RawSet(lua_State* lua) {
  CheckWritable(lua);
  luaL_checkany(lua, 2);
  luaL_checkany(lua, 3);
  lua_settop(lua, 3);
  lua_rawset(lua, 1);
  return 1;
}

int SetMetatable(lua_State* lua) {
  CheckWritable(lua);
  Require(lua, lua_isnil(lua, 2) || lua_istable(lua, 2), 2, "nil or table expected");
  if (luaL_getmetafield(lua, 1, "__metatable") != 0)
    Raise(lua, "cannot change a protected metatable");
  lua_settop(lua, 2);
  lua_setmetatable(lua, 1);
  return 1;
}

int InsertUnlessReadOnly(lua_State* lua) {
  CheckWritable(lua);
  return lua_tocfunction(lua, lua_upvalueindex(1))(lua);
}

}  // namespace

void MakeReadOnly(lua_State* lua) {
  lua_newtable(lua);
  lua_newtable(lua);
  lua_pushcfunction(lua, RefuseAssignment);
  lua_setfield(lua, -2, "__newindex");
  lua_pushboolean(lua, 0);
  lua_setfield(lua, -2, "__metatable");
  lua_setmetatable(lua, -2);
  lua_insert(lua, -2);
  SetContents(lua, lua_gettop(lua) - 1);
}

// The registry has the contents of each stand-in too, which is how one is told from other tables.
void SetContents(lua_State* lua, int stand_in) {
  lua_getmetatable(lua, stand_in);
  lua_pushvalue(lua, -2);
  lua_setfield(lua, -2, "__index");
  lua_pop(lua, 1);
  lua_pushvalue(lua, stand_in);
  lua_insert(lua, -2);
  lua_rawset(lua, LUA_REGISTRYINDEX);
}

void ForbidMissingFields(lua_State* lua) {
  lua_pushcfunction(lua, RefuseMissingField);
  WrapAs(lua, "__index");
  lua_setmetatable(lua, -2);
}

void ReplaceRawFunctions(lua_State* lua) {
  const int globals = lua_gettop(lua);
  PushField(lua, globals, "next");
  lua_pushcfunction(lua, NextOfAny);
  lua_pushvalue(lua, -1);
  lua_setfield(lua, globals, "next");
  lua_pushcclosure(lua, PairsOfAny, 2);
  lua_setfield(lua, globals, "pairs");
  SetFunctions(lua, {{"rawget", RawGet}, {"rawset", RawSet}, {"setmetatable", SetMetatable}});

  PushField(lua, globals, "table");
  PushField(lua, globals + 1, "insert");
  lua_pushcclosure(lua, InsertUnlessReadOnly, 1);
  lua_setfield(lua, -2, "insert");
  lua_pop(lua, 1);
}

}  // namespace shoal::scripting
