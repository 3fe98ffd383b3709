// The module `cmsgpack`: MessagePack without its binary and extension types.

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <string>

#include "node/scripting/lua/interpreter.h"
#include "node/scripting/lua/modules.h"

namespace shoal::scripting {
namespace {

// The first bytes of values. A family is followed by its forms of 2, 4 and 8 bytes, as far as it
// has them; the short forms have their size in their low bits.
enum Marker : uint8_t {
  kShortMap = 0x80,
  kShortArray = 0x90,
  kShortString = 0xA0,
  kNil = 0xC0,
  kFalse = 0xC2,
  kTrue = 0xC3,
  kFloat = 0xCA,
  kDouble = 0xCB,
  kUnsigned8 = 0xCC,
  kSigned8 = 0xD0,
  kString8 = 0xD9,
  kArray16 = 0xDC,
  kMap16 = 0xDE,
  kShortNegative = 0xE0,
};

class Packer {
 public:
  explicit Packer(lua_State* lua) : lua_(lua), interpreter_(Interpreter::Of(lua)) {}

  const std::string& bytes() const { return bytes_; }

  // The one on top. What has no form, or is nested too deeply, becomes nil.
  void WriteValue(int depth) {
    constexpr int kDeepest = 16;
    interpreter_.Tick(lua_, bytes_.size());
    const int type = lua_type(lua_, -1);
    if (type == LUA_TSTRING) return WriteString(TextAt(lua_, -1));
    if (type == LUA_TNUMBER) return WriteNumber(lua_tonumber(lua_, -1));
    if (type == LUA_TBOOLEAN) return Write(lua_toboolean(lua_, -1) != 0 ? kTrue : kFalse);
    type == LUA_TTABLE&& depth < kDeepest ? WriteTable(depth + 1) : Write(kNil);
  }

 private:
  void Write(uint64_t marker, uint64_t value = 0, int width = 0) {
    bytes_ += static_cast<char>(marker);
    while (width-- > 0) bytes_ += static_cast<char>(value >> (8 * width));
  }

  // In the first form of the family that has so many bits.
  void WriteFitting(Marker family, int width, uint64_t value, uint64_t bits) {
    int marker = family;
    for (; std::cmp_less(8 * width, bits); width *= 2) ++marker;
    Write(marker, value, width);
  }

  void WriteSize(Marker short_form, size_t longest_short, Marker family, int width, size_t size) {
    size <= longest_short ? Write(short_form | size)
                          : WriteFitting(family, width, size, std::bit_width(size));
  }

  void WriteString(std::string_view text) {
    WriteSize(kShortString, 31, kString8, 1, text.size());
    bytes_ += text;
  }

  void WriteNumber(double number) {
    const int64_t integer = Truncate(number);
    const auto bits = static_cast<uint64_t>(integer);
    if (static_cast<double>(integer) != number) {
      const bool fits =
          std::isinf(number) || (std::abs(number) <= std::numeric_limits<float>::max() &&
                                 static_cast<float>(number) == number);
      fits ? Write(kFloat, std::bit_cast<uint32_t>(static_cast<float>(number)), sizeof(float))
           : Write(kDouble, std::bit_cast<uint64_t>(number), sizeof(double));
    } else if (integer >= -32 && integer < 128) {
      Write(bits);
    } else if (integer > 0) {
      WriteFitting(kUnsigned8, 1, bits, std::bit_width(bits));
    } else {
      WriteFitting(kSigned8, 1, bits, std::bit_width(~bits) + 1);
    }
  }

  void WriteTable(int depth) {
    luaL_checkstack(lua_, LUA_MINSTACK, "too deeply nested");
    const int table = lua_gettop(lua_);
    const size_t count = CountPairs(lua_, table);
    if (IsArray(table, count)) {
      WriteSize(kShortArray, 15, kArray16, 2, count);
      for (int index = 1; std::cmp_less_equal(index, count); ++index) {
        lua_rawgeti(lua_, table, index);
        WriteValue(depth);
        lua_pop(lua_, 1);
      }
      return;
    }
    const auto begin = [this](size_t pairs) { WriteSize(kShortMap, 15, kMap16, 2, pairs); };
    ForEachInOrder(lua_, table, begin, [&] {
      lua_pushvalue(lua_, -2);
      WriteValue(depth);
      lua_pop(lua_, 1);
      WriteValue(depth);
    });
  }

  bool IsArray(int table, size_t count) const {
    int length = 0;
    while (HasElement(lua_, table, length + 1)) ++length;
    return std::cmp_equal(length, count);
  }

  lua_State* lua_;
  Interpreter& interpreter_;
  std::string bytes_;
};

class Unpacker {
 public:
  Unpacker(lua_State* lua, std::string_view bytes)
      : lua_(lua), interpreter_(Interpreter::Of(lua)), rest_(bytes) {}

  size_t left() const { return rest_.size(); }

