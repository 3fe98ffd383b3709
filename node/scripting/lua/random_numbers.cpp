// math.random. A script that sets a seed gets the numbers that it would from Redis, which are those
// of POSIX's lrand48. The seed lasts for that run.

#include <array>
#include <cmath>
#include <cstdlib>

#include "common/base/secrets.h"
#include "node/scripting/lua/interpreter.h"
#include "node/scripting/lua/modules.h"

namespace shoal::scripting {
namespace {

using Rand48State = std::array<unsigned short, 3>;

Rand48State SeededWith(uint64_t seed) {
  constexpr unsigned short kLowBits = 0x330E;
  return {kLowBits, static_cast<unsigned short>(seed), static_cast<unsigned short>(seed >> 16)};
}

struct Generators {
  Rand48State unseeded = SeededWith(SecureRandomSeed());
  Rand48State seeded{};
  uint64_t seeded_in_run = 0;
};

Generators& GeneratorsOf(lua_State* lua) {
  return *static_cast<Generators*>(lua_touserdata(lua, lua_upvalueindex(1)));
}

double CheckWholeNumber(lua_State* lua, int argument) {
  return std::trunc(luaL_checknumber(lua, argument));
}

int DrawRandom(lua_State* lua) {
  Generators& generators = GeneratorsOf(lua);
  const bool is_seeded = generators.seeded_in_run == Interpreter::Of(lua).run_number();
  const long drawn = nrand48((is_seeded ? generators.seeded : generators.unseeded).data());
  const double share = static_cast<double>(drawn % INT32_MAX) / INT32_MAX;

  const int count = lua_gettop(lua);
  if (count > 2) Raise(lua, "wrong number of arguments");
  if (count == 0) {
    lua_pushnumber(lua, share);
    return 1;
  }
  const double least = count == 2 ? CheckWholeNumber(lua, 1) : 1;
  const double most = CheckWholeNumber(lua, count);
  Require(lua, least <= most, count, "interval is empty");
  lua_pushnumber(lua, std::floor(share * (most - least + 1)) + least);
  return 1;
}

int SeedRandom(lua_State* lua) {
  Generators& generators = GeneratorsOf(lua);
  generators.seeded = SeededWith(Truncate(luaL_checknumber(lua, 1)));
  generators.seeded_in_run = Interpreter::Of(lua).run_number();
  return 0;
}

}  // namespace

void AddRandomFunctions(lua_State* lua) {
  new (lua_newuserdata(lua, sizeof(Generators))) Generators;
  lua_insert(lua, -2);
  SetFunctions(lua, {{"random", DrawRandom}, {"randomseed", SeedRandom}}, lua_gettop(lua) - 1);
  lua_remove(lua, -2);
}

}  // namespace shoal::scripting
