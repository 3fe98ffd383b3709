// How clusterctl ends. Scripts depend on these numbers.
#pragma once

#include <fmt/core.h>

#include <cstdint>
#include <string>

#include "common/base/result.h"

namespace shoal::ctl {

enum class ExitCode : uint8_t {
  kSuccess = 0,
  kUnhealthy = 1,
  kUsage = 2,
  kUnreachable = 3,
  kDenied = 4,
  kRefused = 5,
  kNotConfirmed = 6,
  kOutputLost = 7,
  kFileFault = 8,
  kInterrupted = 130,  // As a shell reports the death by SIGINT that follows.
};

struct Failure {
  ExitCode code;
  std::string message;  // Names the node, the cause and, where there is one, the remedy.
};

template <typename T>
using Outcome = Result<T, Failure>;

template <typename... Values>
Failure FailWith(ExitCode code, fmt::format_string<Values...> format, Values&&... values) {
  return {code, fmt::format(format, std::forward<Values>(values)...)};
}

// With another sentence after its own.
inline Failure Extended(const Failure& failure, std::string_view sentence) {
  const bool is_closed = failure.message.ends_with('?') || failure.message.ends_with('.');
  return FailWith(failure.code, "{}{} {}", failure.message, is_closed ? "" : ".", sentence);
}

}  // namespace shoal::ctl