  void PushValue(int depth) {
    constexpr int kDeepest = 1000;
    interpreter_.Tick(lua_);
    if (depth > kDeepest) Raise(lua_, "Input is nested more than {} deep.", kDeepest);
    luaL_checkstack(lua_, 2,
                    "too many return values at once; use unpack_one or unpack_limit instead.");

    const auto marker = static_cast<uint8_t>(TakeNumber(1));
    const auto is_among = [&](Marker first, int count) {
      return marker >= first && marker < first + count;
    };
    const auto width = [&](Marker family, int first_width) {
      return first_width << (marker - family);
    };
    if (marker < kShortMap || marker >= kShortNegative)
      return lua_pushnumber(lua_, static_cast<int8_t>(marker));
    if (is_among(kShortMap, 16)) return PushMap(marker - kShortMap, depth + 1);
    if (is_among(kShortArray, 16)) return PushArray(marker - kShortArray, depth + 1);
    if (is_among(kShortString, 32)) return PushText(lua_, Take(marker - kShortString));
    if (marker == kNil) return lua_pushnil(lua_);
    if (is_among(kFalse, 2)) return lua_pushboolean(lua_, marker - kFalse);
    if (marker == kFloat)
      return lua_pushnumber(lua_,
                            std::bit_cast<float>(static_cast<uint32_t>(TakeNumber(sizeof(float)))));
    if (marker == kDouble)
      return lua_pushnumber(lua_, std::bit_cast<double>(TakeNumber(sizeof(double))));
    // Redis too takes the largest for negative.
    if (is_among(kUnsigned8, 4))
      return PushInteger(TakeNumber(width(kUnsigned8, 1)), sizeof(int64_t));
    if (is_among(kSigned8, 4))
      return PushInteger(TakeNumber(width(kSigned8, 1)), width(kSigned8, 1));
    if (is_among(kString8, 3)) return PushText(lua_, Take(TakeNumber(width(kString8, 1))));
    if (is_among(kArray16, 2)) return PushArray(TakeNumber(width(kArray16, 2)), depth + 1);
    if (is_among(kMap16, 2)) return PushMap(TakeNumber(width(kMap16, 2)), depth + 1);
    Raise(lua_, "Bad data format in input.");
  }

 private:
  std::string_view Take(size_t count) {
    if (count > rest_.size()) Raise(lua_, "Missing bytes in input.");
    const std::string_view taken = rest_.substr(0, count);
    rest_.remove_prefix(count);
    return taken;
  }

  uint64_t TakeNumber(int width) { return FromBigEndian(Take(width)); }

  void PushInteger(uint64_t bits, int width) const {
    lua_pushnumber(lua_, static_cast<double>(ExtendSign(bits, width)));
  }

  void PushArray(size_t count, int depth) {
    // A size that is only declared takes no memory.
    constexpr size_t kMostReserved = 16;
    lua_createtable(lua_, static_cast<int>(std::min(count, kMostReserved)), 0);
    for (int index = 1; std::cmp_less_equal(index, count); ++index) {
      PushValue(depth);
      lua_rawseti(lua_, -2, index);
    }
  }

  void PushMap(size_t count, int depth) {
    lua_newtable(lua_);
    for (; count > 0; --count) {
      PushValue(depth);
      PushValue(depth);
      lua_rawset(lua_, -3);
    }
  }

  lua_State* lua_;
  Interpreter& interpreter_;
  std::string_view rest_;
};

int PackValues(lua_State* lua) {
  const int count = lua_gettop(lua);
  Require(lua, count > 0, 0, "MessagePack pack needs input.");
  Packer packer(lua);
  for (int argument = 1; argument <= count; ++argument) {
    lua_pushvalue(lua, argument);
    packer.WriteValue(0);
    lua_pop(lua, 1);
  }
  PushText(lua, packer.bytes());
  return 1;
}

// Unless it is asked for all, the values follow the offset of the next, or -1 at the end.
int UnpackSome(lua_State* lua, int64_t limit, int64_t offset) {
  const std::string_view bytes = CheckText(lua, 1);
  if (offset < 0 || limit < 0)
    Raise(lua, "Invalid request to unpack with offset of {} and limit of {}.", offset,
          bytes.size());
  if (std::cmp_greater(offset, bytes.size()))
    Raise(lua, "Start offset {} greater than input length {}.", offset, bytes.size());

  const bool wants_all = limit == 0 && offset == 0;
  lua_settop(lua, 1);
  if (!wants_all) lua_pushnil(lua);
  Unpacker unpacker(lua, bytes.substr(offset));
  while (unpacker.left() > 0 && (wants_all || limit-- > 0)) unpacker.PushValue(0);
  if (!wants_all) {
    lua_pushnumber(lua,
                   unpacker.left() > 0 ? static_cast<double>(bytes.size() - unpacker.left()) : -1);
    lua_replace(lua, 2);
  }
  return lua_gettop(lua) - 1;
}

int UnpackAll(lua_State* lua) { return UnpackSome(lua, 0, 0); }
int UnpackOne(lua_State* lua) { return UnpackSome(lua, 1, Truncate(luaL_optnumber(lua, 2, 0))); }

int UnpackLimited(lua_State* lua) {
  const int64_t limit = Truncate(luaL_checknumber(lua, 2));
  return UnpackSome(lua, limit, Truncate(luaL_optnumber(lua, 3, 0)));
}

}  // namespace

void PushMessagePackModule(lua_State* lua) {
  lua_newtable(lua);
  SetFunctions(lua, {{"pack", PackValues},
                     {"unpack", UnpackAll},
                     {"unpack_one", UnpackOne},
                     {"unpack_limit", UnpackLimited}});
  PushText(lua, "cmsgpack");
  lua_setfield(lua, -2, "_NAME");
  PushText(lua, "lua-cmsgpack 0.4.0");
  lua_setfield(lua, -2, "_VERSION");
}

}  // namespace shoal::scripting
