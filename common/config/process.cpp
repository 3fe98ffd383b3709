#include "common/config/process.h"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <syslog.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <tuple>

#include "common/base/text.h"

namespace shoal::config {
namespace {

// In the order of the names that `syslog-facility` takes.
constexpr std::array kFacilities{LOG_USER,   LOG_LOCAL0, LOG_LOCAL1, LOG_LOCAL2, LOG_LOCAL3,
                                 LOG_LOCAL4, LOG_LOCAL5, LOG_LOCAL6, LOG_LOCAL7};

// Shown as an absolute path, which backup scripts rely on.
SettingType Folder(std::string& variable) {
  return {"the path of a folder", [&variable](Words words) -> Result<std::string> {
            std::error_code error;
            const auto path = std::filesystem::weakly_canonical(words.front(), error);
            return variable = error ? words.front() : path.string();
          }};
}

}  // namespace

void ProcessSettings::DeclareIn(Settings& settings) {
  constexpr Changes kAtStart = Changes::kAtStartOnly;
  settings.Declare({"dir", Folder(folder), ".",
                    "The working folder: where state is kept, and relative paths start.",
                    kAtStart});
  settings.Declare({"daemonize", YesNo(&daemonize), "no",
                    "Go into the background once ready for clients.", kAtStart});
  settings.Declare({"pidfile", Text(&pid_file), "",
                    "A file that holds the process id while it runs; empty for none.", kAtStart});
  settings.Declare(
      {"logfile", Text(&log_file), "", "The log's file; empty for standard output.", kAtStart});
  settings.Declare({"loglevel",
                    OneOf({"debug", "verbose", "notice", "warning", "nothing"}, &log_level),
                    "notice", "The least important lines that are logged."});
  settings.Declare(
      {"syslog-enabled", YesNo(&logs_to_syslog), "no", "Log to syslog as well.", kAtStart});
  settings.Declare(
      {"syslog-ident", Text(&syslog_identity), "redis", "The name given to syslog.", kAtStart});
  settings.Declare({"syslog-facility",
                    OneOf({"user", "local0", "local1", "local2", "local3", "local4", "local5",
                           "local6", "local7"},
                          &syslog_facility),
                    "local0", "The facility given to syslog.", kAtStart});
  settings.OnChange("loglevel", [this] {
    SetLogLevel(log_level);
    return Status();
  });
}

Status ProcessSettings::EnterFolder() const {
  if (chdir(folder.c_str()) == 0) return {};
  const std::string cause = LastSystemError();
  return Fail("cannot use {} as `dir`: {}", Quoted(folder), cause);
}

Status Process::Start(const ProcessSettings& settings) {
  if (Status entered = settings.EnterFolder(); !entered) return entered;
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGHUP, SIG_IGN);
  pid_file_ = settings.pid_file;
  if (settings.daemonize) {
    if (Status detached = Daemonize(); !detached) return detached;
  }

  std::optional<SyslogTarget> syslog;
  if (settings.logs_to_syslog) {
    syslog = {settings.syslog_identity, kFacilities.at(settings.syslog_facility)};
  }
  auto log = LogSession::Start(settings.log_file, syslog);
  if (!log) return log.error();
  log_ = std::move(*log);
  SetLogLevel(settings.log_level);
  return {};
}

void Process::WritePidFile() {
  if (!pid_file_.empty()) {
    const FileDescriptor file(
        open(pid_file_.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644));
    const Status written =
        file ? WriteAll(file, fmt::format("{}\n", getpid())) : Error(LastSystemError());
    wrote_pid_file_ = static_cast<bool>(written);
    if (!written) {
      Log(LogLevel::kWarning, "Cannot write the pid file {}: {}", Quoted(pid_file_),
          written.error().message);
    }
  }
}

void Process::Ready() {
  if (!parent_) return;

  const FileDescriptor nowhere(open("/dev/null", O_RDWR | O_CLOEXEC));
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) dup2(nowhere.get(), stream);
  std::ignore = WriteAll(std::exchange(parent_, {}), "!");
}

void Process::ExitAtOnce() {
  if (wrote_pid_file_) unlink(pid_file_.c_str());
  log_.reset();
  std::_Exit(EXIT_SUCCESS);
}

Process::~Process() {
  if (wrote_pid_file_) unlink(pid_file_.c_str());
}

Status Process::Daemonize() {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) return Fail("cannot daemonize: {}", LastSystemError());
  const FileDescriptor from_child(ends[0]);
  parent_ = FileDescriptor(ends[1]);

  const pid_t child = fork();
  if (child < 0) return Fail("cannot daemonize: {}", LastSystemError());
  if (child == 0) {
    setsid();
    return {};
  }
  parent_ = {};
  char ready = 0;
  if (read(from_child.get(), &ready, 1) == 1) std::_Exit(EXIT_SUCCESS);
  waitpid(child, nullptr, 0);  // Lets it finish saying why.
  std::_Exit(EXIT_FAILURE);
}

size_t RaiseDescriptorLimit() {
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  const rlimit raised{limit.rlim_max, limit.rlim_max};
  return setrlimit(RLIMIT_NOFILE, &raised) == 0 ? raised.rlim_cur : limit.rlim_cur;
}

}  // namespace shoal::config
