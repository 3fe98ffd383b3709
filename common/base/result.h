// The return type of anything that can fail on bad input: a value, or a message for a person.
// Reading the side that is not there stops the process.
#pragma once

#include <fmt/core.h>

#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <variant>

#include "common/base/check.h"

namespace shoal {

struct Error {
  explicit Error(std::string_view text) : message(text) {}

  std::string message;
};

template <typename... Values>
Error Fail(fmt::format_string<Values...> format, Values&&... values) {
  return Error(fmt::format(format, std::forward<Values>(values)...));
}

template <typename T, typename E = Error>
class [[nodiscard]] Result {
 public:
  template <typename From = T>
    requires std::is_convertible_v<From, T>
  Result(From&& value) : state_(std::in_place_index<0>, std::forward<From>(value)) {}
  Result(E error) : state_(std::in_place_index<1>, std::move(error)) {}

  explicit operator bool() const { return state_.index() == 0; }

  T& operator*() { return Present(std::get_if<0>(&state_)); }
  const T& operator*() const { return Present(std::get_if<0>(&state_)); }
  T* operator->() { return &**this; }
  const T* operator->() const { return &**this; }
  const E& error() const { return Present(std::get_if<1>(&state_)); }

 private:
  template <typename Side>
  static Side& Present(Side* side) {
    SHOAL_CHECK(side != nullptr);
    return *side;
  }

  std::variant<T, E> state_;
};

template <typename E>
class [[nodiscard]] Result<void, E> {
 public:
  Result() = default;
  Result(E error) : error_(std::move(error)) {}

  explicit operator bool() const { return !error_; }

  const E& error() const {
    SHOAL_CHECK(error_.has_value());
    return *error_;
  }

 private:
  std::optional<E> error_;
};

// Success is `{}`.
using Status = Result<void>;

}  // namespace shoal
