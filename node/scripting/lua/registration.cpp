// redis.register_function, with a name and a function or with a table of named arguments.

#include <algorithm>

#include "common/base/text.h"
#include "node/scripting/lua/redis_table.h"

namespace shoal::scripting {
namespace {

constexpr size_t kMostFunctions = 10000;
constexpr size_t kLongestTexts = 16384;

[[noreturn]] void RejectRegistration(lua_State* lua, std::string_view which,
                                     std::string_view complaint) {
  RaiseReply(lua, fmt::format("ERR {} redis.register_function {}", which, complaint));
}

std::string TakeString(lua_State* lua, int index, std::string_view which) {
  if (lua_isstring(lua, index) == 0) RejectRegistration(lua, which, "must be a string");
  return std::string(TextAt(lua, index));
}

void CheckCallback(lua_State* lua, int index, std::string_view which) {
  if (!lua_isfunction(lua, index)) RejectRegistration(lua, which, "must be a function");
}

ScriptFlags TakeFlags(lua_State* lua, int table) {
  if (!lua_istable(lua, table))
    RejectRegistration(lua, "flags argument to", "must be a table representing function flags");
  ScriptFlags flags;
  for (int index = 1; HasElement(lua, table, index); ++index) {
    lua_rawgeti(lua, table, index);
    const std::optional<ScriptFlags> named = FlagNamed(LowerCase(TextAt(lua, -1)));
    if (!named) RaiseReply(lua, "ERR unknown flag given");
    flags |= *named;
    lua_pop(lua, 1);
  }
  return flags;
}

// It leaves the callback as the second value on the stack.
void TakeNamedArguments(lua_State* lua, Function& function) {
  constexpr int kCallback = 2;
  constexpr int kName = 3;
  constexpr int kValue = 4;
  if (!lua_istable(lua, 1))
    RejectRegistration(
        lua, "calling",
        "with a single argument is only applicable to Lua table (representing named arguments).");
  bool is_named = false;
  for (lua_settop(lua, kName); lua_next(lua, 1) != 0; lua_settop(lua, kName)) {
    if (lua_isstring(lua, kName) == 0)
      RejectRegistration(lua, "named argument key given to", "is not a string");
    const std::string name = LowerCase(TextAt(lua, kName));
    if (name == "function_name") {
      function.name = TakeString(lua, kValue, "function_name argument given to");
      is_named = true;
    } else if (name == "description") {
      function.description = TakeString(lua, kValue, "description argument given to");
    } else if (name == "callback") {
      CheckCallback(lua, kValue, "callback argument given to");
      lua_replace(lua, kCallback);
    } else if (name == "flags") {
      function.flags = TakeFlags(lua, kValue);
    } else {
      RaiseReply(lua, "ERR unknown argument given to redis.register_function");
    }
  }
  if (!is_named) RaiseReply(lua, "ERR redis.register_function must get a function name argument");
  if (lua_isnil(lua, kCallback))
    RaiseReply(lua, "ERR redis.register_function must get a callback argument");
}

}  // namespace

int RegisterFunction(lua_State* lua) {
  std::vector<Function>* registered = ContextOf(lua).registered;
  if (registered == nullptr)
    RaiseReply(lua, "ERR redis.register_function can only be called on FUNCTION LOAD command");

  Function function;
  if (lua_gettop(lua) == 1) {
    TakeNamedArguments(lua, function);
  } else if (lua_gettop(lua) == 2) {
    function.name = TakeString(lua, 1, "first argument to");
    CheckCallback(lua, 2, "second argument to");
  } else {
    RaiseReply(lua, "ERR wrong number of arguments to redis.register_function");
  }

  if (const Status valid = CheckName(function.name); !valid) RaiseReply(lua, valid.error().message);
  if (std::ranges::any_of(*registered, [&](const Function& other) {
        return EqualsIgnoringCase(other.name, function.name);
      }))
    RaiseReply(lua, "ERR Function already exists in the library");
  if (registered->size() == kMostFunctions ||
      function.name.size() + function.description.value_or("").size() > kLongestTexts)
    RaiseReply(
        lua, fmt::format(
                 "ERR A library can have {} functions, each with {} bytes of name and description",
                 kMostFunctions, kLongestTexts));
  function.body = Reference(lua);
  registered->push_back(std::move(function));
  return 0;
}

}  // namespace shoal::scripting
