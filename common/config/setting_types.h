// The types that a setting can have. Each checks the words that a user wrote and stores the value
// in the variable that it was given, which must outlive it. Without a variable it only checks.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <limits>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/result.h"
#include "common/config/directives.h"

namespace shoal::config {

using Words = std::span<const std::string>;

struct SettingType {
  enum class Shape : uint8_t {
    kOneWord,
    kWords,
    kAccumulatedWords,  // Each line of a file adds to the lines before it; "" starts afresh.
    kLines,  // Each line stands for itself, and is judged later. CONFIG does not know the setting.
  };

  std::string description;  // What it takes, for --help.
  // Changes nothing unless the words are valid. Returns the value as CONFIG GET shows it.
  std::function<Result<std::string>(Words)> assign;
  Shape shape = Shape::kOneWord;
  bool secret = false;
  std::string empty_in_file;  // How a file spells the empty value, if not as "".
  std::vector<Directive>* lines = nullptr;
};

inline constexpr int64_t kInt32Max = std::numeric_limits<int32_t>::max();
inline constexpr int64_t kInt64Max = std::numeric_limits<int64_t>::max();

struct Range {
  int64_t least = 0;
  int64_t most = kInt32Max;
};

// Where a number goes: any integer, enumeration or duration.
class NumberTarget {
 public:
  NumberTarget() = default;
  template <typename Number>
  NumberTarget(Number* variable)
      : variable_(variable), store_([](void* erased, int64_t value) {
          *static_cast<Number*>(erased) = static_cast<Number>(value);
        }) {}

  void Store(int64_t value) const {
    if (variable_ != nullptr) store_(variable_, value);
  }

 private:
  void* variable_ = nullptr;
  void (*store_)(void*, int64_t) = nullptr;
};

SettingType YesNo(bool* variable = nullptr);
SettingType Integer(Range range = {}, NumberTarget target = {});
SettingType Octal(Range range, NumberTarget target);
SettingType Size(Range range = {0, kInt64Max}, NumberTarget target = {});
// Stores the position of the chosen name.
SettingType OneOf(std::vector<std::string_view> names, NumberTarget target = {});
SettingType Text(std::string* variable = nullptr);
SettingType Secret(std::string* variable = nullptr);
SettingType WordList(std::vector<std::string>* variable = nullptr);
// They count as secret.
SettingType Lines(std::string description, std::vector<Directive>& variable);

// The type, for only those values that pass a further check.
SettingType Checked(SettingType type, std::string description, std::function<Status(Words)> check);

Result<int64_t> ParseIntegerIn(std::string_view text, Range range);
// A count with an optional unit in any case: k, m and g are powers of 1000; kb, mb and gb of 1024.
Result<int64_t> ParseBytes(std::string_view text, Range range = {0, kInt64Max});

}  // namespace shoal::config
