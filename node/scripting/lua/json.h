// The two halves of the module `cjson`, and the options that a script can give them.
#pragma once

#include <string_view>

#include "node/scripting/lua/api.h"

namespace shoal::scripting {

struct JsonOptions {
  // Each level takes some of the C++ stack, whatever depth a script allows.
  static constexpr int kDeepest = 1000;

  // As the options' values are numbered.
  enum Choice : uint8_t { kOff, kOn, kNull };

  // An array is too sparse if its last index is beyond the safe one and more than so many times the
  // count of its elements. It is then an error, unless it may be converted to an object.
  int converts_sparse = kOff;
  int sparse_ratio = 2;
  int sparse_safe = 10;
  int encode_depth = kDeepest;
  int decode_depth = kDeepest;
  int precision = 14;
  int keeps_buffer = kOn;  // It is only shown.
  int encodes_invalid_numbers = kOff;
  int decodes_invalid_numbers = kOn;
};

// Of the value on top.
void PushAsJson(lua_State* lua, const JsonOptions& options);
// A zero byte must follow the text, as one does each string of Lua's.
void PushFromJson(lua_State* lua, std::string_view text, const JsonOptions& options);

}  // namespace shoal::scripting
