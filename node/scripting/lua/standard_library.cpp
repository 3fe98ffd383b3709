#include "node/scripting/lua/standard_library.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <ctime>
#include <utility>

#include "node/scripting/lua/interpreter.h"
#include "node/scripting/lua/modules.h"
#include "node/scripting/lua/read_only.h"

namespace shoal::scripting {
namespace {

// A new table, with these fields of one of LuaJIT's. Whatever a later LuaJIT adds stays out.
void PushChosen(lua_State* lua, const char* library, std::initializer_list<const char*> names) {
  lua_newtable(lua);
  lua_getglobal(lua, library);
  for (const char* name : names) {
    lua_getfield(lua, -1, name);
    lua_setfield(lua, -3, name);
  }
  lua_pop(lua, 1);
}

// These two work on the table on top.
void Alias(lua_State* lua, const char* alias, const char* name) {
  lua_getfield(lua, -1, name);
  lua_setfield(lua, -2, alias);
}

// The guard gets the function that it replaces as its upvalue.
void Guard(lua_State* lua, const char* name, lua_CFunction guard) {
  lua_getfield(lua, -1, name);
  lua_pushcclosure(lua, guard, 1);
  lua_setfield(lua, -2, name);
}

int CallGuarded(lua_State* lua) {
  lua_pushvalue(lua, lua_upvalueindex(1));
  lua_insert(lua, 1);
  lua_call(lua, lua_gettop(lua) - 1, 1);
  return 1;
}

// It makes the table on top read-only.
void GiveMethodsToStrings(lua_State* lua) {
  const int methods = lua_gettop(lua);
  lua_pushvalue(lua, methods);
  MakeReadOnly(lua);

  lua_pushliteral(lua, "");
  lua_pushvalue(lua, methods);
  WrapAs(lua, "__index");
  lua_pushvalue(lua, methods + 1);
  WrapAs(lua, "__index");
  MakeReadOnly(lua);
  lua_setfield(lua, -2, "__metatable");
  lua_setmetatable(lua, -2);
  lua_pop(lua, 1);
  lua_remove(lua, methods);
}

int Assert(lua_State* lua) {
  luaL_checkany(lua, 1);
  if (lua_toboolean(lua, 1) == 0) Raise(lua, "{}", luaL_optstring(lua, 2, "assertion failed!"));
  return lua_gettop(lua);
}

// The stack has the results, or the error.
int EndProtectedCall(lua_State* lua, int status) {
  if (Interpreter::Of(lua).is_stopping()) RaiseTop(lua);
  luaL_checkstack(lua, 1, "too many results");
  lua_pushboolean(lua, status == 0 ? 1 : 0);
  lua_insert(lua, 1);
  return lua_gettop(lua);
}

// An error reply is caught as its text.
int ProtectedCall(lua_State* lua) {
  Interpreter::Of(lua).CheckDepth(lua);
  if (lua_gettop(lua) == 0) lua_pushnil(lua);
  const int status = lua_pcall(lua, lua_gettop(lua) - 1, LUA_MULTRET, 0);
  if (status != 0 && lua_istable(lua, 1))
    lua_remove(lua, PushField(lua, 1, "err") == LUA_TSTRING ? 1 : 2);
  return EndProtectedCall(lua, status);
}

// The handler of an error that a hook has raised would run without hooks, and could not be stopped.
int HandleUnlessStopping(lua_State* lua) {
  return Interpreter::Of(lua).is_stopping() ? 1 : CallGuarded(lua);
}

int HandledCall(lua_State* lua) {
  Interpreter::Of(lua).CheckDepth(lua);
  luaL_checkany(lua, 2);
  lua_settop(lua, 2);
  lua_pushcclosure(lua, HandleUnlessStopping, 1);
  lua_insert(lua, 1);
  const int status = lua_pcall(lua, 0, LUA_MULTRET, 1);
  lua_remove(lua, 1);
  return EndProtectedCall(lua, status);
}

// LuaJIT's own can call itself for ever, without an instruction at which to stop it.
int ToString(lua_State* lua) {
  luaL_checkany(lua, 1);
  Interpreter::Of(lua).CheckDepth(lua);
  lua_settop(lua, 1);
  const int type = lua_type(lua, 1);
  if (type == LUA_TNUMBER || type == LUA_TSTRING) {
    TextAt(lua, 1);
  } else if (type == LUA_TBOOLEAN) {
    PushText(lua, lua_toboolean(lua, 1) != 0 ? "true" : "false");
  } else if (type == LUA_TNIL) {
    PushText(lua, "nil");
  } else if (luaL_callmeta(lua, 1, "__tostring") == 0) {
    const void* address = lua_topointer(lua, 1);
    PushText(lua, fmt::format("{}: {}", lua_typename(lua, type),
                              address != nullptr ? fmt::format("{}", address) : "(nil)"));
  }
  return 1;
}

int Load(lua_State* lua, std::string_view source, const char* name) {
  if (PushCompiled(lua, source, name, Results::kAll)) return 1;
  lua_pushnil(lua);
  lua_insert(lua, -2);
  return 2;
}

int LoadString(lua_State* lua) {
  const std::string_view source = CheckText(lua, 1);
  return Load(lua, source, luaL_optstring(lua, 2, lua_tostring(lua, 1)));
}

int LoadPieces(lua_State* lua) {
  luaL_checktype(lua, 1, LUA_TFUNCTION);
  const char* name = luaL_optstring(lua, 2, "=(load)");
  luaL_Buffer source;
  luaL_buffinit(lua, &source);
  for (;;) {
    lua_pushvalue(lua, 1);
    lua_call(lua, 0, 1);
    if (lua_isnil(lua, -1)) break;
    if (lua_isstring(lua, -1) == 0) Raise(lua, "reader function must return a string");
    if (TextAt(lua, -1).empty()) break;
    luaL_addvalue(&source);
    Interpreter::Of(lua).Tick(lua);
  }
  lua_pop(lua, 1);
  luaL_pushresult(&source);
  return Load(lua, TextAt(lua, -1), name);
}

int CollectForThisRun(lua_State* lua) {
  constexpr std::array<const char*, 8> kOptions{"collect", "count",    "step",      "stop",
                                                "restart", "setpause", "setstepmul"};
  constexpr int kFirstThatTunes = 3;
  if (luaL_checkoption(lua, 1, "collect", kOptions.data()) >= kFirstThatTunes)
    Interpreter::Of(lua).NoteTuning();
  return CallGuarded(lua);
}

// So that each coroutine runs an instruction, at which the depth of the stack is checked.
int StartLuaFunction(lua_State* lua) {
  Require(lua, lua_isfunction(lua, 1) && lua_iscfunction(lua, 1) == 0, 1, "Lua function expected");
  return CallGuarded(lua);
}

// The length of a table with a nil in it is left open, but scripts count on `unpack({a, nil, c})`
// giving three values, as Lua 5.1 does. LuaJIT would stop at the nil. In a table that has grown,
// Lua 5.1 goes as far as about half of the places are filled.
int UnpackAcrossGaps(lua_State* lua) {
  luaL_checktype(lua, 1, LUA_TTABLE);
  const int64_t first = Truncate(luaL_optnumber(lua, 2, 1));
  auto last = static_cast<double>(lua_objlen(lua, 1));
  if (lua_isnoneornil(lua, 3)) {
    // The elements come first, and in order.
    last > 0 ? lua_pushnumber(lua, last) : lua_pushnil(lua);
    double previous = last;
    for (double filled = last; lua_next(lua, 1) != 0 && lua_type(lua, -2) == LUA_TNUMBER;
         lua_pop(lua, 1)) {
      const double index = lua_tonumber(lua, -2);
      if (index <= std::exchange(previous, index) || index != std::floor(index)) break;
      if (2 * ++filled >= index) last = index;
    }
  } else {
    last = luaL_checknumber(lua, 3);
  }

  const double count = std::max(std::trunc(last) - static_cast<double>(first) + 1, 0.0);
  if (!(count < LUAI_MAXCSTACK) || lua_checkstack(lua, static_cast<int>(count)) == 0)
    Raise(lua, "too many results to unpack");
  for (int64_t i = 0; i < static_cast<int64_t>(count); ++i)
    lua_rawgeti(lua, 1, static_cast<int>(first + i));
  return static_cast<int>(count);
}

int ToEightDigits(lua_State* lua) {
  constexpr double kMostDigits = 8;
  luaL_checknumber(lua, 1);
  const double digits = luaL_optnumber(lua, 2, kMostDigits);
  lua_settop(lua, 1);
  lua_pushnumber(lua, std::clamp(digits, -kMostDigits, kMostDigits));
  return CallGuarded(lua);
}

int ProcessorSeconds(lua_State* lua) {
  lua_pushnumber(lua, static_cast<double>(std::clock()) / CLOCKS_PER_SEC);
  return 1;
}

}  // namespace

void PushStandardLibrary(lua_State* lua) {
  for (const lua_CFunction open :
       {luaopen_base, luaopen_string, luaopen_table, luaopen_math, luaopen_bit}) {
    lua_pushcfunction(lua, open);
    lua_call(lua, 0, 0);
  }

  PushChosen(lua, "_G",
             {"_VERSION", "collectgarbage", "error", "gcinfo", "getmetatable", "ipairs", "next",
              "rawequal", "select", "table", "tonumber", "type"});
  const int globals = lua_gettop(lua);
  SetFunctions(lua, {{"assert", Assert},
                     {"load", LoadPieces},
                     {"loadstring", LoadString},
                     {"pcall", ProtectedCall},
                     {"tostring", ToString},
                     {"unpack", UnpackAcrossGaps},
                     {"xpcall", HandledCall}});
  Guard(lua, "collectgarbage", CollectForThisRun);
  ReplaceRawFunctions(lua);
  const auto publish = [&](const char* name) {
    MakeReadOnly(lua);
    lua_setfield(lua, globals, name);
  };

  PushChosen(lua, "table",
             {"concat", "foreach", "foreachi", "getn", "insert", "maxn", "remove", "sort"});
  publish("table");

  PushChosen(lua, "string",
             {"byte", "char", "find", "gmatch", "gsub", "len", "lower", "match", "rep", "reverse",
              "sub", "upper"});
  SetFunctions(lua, {{"format", FormatString}});
  Alias(lua, "gfind", "gmatch");
  GiveMethodsToStrings(lua);
  lua_setfield(lua, globals, "string");

  PushChosen(lua, "math",
             {"abs",   "acos", "asin",  "atan", "atan2", "ceil", "cos",   "cosh", "deg", "exp",
              "floor", "fmod", "frexp", "huge", "ldexp", "log",  "log10", "max",  "min", "modf",
              "pi",    "pow",  "rad",   "sin",  "sinh",  "sqrt", "tan",   "tanh"});
  Alias(lua, "mod", "fmod");
  AddRandomFunctions(lua);
  publish("math");

  PushChosen(lua, "coroutine", {"create", "resume", "running", "status", "wrap", "yield"});
  Guard(lua, "create", StartLuaFunction);
  Guard(lua, "wrap", StartLuaFunction);
  publish("coroutine");

  PushChosen(lua, "bit",
             {"arshift", "band", "bnot", "bor", "bswap", "bxor", "lshift", "rol", "ror", "rshift",
              "tobit", "tohex"});
  Guard(lua, "tohex", ToEightDigits);
  publish("bit");

  lua_newtable(lua);
  SetFunctions(lua, {{"clock", ProcessorSeconds}});
  publish("os");
  PushJsonModule(lua);
  publish("cjson");
  PushMessagePackModule(lua);
  publish("cmsgpack");
  PushStructModule(lua);
  publish("struct");
}

bool PushCompiled(lua_State* lua, std::string_view source, const char* name, Results results) {
  const Result<std::string> adapted = AdaptToLuaJit(source, results);
  if (adapted) return luaL_loadbufferx(lua, adapted->data(), adapted->size(), name, "t") == 0;
  PushText(lua, fmt::format("{}:{}", *name == '@' || *name == '=' ? name + 1 : "[string]",
                            adapted.error().message));
  return false;
}

}  // namespace shoal::scripting
