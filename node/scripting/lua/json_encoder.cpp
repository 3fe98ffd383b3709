// Values of Lua as JSON.

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <iterator>
#include <string>

#include "node/scripting/lua/interpreter.h"
#include "node/scripting/lua/json.h"

namespace shoal::scripting {
namespace {

class JsonEncoder {
 public:
  JsonEncoder(lua_State* lua, const JsonOptions& options)
      : lua_(lua), interpreter_(Interpreter::Of(lua)), options_(options) {}

  const std::string& text() const { return text_; }

  // The one on top.
  void WriteValue(int depth) {
    interpreter_.Tick(lua_, text_.size());
    const int type = lua_type(lua_, -1);
    if (type == LUA_TSTRING) return WriteString(TextAt(lua_, -1));
    if (type == LUA_TNUMBER) return WriteNumber(lua_tonumber(lua_, -1));
    if (type == LUA_TTABLE) return WriteTable(depth + 1);
    if (type == LUA_TBOOLEAN) {
      text_ += lua_toboolean(lua_, -1) != 0 ? "true" : "false";
    } else if (type == LUA_TNIL || type == LUA_TLIGHTUSERDATA) {
      text_ += "null";
    } else {
      Refuse(type, "type not supported");
    }
  }

 private:
  [[noreturn]] void Refuse(int type, std::string_view why) const {
    Raise(lua_, "Cannot serialise {}: {}", lua_typename(lua_, type), why);
  }

  void WriteString(std::string_view bytes) {
    constexpr std::string_view kWithLetter = "\"\\/\b\f\n\r\t";
    constexpr std::string_view kLetters = "\"\\/bfnrt";
    const auto is_escaped = [](char byte) {
      return static_cast<unsigned char>(byte) < ' ' || byte == '"' || byte == '\\' || byte == '/' ||
             byte == '\x7f';
    };
    text_ += '"';
    for (;;) {
      const size_t plain = std::ranges::find_if(bytes, is_escaped) - bytes.begin();
      text_ += bytes.substr(0, plain);
      if (plain == bytes.size()) break;
      if (const size_t known = kWithLetter.find(bytes[plain]); known != std::string_view::npos) {
        text_ += {'\\', kLetters[known]};
      } else {
        fmt::format_to(std::back_inserter(text_), "\\u{:04x}", int{bytes[plain]});
      }
      bytes.remove_prefix(plain + 1);
      interpreter_.Tick(lua_, text_.size());
    }
    text_ += '"';
  }

  void WriteNumber(double number) {
    const int invalid = std::isfinite(number) ? JsonOptions::kOn : options_.encodes_invalid_numbers;
    if (invalid == JsonOptions::kOff) Refuse(LUA_TNUMBER, "must not be NaN or Inf");
    if (invalid == JsonOptions::kNull) {
      text_ += "null";
      return;
    }
    std::array<char, 32> digits{};
    const bool is_short_integer = options_.precision == JsonOptions().precision && number != 0 &&
                                  std::abs(number) < 1e14 && number == std::trunc(number);
    const auto [end, error] =
        is_short_integer
            ? std::to_chars(digits.begin(), digits.end(), Truncate(number))
            : std::to_chars(digits.begin(), digits.end(), std::isnan(number) ? NAN : number,
                            std::chars_format::general, options_.precision);
    text_.append(digits.data(), end);
  }

  void WriteTable(int depth) {
    if (depth > std::min(options_.encode_depth, JsonOptions::kDeepest) ||
        lua_checkstack(lua_, LUA_MINSTACK) == 0)
      Raise(lua_, "Cannot serialise, excessive nesting ({})", depth);
    const int table = lua_gettop(lua_);
    const int length = LengthAsArray(table);
    if (length == 0) return WriteObject(table, depth);
    for (int index = 0; index < length; ++index) {
      text_ += index == 0 ? '[' : ',';
      lua_rawgeti(lua_, table, index + 1);
      WriteValue(depth);
      lua_pop(lua_, 1);
    }
    text_ += ']';
  }

  // Zero if it is to be an object.
  int LengthAsArray(int table) const {
    double last = 0;
    double count = 0;
    for (lua_pushnil(lua_); lua_next(lua_, table) != 0; lua_pop(lua_, 1)) {
      const double index = lua_type(lua_, -2) == LUA_TNUMBER ? lua_tonumber(lua_, -2) : 0;
      if (index < 1 || index > INT32_MAX || index != std::floor(index)) {
        lua_pop(lua_, 2);
        return 0;
      }
      last = std::max(last, index);
      ++count;
    }
    if (options_.sparse_ratio == 0 || last <= count * options_.sparse_ratio ||
        last <= options_.sparse_safe)
      return static_cast<int>(last);
    if (options_.converts_sparse == JsonOptions::kOff)
      Refuse(LUA_TTABLE, "excessively sparse array");
    return 0;
  }

  void WriteObject(int table, int depth) {
    bool is_first = true;
    const auto begin = [this](size_t /*count*/) { text_ += '{'; };
    ForEachInOrder(lua_, table, begin, [&] {
      if (!std::exchange(is_first, false)) text_ += ',';
      const int type = lua_type(lua_, -2);
      if (type == LUA_TSTRING) {
        WriteString(TextAt(lua_, -2));
      } else if (type == LUA_TNUMBER) {
        text_ += '"';
        WriteNumber(lua_tonumber(lua_, -2));
        text_ += '"';
      } else {
        Refuse(type, "table key must be a number or string");
      }
      text_ += ':';
      WriteValue(depth);
    });
    text_ += '}';
  }

  lua_State* lua_;
  Interpreter& interpreter_;
  const JsonOptions& options_;
  std::string text_;
};

}  // namespace

void PushAsJson(lua_State* lua, const JsonOptions& options) {
  JsonEncoder encoder(lua, options);
  encoder.WriteValue(0);
  PushText(lua, encoder.text());
}

}  // namespace shoal::scripting
