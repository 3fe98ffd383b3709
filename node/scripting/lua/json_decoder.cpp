// JSON as values of Lua. The errors name tokens, and count characters, as scripts see it in Redis.

#include <algorithm>
#include <array>
#include <cstdlib>
#include <optional>
#include <string>

#include "common/base/numbers.h"
#include "common/base/text.h"
#include "node/scripting/lua/interpreter.h"
#include "node/scripting/lua/json.h"

namespace shoal::scripting {
namespace {

void AppendUtf8(std::string& text, uint32_t code) {
  constexpr std::array<uint32_t, 3> kFirstWithMoreBytes{0x80, 0x800, 0x10000};
  constexpr std::array<uint32_t, 4> kLeadingBits{0, 0xC0, 0xE0, 0xF0};
  size_t more = std::ranges::upper_bound(kFirstWithMoreBytes, code) - kFirstWithMoreBytes.begin();
  text += static_cast<char>(kLeadingBits.at(more) | (code >> (6 * more)));
  while (more-- > 0) text += static_cast<char>(0x80 | ((code >> (6 * more)) & 0x3F));
}

class JsonDecoder {
 public:
  JsonDecoder(lua_State* lua, std::string_view text, const JsonOptions& options)
      : lua_(lua),
        interpreter_(Interpreter::Of(lua)),
        options_(options),
        text_(text),
        rest_(text_) {}

  void PushDocument() {
    PushValue(Next(), 0);
    Expect(Next(), kEnd, "the end");
  }

 private:
  // The signs come first, in the order of kSigns. A value has been pushed once it has been read.
  enum Kind : uint8_t {
    kObjectStart,
    kObjectEnd,
    kArrayStart,
    kArrayEnd,
    kColon,
    kComma,
    kString,
    kNumber,
    kBoolean,
    kNull,
    kEnd,
    kFault
  };
  static constexpr std::string_view kSigns = "{}[]:,";
  static constexpr std::array<std::string_view, kFault> kNames{
      "T_OBJ_BEGIN", "T_OBJ_END", "T_ARR_BEGIN", "T_ARR_END", "T_COLON", "T_COMMA",
      "T_STRING",    "T_NUMBER",  "T_BOOLEAN",   "T_NULL",    "T_END"};

  struct Token {
    Kind kind;
    size_t position;
    std::string_view fault;
  };

  size_t position() const { return text_.size() - rest_.size(); }

  bool Take(std::string_view start) {
    if (!rest_.starts_with(start)) return false;
    rest_.remove_prefix(start.size());
    return true;
  }

  void Expect(const Token& token, Kind kind, std::string_view expected) const {
    if (token.kind == kind) return;
    Raise(lua_, "Expected {} but found {} at character {}", expected,
          token.kind == kFault ? token.fault : kNames.at(token.kind), token.position + 1);
  }

  void PushValue(const Token& token, int depth) {
    interpreter_.Tick(lua_);
    if (token.kind >= kString && token.kind <= kNull) return;
    if (token.kind != kObjectStart) Expect(token, kArrayStart, "value");
    if (++depth > std::min(options_.decode_depth, JsonOptions::kDeepest) ||
        lua_checkstack(lua_, LUA_MINSTACK) == 0)
      Raise(lua_, "Found too many nested data structures ({}) at character {}", depth, position());
    lua_newtable(lua_);
    token.kind == kObjectStart ? FillObject(depth) : FillArray(depth);
  }

  void FillObject(int depth) {
    Token token = Next();
    if (token.kind == kObjectEnd) return;
    for (;; token = Next()) {
      Expect(token, kString, "object key string");
      Expect(Next(), kColon, "colon");
      PushValue(Next(), depth);
      lua_rawset(lua_, -3);
      token = Next();
      if (token.kind == kObjectEnd) return;
      Expect(token, kComma, "comma or object end");
    }
  }

  void FillArray(int depth) {
    Token token = Next();
    if (token.kind == kArrayEnd) return;
    for (int index = 1;; ++index, token = Next()) {
      PushValue(token, depth);
      lua_rawseti(lua_, -2, index);
      token = Next();
      if (token.kind == kArrayEnd) return;
      Expect(token, kComma, "comma or array end");
    }
  }

