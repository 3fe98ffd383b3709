// A borrowed callable, for parameters that are called before the function returns. Unlike
// std::function it never allocates.
#pragma once

#include <type_traits>
#include <utility>

namespace shoal {

template <typename Signature>
class FunctionRef;

template <typename Return, typename... Parameters>
class FunctionRef<Return(Parameters...)> {
 public:
  template <typename Callable>
    requires std::is_invocable_r_v<Return, const Callable&, Parameters...>
  FunctionRef(const Callable& callable)
      : callable_(&callable), invoke_([](const void* erased, Parameters... values) -> Return {
          return (*static_cast<const Callable*>(erased))(std::forward<Parameters>(values)...);
        }) {}

  Return operator()(Parameters... values) const {
    return invoke_(callable_, std::forward<Parameters>(values)...);
  }

 private:
  const void* callable_;
  Return (*invoke_)(const void*, Parameters...);
};

}  // namespace shoal
