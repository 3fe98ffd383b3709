#include "common/config/setting_types.h"

#include <algorithm>
#include <array>
#include <utility>

#include "common/base/numbers.h"
#include "common/base/text.h"

namespace shoal::config {
namespace {

constexpr std::array<std::pair<std::string_view, int64_t>, 8> kUnits{{
    {"", 1},
    {"b", 1},
    {"k", 1'000},
    {"kb", 1 << 10},
    {"m", 1'000'000},
    {"mb", 1 << 20},
    {"g", 1'000'000'000},
    {"gb", 1 << 30},
}};

Result<int64_t> Within(Range range, int64_t value) {
  if (value >= range.least && value <= range.most) return value;
  return Fail("argument must be between {} and {} inclusive", range.least, range.most);
}

std::string Describe(std::string_view kind, Range range) {
  if (range.most >= kInt32Max) return fmt::format("{}, {} or more", kind, range.least);
  return fmt::format("{}, {} to {}", kind, range.least, range.most);
}

SettingType Number(std::string description, Range range, NumberTarget target,
                   Result<int64_t> (*parse)(std::string_view, Range)) {
  return {std::move(description), [=](Words words) -> Result<std::string> {
            const auto value = parse(words.front(), range);
            if (!value) return value.error();
            target.Store(*value);
            return std::to_string(*value);
          }};
}

}  // namespace

Result<int64_t> ParseIntegerIn(std::string_view text, Range range) {
  const auto value = ParseInteger(text);
  if (!value) return Fail("argument couldn't be parsed into an integer");
  return Within(range, *value);
}

Result<int64_t> ParseBytes(std::string_view text, Range range) {
  const size_t digits = std::min(text.size(), text.find_first_not_of("0123456789"));
  const auto count = ParseDigits<int64_t>(text.substr(0, digits));
  for (const auto& [unit, factor] : kUnits) {
    int64_t bytes = 0;
    if (count && EqualsIgnoringCase(unit, text.substr(digits)) &&
        !__builtin_mul_overflow(*count, factor, &bytes)) {
      return Within(range, bytes);
    }
  }
  return Fail("argument must be a memory value");
}

SettingType YesNo(bool* variable) {
  return {"yes or no", [=](Words words) -> Result<std::string> {
            std::string word = LowerCase(words.front());
            if (word != "yes" && word != "no") return Fail("argument must be 'yes' or 'no'");
            if (variable != nullptr) *variable = word == "yes";
            return word;
          }};
}

SettingType Integer(Range range, NumberTarget target) {
  return Number(Describe("an integer", range), range, target, ParseIntegerIn);
}

SettingType Size(Range range, NumberTarget target) {
  return Number(Describe("a size such as 4096, 64kb or 1gb", range), range, target, ParseBytes);
}

SettingType Octal(Range range, NumberTarget target) {
  return {fmt::format("an octal number, {:o} to {:o}", range.least, range.most),
          [=](Words words) -> Result<std::string> {
            const auto value = ParseDigits<int64_t>(words.front(), 8);
            if (!value || !Within(range, *value)) {
              return Fail("argument must be between {:o} and {:o} inclusive, in octal", range.least,
                          range.most);
            }
            target.Store(*value);
            return fmt::format("{:o}", *value);
          }};
}

SettingType OneOf(std::vector<std::string_view> names, NumberTarget target) {
  const std::string list = Join(std::vector<std::string>(names.begin(), names.end()), ", ");
  return {"one of " + list, [=, names = std::move(names)](Words words) -> Result<std::string> {
            const auto chosen = std::ranges::find(names, LowerCase(words.front()));
            if (chosen == names.end()) {
              return Fail("argument(s) must be one of the following: {}", list);
            }
            target.Store(chosen - names.begin());
            return std::string(*chosen);
          }};
}

SettingType Text(std::string* variable) {
  return {"text", [=](Words words) -> Result<std::string> {
            if (variable != nullptr) *variable = words.front();
            return words.front();
          }};
}

SettingType Secret(std::string* variable) {
  SettingType type = Text(variable);
  type.secret = true;
  return type;
}

SettingType WordList(std::vector<std::string>* variable) {
  return {"words",
          [=](Words words) -> Result<std::string> {
            if (variable != nullptr) variable->assign(words.begin(), words.end());
            return Join(words, " ");
          },
          SettingType::Shape::kWords};
}

SettingType Lines(std::string description, std::vector<Directive>& variable) {
  return {.description = std::move(description),
          .assign = WordList().assign,
          .shape = SettingType::Shape::kLines,
          .secret = true,
          .lines = &variable};
}

SettingType Checked(SettingType type, std::string description, std::function<Status(Words)> check) {
  return {std::move(description),
          [assign = std::move(type.assign),
           check = std::move(check)](Words words) -> Result<std::string> {
            if (const Status valid = check(words); !valid) return valid.error();
            return assign(words);
          },
          type.shape};
}

}  // namespace shoal::config
