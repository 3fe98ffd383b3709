#include "node/scripting/lua/conversions.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "common/base/numbers.h"
#include "node/scripting/lua/interpreter.h"

namespace shoal::scripting {
namespace {

// Of a verbatim string.
constexpr size_t kFormatSize = 3;

class ReplyReader {
 public:
  ReplyReader(lua_State* lua, std::string_view bytes) : lua_(lua), rest_(bytes) {}

  void PushNext() {
    const char type = rest_.front();
    const std::string_view line = Take(rest_.find('\r')).substr(1);
    switch (type) {
      case '+':
        return PushWrapped("ok", line);
      case '-':
        return PushWrapped("err", line);
      case '(':
        return PushWrapped("big_number", line);
      case '_':
        return lua_pushnil(lua_);
      case '#':
        return lua_pushboolean(lua_, line == "t" ? 1 : 0);
      case ',':
        lua_pushnumber(lua_, ParseDoubleLoosely(line).value_or(NAN));
        return WrapAs(lua_, "double");
      default:
        return PushCounted(type, ParseDigits<int64_t>(line).value_or(0));
    }
  }

 private:
  // With the end of its line.
  std::string_view Take(size_t size) {
    const std::string_view taken = rest_.substr(0, size);
    rest_.remove_prefix(size + 2);
    return taken;
  }

  void PushWrapped(const char* name, std::string_view text) const {
    PushText(lua_, text);
    WrapAs(lua_, name);
  }

  void PushCounted(char type, int64_t count) {
    if (type == ':') return lua_pushnumber(lua_, static_cast<double>(count));
    if (count < 0) return lua_pushboolean(lua_, 0);
    if (type == '$') return PushText(lua_, Take(count));
    if (type == '=') {
      const std::string_view text = Take(count);
      PushWrapped("format", text.substr(0, kFormatSize));
      PushText(lua_, text.substr(kFormatSize + 1));
      lua_setfield(lua_, -2, "string");
      return WrapAs(lua_, "verbatim_string");
    }

    luaL_checkstack(lua_, LUA_MINSTACK, "the reply is nested too deeply");
    const bool is_array = type == '*';
    const auto size = static_cast<int>(count);
    lua_createtable(lua_, is_array ? size : 0, is_array ? 0 : size);
    for (int index = 1; index <= size; ++index) {
      Interpreter::Of(lua_).Tick(lua_);
      PushNext();
      if (is_array) {
        lua_rawseti(lua_, -2, index);
      } else {
        type == '%' ? PushNext() : lua_pushboolean(lua_, 1);
        lua_rawset(lua_, -3);
      }
    }
    if (!is_array) WrapAs(lua_, type == '%' ? "map" : "set");
  }

  lua_State* lua_;
  std::string_view rest_;
};

// Each member writes the value on top, and leaves the stack as it is.
class ResultWriter {
 public:
  ResultWriter(lua_State* lua, resp::Protocol protocol, resp::ReplyWriter& reply)
      : lua_(lua), protocol_(protocol), reply_(reply) {}

  void WriteValue(int depth) {
    const int type = lua_type(lua_, -1);
    if (type == LUA_TSTRING) return reply_.Bulk(TextAt(lua_, -1));
    if (type == LUA_TNUMBER) return reply_.Integer(Truncate(lua_tonumber(lua_, -1)));
    if (type == LUA_TTABLE) return WriteLine() ? void() : WriteCollection(depth + 1);
    const bool is_true = type == LUA_TBOOLEAN && lua_toboolean(lua_, -1) != 0;
    if (type == LUA_TBOOLEAN && protocol_ == resp::Protocol::kResp3) return reply_.Truth(is_true);
    is_true ? reply_.Integer(1) : reply_.Null();
  }

