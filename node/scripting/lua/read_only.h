// Tables that no script can change for the next one. Lua has no such thing, so a script sees an
// empty stand-in whose metatable leads to the contents. The functions that pass metatables by have
// to know of that; their replacements are here.
#pragma once

#include "node/scripting/lua/api.h"

namespace shoal::scripting {

// Replaces the table on top with its stand-in.
void MakeReadOnly(lua_State* lua);
// Has the stand-in lead to the table on top, which is popped. The index must not be relative.
void SetContents(lua_State* lua, int stand_in);
// Reading a field that the table on top lacks becomes an error.
void ForbidMissingFields(lua_State* lua);

// In the table of globals that is on top, and in its `table`.
void ReplaceRawFunctions(lua_State* lua);

}  // namespace shoal::scripting
