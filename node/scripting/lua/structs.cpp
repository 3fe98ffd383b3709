// The module `struct`, which packs values as a format says:
//
//   > <      big or little endian from here on     x        a byte of padding
//   !n       align to at most n bytes              b h l    integers of 1, 2 and 8 bytes
//   in       an integer of n bytes, or of 4        B H L I  the same without a sign, and T as L
//   f d      a float, a double                     s        a string and a zero byte
//   cn       n bytes; c0 is a whole string, or as many as the number before it says

#include <algorithm>
#include <bit>
#include <cmath>
#include <optional>
#include <string>

#include "common/base/text.h"
#include "node/scripting/lua/interpreter.h"
#include "node/scripting/lua/modules.h"

namespace shoal::scripting {
namespace {

class StructFormat {
 public:
  struct Field {
    char letter;
    size_t size;     // Zero for a string of any.
    size_t padding;  // Before it.

    bool is_string() const { return letter == 's' || letter == 'c'; }
    bool is_signed() const { return LowerCase(letter) == letter; }
  };

  // It is the first argument.
  StructFormat(lua_State* lua, bool is_strict)
      : lua_(lua), rest_(luaL_checkstring(lua, 1)), is_strict_(is_strict) {}

  // For a field that would start at the offset.
  std::optional<Field> Next(size_t offset) {
    while (!rest_.empty()) {
      Interpreter::Of(lua_).Tick(lua_);
      const char letter = rest_.front();
      rest_.remove_prefix(1);
      const std::optional<size_t> size = TakeSize(letter);
      if (!size) {
        Obey(letter);
        continue;
      }
      const size_t mask = letter == 'c' || *size == 0 ? 0 : std::min(*size, alignment_) - 1;
      return Field{letter, *size, (mask + 1 - (offset & mask)) & mask};
    }
    return std::nullopt;
  }

  // Between big endian and the format's order.
  std::string Ordered(std::string bytes) const {
    if (!is_big_endian_) std::ranges::reverse(bytes);
    return bytes;
  }

 private:
  // None if the letter is no field.
  std::optional<size_t> TakeSize(char letter) {
    constexpr size_t kWidestInteger = 32;
    constexpr std::string_view kFixed = "sxbBhHflLTd";
    constexpr std::string_view kSizes = "01112248888";
    if (const size_t fixed = kFixed.find(letter); fixed != std::string_view::npos)
      return kSizes[fixed] - '0';
    if (letter == 'c') return TakeCount(1);
    if (LowerCase(letter) != 'i') return std::nullopt;
    const size_t size = TakeCount(sizeof(int32_t));
    if (size > kWidestInteger)
      Raise(lua_, "integral size {} is larger than limit of {}", size, kWidestInteger);
    return size;
  }

  size_t TakeCount(size_t usual) {
    if (rest_.empty() || !IsDigit(rest_.front())) return usual;
    size_t count = 0;
    for (; !rest_.empty() && IsDigit(rest_.front()); rest_.remove_prefix(1)) {
      count = (count * 10) + (rest_.front() - '0');
      if (count > INT32_MAX) Raise(lua_, "integral size overflow");
    }
    return count;
  }

  void Obey(char letter) {
    if (letter == '>' || letter == '<') {
      is_big_endian_ = letter == '>';
    } else if (letter == '!') {
      alignment_ = TakeCount(sizeof(double));
      if (!std::has_single_bit(alignment_))
        Raise(lua_, "alignment {} is not a power of 2", alignment_);
    } else if (letter != ' ' && (is_strict_ || !IsNameLetter(letter))) {
      luaL_argerror(lua_, 1, fmt::format("invalid format option '{}'", letter).c_str());
    }
  }