  // Tells whether the table stands for a single value, such as {ok = "text"}.
  bool WriteLine() {
    const int table = lua_gettop(lua_);
    bool is_line = true;
    if (PushField(lua_, table, "err") == LUA_TSTRING) {
      const std::string_view error = lua_tostring(lua_, -1);
      reply_.Error(error.substr(0, error.find_last_not_of("\r\n") + 1));
    } else if (PushField(lua_, table, "ok") == LUA_TSTRING) {
      reply_.Simple(lua_tostring(lua_, -1));
    } else if (PushField(lua_, table, "double") == LUA_TNUMBER) {
      reply_.Double(lua_tonumber(lua_, -1));
    } else if (PushField(lua_, table, "big_number") == LUA_TSTRING) {
      std::string digits(TextAt(lua_, -1));
      std::ranges::replace_if(
          digits, [](char digit) { return digit == '\r' || digit == '\n'; }, ' ');
      reply_.BigNumber(digits);
    } else {
      is_line = PushField(lua_, table, "verbatim_string") == LUA_TTABLE && WriteVerbatim();
    }
    lua_settop(lua_, table);
    return is_line;
  }

  void WriteCollection(int depth) {
    if (depth > kDeepestResult || lua_checkstack(lua_, LUA_MINSTACK) == 0)
      RaiseReply(lua_, "ERR reached lua stack limit");
    const int table = lua_gettop(lua_);
    if (PushField(lua_, table, "map") == LUA_TTABLE) {
      WriteKeyed(true, depth);
    } else if (PushField(lua_, table, "set") == LUA_TTABLE) {
      WriteKeyed(false, depth);
    } else {
      WriteArray(table, depth);
    }
    lua_settop(lua_, table);
  }

 private:
  bool WriteVerbatim() {
    const int table = lua_gettop(lua_);
    if (PushField(lua_, table, "format") != LUA_TSTRING ||
        PushField(lua_, table, "string") != LUA_TSTRING)
      return false;
    std::string format = lua_tostring(lua_, -2);
    format.resize(kFormatSize, ' ');
    reply_.Verbatim(TextAt(lua_, -1), format);
    return true;
  }

  void WriteElement(int depth) {
    if (reply_.is_in_vain()) Interpreter::Of(lua_).StopForMemory(lua_);
    Interpreter::Of(lua_).Tick(lua_);
    WriteValue(depth);
  }

  void WriteKeyed(bool with_values, int depth) {
    const auto begin = [&](size_t count) { with_values ? reply_.Map(count) : reply_.Set(count); };
    ForEachInOrder(lua_, lua_gettop(lua_), begin, [&] {
      lua_pushvalue(lua_, -2);
      WriteElement(depth);
      lua_pop(lua_, 1);
      if (with_values) WriteElement(depth);
    });
  }

  // It ends at its first nil.
  void WriteArray(int table, int depth) {
    int count = 0;
    while (HasElement(lua_, table, count + 1)) ++count;
    reply_.Array(count);
    for (int index = 1; index <= count; ++index) {
      lua_rawgeti(lua_, table, index);
      WriteElement(depth);
      lua_pop(lua_, 1);
    }
  }

  lua_State* lua_;
  resp::Protocol protocol_;
  resp::ReplyWriter& reply_;
};

}  // namespace

void PushReply(lua_State* lua, std::string_view reply) { ReplyReader(lua, reply).PushNext(); }

void WriteResult(lua_State* lua, resp::Protocol protocol, resp::ReplyWriter& reply) {
  ResultWriter direct(lua, protocol, reply);
  if (!lua_istable(lua, -1)) return direct.WriteValue(0);
  if (direct.WriteLine()) return;

  // A table may turn out to hold itself, and a reply that has begun cannot be taken back.
  resp::OutputBuffer draft;
  draft.set_limit(Interpreter::Of(lua).memory_limit());
  resp::ReplyWriter drafter(draft, reply.protocol());
  ResultWriter(lua, protocol, drafter).WriteCollection(1);
  if (draft.overflowed()) Interpreter::Of(lua).StopForMemory(lua);
  for (std::array<std::string_view, 1> piece; !draft.empty(); draft.Consume(piece[0].size())) {
    draft.Peek(piece);
    reply.Raw(piece[0]);
  }
}

}  // namespace shoal::scripting
