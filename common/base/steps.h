// Long work that its caller can put aside between steps: the return type of a coroutine that says
// `co_yield {}` after each. Nothing runs until it is asked to, and whatever the coroutine refers to
// must last until it is finished or destroyed.
#pragma once

#include <coroutine>
#include <utility>
#include <variant>

#include "common/base/check.h"

namespace shoal {

class [[nodiscard]] Steps {
 public:
  // NOLINTBEGIN(readability-identifier-naming,readability-convert-member-functions-to-static)
  struct promise_type {
    Steps get_return_object() { return Steps(Handle::from_promise(*this)); }
    std::suspend_always initial_suspend() { return {}; }
    std::suspend_always yield_value(std::monostate) { return {}; }
    std::suspend_always final_suspend() noexcept { return {}; }
    void return_void() {}
    void unhandled_exception() { Panic("an exception left a coroutine"); }
  };
  // NOLINTEND(readability-identifier-naming,readability-convert-member-functions-to-static)

  // Nothing is left to do. This is how a plain function says that it has done it all.
  Steps() = default;
  Steps(Steps&& other) noexcept : handle_(std::exchange(other.handle_, {})) {}
  Steps& operator=(Steps other) noexcept {
    std::swap(handle_, other.handle_);
    return *this;
  }
  ~Steps() {
    if (handle_) handle_.destroy();
  }

  bool is_finished() const { return !handle_ || handle_.done(); }

  // Does one step, and tells whether there may be another.
  bool Next() {
    if (!is_finished()) handle_.resume();
    return !is_finished();
  }
  void Finish() {
    while (Next()) {
    }
  }

 private:
  using Handle = std::coroutine_handle<promise_type>;
  explicit Steps(Handle handle) : handle_(handle) {}

  Handle handle_;
};

}  // namespace shoal