  lua_State* lua_;
  std::string_view rest_;
  bool is_strict_;
  bool is_big_endian_ = std::endian::native == std::endian::big;
  size_t alignment_ = 1;
};

std::string ToBigEndian(double number, const StructFormat::Field& field) {
  uint64_t bits = ToUnsigned(number);
  if (field.letter == 'f') bits = std::bit_cast<uint32_t>(static_cast<float>(number));
  if (field.letter == 'd') bits = std::bit_cast<uint64_t>(number);
  std::string bytes(field.size, '\0');
  for (auto byte = bytes.rbegin(); byte != bytes.rend(); ++byte, bits >>= 8)
    *byte = static_cast<char>(bits);
  return bytes;
}

double ToNumber(uint64_t bits, const StructFormat::Field& field) {
  if (field.letter == 'f') return std::bit_cast<float>(static_cast<uint32_t>(bits));
  if (field.letter == 'd') return std::bit_cast<double>(bits);
  return field.is_signed() ? static_cast<double>(ExtendSign(bits, field.size))
                           : static_cast<double>(bits);
}

int PackStruct(lua_State* lua) {
  StructFormat format(lua, true);
  lua_pushnil(lua);  // Redis names a missing value so.
  std::string packed;
  int argument = 2;
  while (const auto field = format.Next(packed.size())) {
    packed.append(field->padding, '\0');
    if (field->is_string()) {
      const std::string_view text = CheckText(lua, argument++);
      Require(lua, text.size() >= field->size, argument, "string too short");
      packed += field->size == 0 ? text : text.substr(0, field->size);
    } else if (field->letter != 'x') {
      packed += format.Ordered(ToBigEndian(luaL_checknumber(lua, argument++), *field));
    }
    if (field->letter == 'x' || field->letter == 's') packed += '\0';
    Interpreter::Of(lua).Tick(lua, packed.size());
  }
  PushText(lua, packed);
  return 1;
}

// The values, and then the position of what follows them.
int UnpackStruct(lua_State* lua) {
  StructFormat format(lua, true);
  const std::string_view data = CheckText(lua, 2);
  size_t offset = Truncate(luaL_optnumber(lua, 3, 1));
  Require(lua, offset-- != 0, 3, "offset must be 1 or greater");
  lua_settop(lua, 2);
  const auto take = [&](double size) {
    Require(lua,
            offset <= data.size() && size >= 0 && size <= static_cast<double>(data.size() - offset),
            2, "data string too short");
    return data.substr(std::exchange(offset, offset + static_cast<size_t>(size)),
                       static_cast<size_t>(size));
  };

  while (const auto field = format.Next(offset)) {
    luaL_checkstack(lua, 2, "too many results");
    take(static_cast<double>(field->padding));
    if (field->letter == 's') {
      const size_t end = data.find('\0', offset);
      if (end == std::string_view::npos) Raise(lua, "unfinished string in data");
      PushText(lua, take(static_cast<double>(end - offset)));
      take(1);
    } else if (field->letter == 'c' && field->size == 0) {
      if (lua_gettop(lua) == 2 || lua_isnumber(lua, -1) == 0)
        Raise(lua, "format 'c0' needs a previous size");
      PushText(lua, take(std::trunc(lua_tonumber(lua, -1))));
      lua_replace(lua, -2);
    } else if (const std::string_view bytes = take(static_cast<double>(field->size));
               field->letter == 'c') {
      PushText(lua, bytes);
    } else if (field->letter != 'x') {
      lua_pushnumber(lua, ToNumber(FromBigEndian(format.Ordered(std::string(bytes))), *field));
    }
  }
  lua_pushnumber(lua, static_cast<double>(offset + 1));
  return lua_gettop(lua) - 2;
}

int MeasureStruct(lua_State* lua) {
  StructFormat format(lua, false);
  size_t size = 0;
  while (const auto field = format.Next(size)) {
    Require(lua, field->letter != 's', 1, "option 's' has no fixed size");
    Require(lua, field->letter != 'c' || field->size > 0, 1, "option 'c0' has no fixed size");
    size += field->padding + field->size;
  }
  lua_pushnumber(lua, static_cast<double>(size));
  return 1;
}

}  // namespace

void PushStructModule(lua_State* lua) {
  lua_newtable(lua);
  SetFunctions(lua, {{"pack", PackStruct}, {"unpack", UnpackStruct}, {"size", MeasureStruct}});
}

}  // namespace shoal::scripting
