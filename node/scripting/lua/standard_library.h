// What scripts get of Lua's own library: the parts that Redis gives them, behaving as in Lua 5.1.
// None reaches outside the interpreter, or leaves anything behind for the next script.
#pragma once

#include <string_view>

#include "node/scripting/lua/api.h"
#include "node/scripting/lua/dialect.h"

namespace shoal::scripting {

// A table of globals, whose own tables are read-only.
void PushStandardLibrary(lua_State* lua);

// Pushes the function, or else the error's message and returns false. It takes only source text.
bool PushCompiled(lua_State* lua, std::string_view source, const char* name, Results results);

}  // namespace shoal::scripting
