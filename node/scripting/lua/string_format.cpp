// string.format, by the C library as in Lua 5.1. LuaJIT's own rounds a tie away from zero, so that
// 0.125 would be "0.13" here and "0.12" in Redis.

#include <array>
#include <cstdio>
#include <string>

#include "node/scripting/lua/interpreter.h"
#include "node/scripting/lua/modules.h"

namespace shoal::scripting {
namespace {

// Takes what follows a "%", up to the letter.
std::string TakeModifiers(lua_State* lua, std::string_view& rest) {
  constexpr std::string_view kFlags = "-+ #0";
  constexpr std::string_view kDigits = "0123456789";
  std::string modifiers = "%";
  const auto take = [&](std::string_view letters, size_t most, std::string_view complaint) {
    const std::string_view taken = rest.substr(0, rest.find_first_not_of(letters));
    if (taken.size() > most) Raise(lua, "invalid format ({})", complaint);
    modifiers += taken;
    rest.remove_prefix(taken.size());
  };
  take(kFlags, kFlags.size(), "repeated flags");
  take(kDigits, 2, "width or precision too long");
  if (rest.starts_with('.')) {
    take(".", 1, "repeated precision");
    take(kDigits, 2, "width or precision too long");
  }
  return modifiers;
}

template <typename Value>
void AppendPrinted(std::string& text, const std::string& format, Value value) {
  // The largest double, with 99 decimals.
  std::array<char, 512> printed{};
  std::snprintf(printed.data(), printed.size(), format.c_str(), value);
  text += printed.data();
}

void AppendAsLiteral(std::string& text, std::string_view bytes) {
  text += '"';
  for (const char byte : bytes) {
    if (byte == '"' || byte == '\\' || byte == '\n') text += '\\';
    if (byte == '\r' || byte == '\0') {
      text += byte == '\r' ? "\\r" : "\\000";
    } else {
      text += byte;
    }
  }
  text += '"';
}

void AppendArgument(lua_State* lua, int argument, const std::string& modifiers, char letter,
                    std::string& text) {
  const auto is_among = [&](std::string_view letters) {
    return letters.find(letter) != std::string_view::npos;
  };
  if (is_among("di"))
    return AppendPrinted(text, modifiers + "ld", Truncate(luaL_checknumber(lua, argument)));
  if (is_among("ouxX"))
    return AppendPrinted(text, modifiers + 'l' + letter,
                         ToUnsigned(luaL_checknumber(lua, argument)));
  if (is_among("eEfgG"))
    return AppendPrinted(text, modifiers + letter, luaL_checknumber(lua, argument));
  if (letter == 'c')
    return AppendPrinted(text, modifiers + letter,
                         static_cast<int>(Truncate(luaL_checknumber(lua, argument))));
  if (letter == 'q') return AppendAsLiteral(text, CheckText(lua, argument));
  if (letter != 's') Raise(lua, "invalid option '%{}' to 'format'", letter);

  constexpr size_t kBeyondAnyWidth = 100;
  const std::string_view bytes = CheckText(lua, argument);
  if (bytes.size() < kBeyondAnyWidth || modifiers.find('.') != std::string::npos)
    return AppendPrinted(text, modifiers + letter, lua_tostring(lua, argument));
  text += bytes;
}

}  // namespace

int FormatString(lua_State* lua) {
  std::string_view rest = CheckText(lua, 1);
  std::string text;
  int argument = 1;
  for (size_t percent = 0; (percent = rest.find('%')) != std::string_view::npos;
       rest.remove_prefix(1)) {
    text += rest.substr(0, percent);
    rest.remove_prefix(percent + 1);
    if (rest.starts_with('%')) {
      text += '%';
      continue;
    }
    ++argument;
    Require(lua, argument <= lua_gettop(lua), argument, "no value");
    const std::string modifiers = TakeModifiers(lua, rest);
    if (rest.empty()) Raise(lua, "invalid option '%' to 'format'");
    AppendArgument(lua, argument, modifiers, rest.front(), text);
    Interpreter::Of(lua).Tick(lua, text.size());
  }
  PushText(lua, text += rest);
  return 1;
}

}  // namespace shoal::scripting
