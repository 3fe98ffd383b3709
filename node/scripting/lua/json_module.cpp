// The module `cjson`. What a script makes of its options lasts for that run.

#include <array>

#include "node/scripting/lua/interpreter.h"
#include "node/scripting/lua/json.h"
#include "node/scripting/lua/modules.h"

namespace shoal::scripting {
namespace {

struct JsonInstance {
  JsonOptions options;
  uint64_t run_number = 0;
};

JsonOptions& OptionsOf(lua_State* lua) {
  auto& instance = *static_cast<JsonInstance*>(lua_touserdata(lua, lua_upvalueindex(1)));
  const uint64_t run_number = Interpreter::Of(lua).run_number();
  if (instance.run_number != run_number) instance = {.run_number = run_number};
  return instance.options;
}

int EncodeJson(lua_State* lua) {
  Require(lua, lua_gettop(lua) == 1, 1, "expected 1 argument");
  PushAsJson(lua, OptionsOf(lua));
  return 1;
}

int DecodeJson(lua_State* lua) {
  Require(lua, lua_gettop(lua) == 1, 1, "expected 1 argument");
  PushFromJson(lua, CheckText(lua, 1), OptionsOf(lua));
  return 1;
}

void PadArguments(lua_State* lua, int count) {
  Require(lua, lua_gettop(lua) <= count, count + 1, "found too many arguments");
  lua_settop(lua, count);
}

// These two set an option to the argument, unless that is nil, and push its value.
void ExchangeNumber(lua_State* lua, int argument, int& option, int least, int most = INT32_MAX) {
  if (!lua_isnil(lua, argument)) {
    const int64_t value = Truncate(luaL_checknumber(lua, argument));
    if (value < least || value > most)
      luaL_argerror(lua, 1, fmt::format("expected integer between {} and {}", least, most).c_str());
    option = static_cast<int>(value);
  }
  lua_pushinteger(lua, option);
}

void ExchangeChoice(lua_State* lua, int argument, int& option, bool may_be_null = false) {
  const std::array<const char*, 4> names{"off", "on", may_be_null ? "null" : nullptr};
  if (lua_isboolean(lua, argument)) {
    option = lua_toboolean(lua, argument);
  } else if (!lua_isnil(lua, argument)) {
    option = luaL_checkoption(lua, argument, nullptr, names.data());
  }
  option == JsonOptions::kNull ? PushText(lua, "null") : lua_pushboolean(lua, option);
}

template <int JsonOptions::* Option, int Most = INT32_MAX>
int NumberOption(lua_State* lua) {
  PadArguments(lua, 1);
  ExchangeNumber(lua, 1, OptionsOf(lua).*Option, 1, Most);
  return 1;
}

template <int JsonOptions::* Option, bool MayBeNull = false>
int ChoiceOption(lua_State* lua) {
  PadArguments(lua, 1);
  ExchangeChoice(lua, 1, OptionsOf(lua).*Option, MayBeNull);
  return 1;
}

int SparseOptions(lua_State* lua) {
  PadArguments(lua, 3);
  JsonOptions& options = OptionsOf(lua);
  ExchangeChoice(lua, 1, options.converts_sparse);
  ExchangeNumber(lua, 2, options.sparse_ratio, 0);
  ExchangeNumber(lua, 3, options.sparse_safe, 0);
  return 3;
}

int NewJsonModule(lua_State* lua) {
  PushJsonModule(lua);
  return 1;
}

}  // namespace

void PushJsonModule(lua_State* lua) {
  new (lua_newuserdata(lua, sizeof(JsonInstance))) JsonInstance;
  const int instance = lua_gettop(lua);
  lua_newtable(lua);
  SetFunctions(
      lua,
      {
          {"encode", EncodeJson},
          {"decode", DecodeJson},
          {"new", NewJsonModule},
          {"encode_sparse_array", SparseOptions},
          {"encode_max_depth", NumberOption<&JsonOptions::encode_depth>},
          {"decode_max_depth", NumberOption<&JsonOptions::decode_depth>},
          {"encode_number_precision",
           NumberOption<&JsonOptions::precision, JsonOptions().precision>},
          {"encode_keep_buffer", ChoiceOption<&JsonOptions::keeps_buffer>},
          {"encode_invalid_numbers", ChoiceOption<&JsonOptions::encodes_invalid_numbers, true>},
          {"decode_invalid_numbers", ChoiceOption<&JsonOptions::decodes_invalid_numbers>},
      },
      instance);
  lua_remove(lua, instance);
  lua_pushlightuserdata(lua, nullptr);
  lua_setfield(lua, -2, "null");
  PushText(lua, "cjson");
  lua_setfield(lua, -2, "_NAME");
  PushText(lua, "2.1.0");
  lua_setfield(lua, -2, "_VERSION");
}

}  // namespace shoal::scripting
