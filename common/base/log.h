// The process's log. A message is always one line of printable text, whatever went into it. While
// a LogSession lives, lines are written by a thread of their own, so no caller waits for a disk.
#pragma once

#include <fmt/core.h>

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "common/base/pinned.h"
#include "common/base/result.h"

namespace shoal {

enum class LogLevel : uint8_t { kDebug, kVerbose, kNotice, kWarning, kNothing };

struct SyslogTarget {
  std::string identity;
  int facility = 0;
};

class LogSession : Pinned {
 public:
  // An empty path means standard output. The file is opened for each line, so it can be rotated
  // without telling the process.
  static Result<std::unique_ptr<LogSession>> Start(const std::string& path,
                                                   const std::optional<SyslogTarget>& syslog);
  // Writes out what is queued.
  ~LogSession();

 private:
  LogSession() = default;
};

void SetLogLevel(LogLevel level);
bool IsLogged(LogLevel level);
void WriteLogLine(LogLevel level, std::string_view message);

template <typename... Values>
void Log(LogLevel level, fmt::format_string<Values...> format, Values&&... values) {
  if (IsLogged(level)) WriteLogLine(level, fmt::format(format, std::forward<Values>(values)...));
}

}  // namespace shoal
