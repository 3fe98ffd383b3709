#include "node/scripting/lua/dialect.h"

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "common/base/text.h"

namespace shoal::scripting {
namespace {

constexpr size_t kNowhere = std::string_view::npos;
// LuaJIT refuses more.
constexpr size_t kDeepestBlock = 200;

bool IsInWord(char letter) {
  return IsNameLetter(letter) || static_cast<unsigned char>(letter) > 127;
}

// It has to end strings, comments and numbers where LuaJIT does. What is malformed is passed on.
class Adapter {
 public:
  Adapter(std::string_view source, Results results)
      : source_(source), rest_(source), results_(results) {}

  Result<std::string> Adapt() {
    while (!rest_.empty()) {
      const char first = rest_.front();
      if (IsDigit(first)) {
        if (const Status copied = CopyNumber(); !copied) return copied.error();
      } else if (IsInWord(first)) {
        OnWord(Copy(WordAt(rest_).size()));
      } else if (first == '"' || first == '\'') {
        CopyQuoted();
      } else if (rest_.starts_with("--")) {
        Copy(2);
        if (!CopyBracketed()) Copy(rest_.find_first_of("\r\n"));
      } else if (!CopyBracketed()) {
        OnSign(Copy(rest_.starts_with("...") ? 3 : 1));
      }
    }
    return std::move(adapted_);
  }

 private:
  struct Function {
    size_t open_blocks = 1;        // Itself, and those of `if` and `do`.
    size_t body_start = kNowhere;  // In what has been adapted.
    bool takes_dots = false;
    bool uses_dots = false;
  };

  static std::string_view WordAt(std::string_view text) {
    return {text.begin(), std::ranges::find_if_not(text, IsInWord)};
  }

  std::string_view Copy(size_t count) {
    const std::string_view piece = rest_.substr(0, count);
    adapted_ += piece;
    rest_.remove_prefix(piece.size());
    return piece;
  }

  Status CopyNumber() {
    const char exponent = EqualsIgnoringCase(rest_.substr(0, 2), "0x") ? 'p' : 'e';
    const auto continues = [&](size_t at) {
      const bool is_sign = rest_[at] == '+' || rest_[at] == '-';
      return is_sign ? LowerCase(rest_[at - 1]) == exponent
                     : IsInWord(rest_[at]) || rest_[at] == '.';
    };
    size_t size = 1;
    while (size < rest_.size() && continues(size)) ++size;
    const std::string_view number = Copy(size);
    if (number.find_first_of("iIlLuU") == kNowhere &&
        !EqualsIgnoringCase(number.substr(0, 2), "0b"))
      return {};
    const std::string_view before = source_.substr(0, source_.size() - rest_.size());
    return Fail("{}: malformed number near '{}'", std::ranges::count(before, '\n') + 1, number);
  }

  void CopyQuoted() {
    constexpr std::string_view kEscaped = "abfnrtv\\\"'\r\n0123456789";
    const char quote = Copy(1).front();
    while (!rest_.empty() && rest_.front() != quote) {
      if (rest_.front() != '\\' || rest_.size() == 1) {
        Copy(1);
      } else if (kEscaped.find(rest_[1]) != kNowhere) {
        Copy(2);
      } else {
        rest_.remove_prefix(1);
      }
    }
    Copy(1);
  }

  // Such as [==[ text ]==]. Tells whether there is one.
  bool CopyBracketed() {
    const size_t second = rest_.starts_with('[') ? rest_.find_first_not_of('=', 1) : kNowhere;
    if (second == kNowhere || rest_[second] != '[') return false;
    const std::string ending = ']' + std::string(second - 1, '=') + ']';
    Copy(second + 1);
    Copy(rest_.find(ending));
    Copy(ending.size());
    return true;
  }

  void OnWord(std::string_view word) {
    const std::string_view previous = std::exchange(last_word_, word);
    if (word == "error" && (previous == "function" || !rest_.starts_with('(')))
      may_redefine_error_ = true;
    if (word == "function") functions_.emplace_back();
    if (word == "arg") last_arg_at_ = adapted_.size();
    if (word == "return" && ReturnsOneValue()) adapted_ += " true and";
    if (functions_.empty()) return;
    if (word == "if" || word == "do") ++functions_.back().open_blocks;
    if (word == "end" && --functions_.back().open_blocks == 0) EndFunction();
  }

  void OnSign(std::string_view sign) {
    if (functions_.empty()) return;
    Function& function = functions_.back();
    const bool is_in_body = function.body_start != kNowhere;
    if (sign == "...") (is_in_body ? function.uses_dots : function.takes_dots) = true;
    if (sign == ")" && !is_in_body) function.body_start = adapted_.size();
  }

  // Whether an expression follows, of which one value is all that is used or all that there is.
  bool ReturnsOneValue() const {
    const std::string_view next(std::ranges::find_if_not(rest_, IsSpace), rest_.end());
    const std::string_view word = WordAt(next);
    if (results_ == Results::kFirst && functions_.empty())
      return !word.empty() && word != "end" && word != "else" && word != "elseif" &&
             word != "until";
    if (next.starts_with("error(")) return !may_redefine_error_;
    constexpr auto kSingleValued = std::to_array<std::string_view>(
        {"redis.call(", "server.call(", "cjson.encode(", "cjson.decode("});
    return std::ranges::any_of(kSingleValued,
                               [&](std::string_view call) { return next.starts_with(call); });
  }

  void EndFunction() {
    const Function function = functions_.back();
    functions_.pop_back();
    if (function.takes_dots && !function.uses_dots && last_arg_at_ > function.body_start &&
        functions_.size() < kDeepestBlock)
      adapted_.insert(function.body_start, " local arg = {n = _G.select('#', ...), ...};");
  }

  std::string_view source_;
  std::string_view rest_;
  Results results_;
  std::string adapted_ = " ";
  std::vector<Function> functions_;  // That are open, the innermost last.
  std::string_view last_word_;
  size_t last_arg_at_ = 0;
  bool may_redefine_error_ = false;
};

}  // namespace

Result<std::string> AdaptToLuaJit(std::string_view source, Results results) {
  return Adapter(source, results).Adapt();
}

}  // namespace shoal::scripting
