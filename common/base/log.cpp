#include "common/base/log.h"

#include <fcntl.h>
#include <spdlog/async.h>
#include <spdlog/sinks/base_sink.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/sinks/syslog_sink.h>
#include <spdlog/spdlog.h>

#include <atomic>
#include <mutex>
#include <tuple>
#include <vector>

#include "common/base/files.h"
#include "common/base/text.h"

namespace shoal {
namespace {

// Past this many lines waiting for a slow disk, the oldest are dropped.
constexpr size_t kQueuedLineLimit = 1024;

std::atomic<LogLevel> least_logged = LogLevel::kNotice;

FileDescriptor OpenForAppending(const std::string& path) {
  return FileDescriptor(open(path.c_str(), O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0640));
}

class ReopeningFileSink final : public spdlog::sinks::base_sink<std::mutex> {
 public:
  explicit ReopeningFileSink(std::string path)
      : path_(std::move(path)), file_(OpenForAppending(path_)) {}

 protected:
  void sink_it_(const spdlog::details::log_msg& message) override {
    spdlog::memory_buf_t line;
    formatter_->format(message, line);
    // Out of descriptors, the process still has the file that it opened last.
    if (FileDescriptor reopened = OpenForAppending(path_)) file_ = std::move(reopened);
    // There is nowhere left to report a failure to log.
    std::ignore = WriteAll(file_, {line.data(), line.size()});
  }
  void flush_() override {}

 private:
  std::string path_;
  FileDescriptor file_;
};

spdlog::level::level_enum ToSpdlog(LogLevel level) {
  if (level == LogLevel::kWarning) return spdlog::level::warn;
  return level == LogLevel::kNotice ? spdlog::level::info : spdlog::level::debug;
}

}  // namespace

Result<std::unique_ptr<LogSession>> LogSession::Start(const std::string& path,
                                                      const std::optional<SyslogTarget>& syslog) {
  std::vector<spdlog::sink_ptr> sinks;
  if (path.empty()) {
    sinks.push_back(std::make_shared<spdlog::sinks::stdout_sink_mt>());
  } else if (OpenForAppending(path)) {
    sinks.push_back(std::make_shared<ReopeningFileSink>(path));
  } else {
    return Fail("cannot open the log file {}: {}", Quoted(path), LastSystemError());
  }
  if (syslog) {
    sinks.push_back(std::make_shared<spdlog::sinks::syslog_sink_mt>(syslog->identity, LOG_PID,
                                                                    syslog->facility, false));
  }

  spdlog::init_thread_pool(kQueuedLineLimit, 1);
  auto logger = std::make_shared<spdlog::async_logger>(
      "shoal", sinks.begin(), sinks.end(), spdlog::thread_pool(),
      spdlog::async_overflow_policy::overrun_oldest);
  logger->set_pattern("%Y-%m-%dT%H:%M:%S.%e%z %P %l: %v");
  logger->set_level(spdlog::level::debug);
  spdlog::set_default_logger(std::move(logger));
  return std::unique_ptr<LogSession>(new LogSession);
}

LogSession::~LogSession() { spdlog::shutdown(); }

void SetLogLevel(LogLevel level) { least_logged = level; }

bool IsLogged(LogLevel level) { return level >= least_logged.load(std::memory_order_relaxed); }

void WriteLogLine(LogLevel level, std::string_view message) {
  if (spdlog::logger* logger = spdlog::default_logger_raw()) {
    logger->log(ToSpdlog(level), spdlog::string_view_t(Printable(message)));
  }
}

}  // namespace shoal