  Token Next() {
    const auto is_blank = [](char letter) {
      return IsSpace(letter) && letter != '\v' && letter != '\f';
    };
    rest_ = {std::ranges::find_if_not(rest_, is_blank), rest_.end()};
    const size_t start = position();
    if (rest_.empty()) return {kEnd, start};
    const char first = rest_.front();
    if (const auto* sign = std::ranges::find(kSigns, first); sign != kSigns.end()) {
      rest_.remove_prefix(1);
      return {static_cast<Kind>(sign - kSigns.begin()), start};
    }
    if (Take("\"")) return PushString(start);
    if (Take("true") || Take("false")) {
      lua_pushboolean(lua_, first == 't' ? 1 : 0);
      return {kBoolean, start};
    }
    if (Take("null")) {
      lua_pushlightuserdata(lua_, nullptr);
      return {kNull, start};
    }
    const bool is_lenient = options_.decodes_invalid_numbers == JsonOptions::kOn;
    if (first != '-' && !IsDigit(first) && !(is_lenient && IsInvalidNumber()))
      return {kFault, start, "invalid token"};
    return {(is_lenient || !IsInvalidNumber()) && PushNumber() ? kNumber : kFault, start,
            "invalid number"};
  }

  // Whether it starts as a number that the C library reads, and JSON does not have.
  bool IsInvalidNumber() const {
    const std::string start = LowerCase(rest_.substr(rest_.starts_with('-') ? 1 : 0, 3));
    return rest_.starts_with('+') || start == "inf" || start == "nan" || start.starts_with("0x") ||
           (start.starts_with('0') && IsDigit(start[1]));
  }

  bool PushNumber() {
    char* end = nullptr;
    // NOLINTNEXTLINE(bugprone-suspicious-stringview-data-usage): a zero byte follows.
    lua_pushnumber(lua_, std::strtod(rest_.data(), &end));
    const size_t size = end - rest_.data();
    rest_.remove_prefix(size);
    return size > 0;
  }

  Token PushString(size_t start) {
    constexpr std::string_view kLetters = "\"\\/bfnrt";
    constexpr std::string_view kMeanings = "\"\\/\b\f\n\r\t";
    string_.clear();
    for (;;) {
      const size_t plain =
          std::ranges::find_if(rest_, [](char byte) { return byte == '"' || byte == '\\'; }) -
          rest_.begin();
      string_ += rest_.substr(0, plain);
      rest_.remove_prefix(plain);
      const size_t stop = position();
      if (rest_.empty()) return {kFault, stop, "unexpected end of string"};
      if (Take("\"")) break;
      if (rest_.starts_with("\\u")) {
        if (!TakeCodePoint()) return {kFault, stop, "invalid unicode escape code"};
        continue;
      }
      const size_t known = rest_.size() > 1 ? kLetters.find(rest_[1]) : std::string_view::npos;
      if (known == std::string_view::npos) return {kFault, stop, "invalid escape code"};
      string_ += kMeanings[known];
      rest_.remove_prefix(2);
    }
    PushText(lua_, string_);
    return {kString, start};
  }

  // One unit of UTF-16, or a pair of surrogates.
  bool TakeCodePoint() {
    constexpr uint32_t kHigh = 0xD800;
    constexpr uint32_t kLow = 0xDC00;
    constexpr uint32_t kPayload = 0x3FF;
    std::optional<uint32_t> code = TakeUnit();
    if (!code || (*code & ~kPayload) == kLow) return false;
    if ((*code & ~kPayload) == kHigh) {
      const std::optional<uint32_t> low = TakeUnit();
      if (!low || (*low & ~kPayload) != kLow) return false;
      code = 0x10000 + ((*code & kPayload) << 10) + (*low & kPayload);
    }
    AppendUtf8(string_, *code);
    return true;
  }

  std::optional<uint32_t> TakeUnit() {
    constexpr size_t kDigits = 4;
    if (!Take("\\u") || rest_.size() < kDigits) return std::nullopt;
    const std::string_view digits = rest_.substr(0, kDigits);
    rest_.remove_prefix(kDigits);
    return ParseDigits<uint32_t>(digits, 16);
  }

  lua_State* lua_;
  Interpreter& interpreter_;
  const JsonOptions& options_;
  std::string_view text_;
  std::string_view rest_;
  std::string string_;
};

}  // namespace

void PushFromJson(lua_State* lua, std::string_view text, const JsonOptions& options) {
  if (text.size() >= 2 && (text[0] == '\0' || text[1] == '\0'))
    Raise(lua, "JSON parser does not support UTF-16 or UTF-32");
  JsonDecoder(lua, text.substr(0, text.find('\0')), options).PushDocument();
}

}  // namespace shoal::scripting
