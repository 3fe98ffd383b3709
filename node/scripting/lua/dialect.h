// Scripts are written for Lua 5.1, and LuaJIT reads a slightly different language. This rewrites
// the source, line for line, so that it means to LuaJIT what it means to Redis:
//
// - A backslash before a letter that has no meaning is dropped. LuaJIT refuses some, and has
// escapes
//   of its own for others.
// - Numbers such as 1LL are refused. They would load the foreign function interface.
// - A function with `...` that does not use it gets the table `arg`.
// - `return redis.call(...)` is kept from being a tail call, which would lose an error's line.
// - What LuaJIT would take for bytecode, or pass over as a first line with `#`, is a syntax error.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "common/base/result.h"

namespace shoal::scripting {

// How many of the values that a chunk returns are used.
enum class Results : uint8_t { kFirst, kAll };

// An error starts with its line, as in "3: malformed number".
Result<std::string> AdaptToLuaJit(std::string_view source, Results results);

}  // namespace shoal::scripting
