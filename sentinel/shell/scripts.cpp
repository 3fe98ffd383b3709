#include "sentinel/shell/scripts.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <system_error>

#include "common/base/files.h"
#include "common/base/text.h"

namespace shoal::sentinel {
namespace {

constexpr size_t kQueueLimit = 256;
constexpr size_t kRunningLimit = 16;
constexpr Seconds kRunTimeLimit{60};
constexpr int kAttemptLimit = 10;
constexpr Seconds kFirstRetryPause{30};

// In a process group of its own, with none of the sentinel's sockets or ignored signals.
Result<pid_t> Spawn(Command command) {
  std::vector<char*> arguments;
  for (std::string& word : command) arguments.push_back(word.data());
  arguments.push_back(nullptr);

  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_addclosefrom_np(&files, STDERR_FILENO + 1);
  sigset_t all_signals;
  sigfillset(&all_signals);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setsigdefault(&attributes, &all_signals);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGDEF | POSIX_SPAWN_SETPGROUP);

  pid_t pid = 0;
  const int error = posix_spawn(&pid, arguments[0], &files, &attributes, arguments.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&files);
  if (error != 0) return Error(std::generic_category().message(error));
  return pid;
}

}  // namespace

Status CheckScripts(const GroupOptions& options) {
  for (const std::string& path : {options.notification_script, options.reconfiguration_script}) {
    if (path.empty()) continue;
    struct stat status{};
    if (stat(path.c_str(), &status) != 0 || access(path.c_str(), X_OK) != 0) {
      return FailedTo("run the script", path);
    }
    if (!S_ISREG(status.st_mode)) return Fail("the script {} is not a file", Quoted(path));
  }
  return {};
}

void Scripts::Add(Command command) {
  if (jobs_.size() == kQueueLimit) {
    const auto oldest = std::ranges::find(jobs_, 0, &Job::pid);
    Report("-script-error", *oldest, "#dropped from a full queue");
    jobs_.erase(oldest);
  }
  jobs_.push_back({std::move(command)});
}

void Scripts::Advance(SteadyTime now) {
  for (auto job = jobs_.begin(); job != jobs_.end();) {
    const bool is_over = job->pid == 0 ? Start(*job, now) : Supervise(*job, now);
    job = is_over ? jobs_.erase(job) : std::next(job);
  }
}

size_t Scripts::CountRunning() const {
  return jobs_.size() - std::ranges::count(jobs_, 0, &Job::pid);
}

bool Scripts::Start(Job& job, SteadyTime now) {
  if (now < job.since || CountRunning() == kRunningLimit) return false;
  const Result<pid_t> pid = Spawn(job.command);
  if (!pid) {
    Report("-script-error", job, "#" + pid.error().message);
    return true;
  }
  job = {std::move(job.command), *pid, now, job.attempts + 1};
  return false;
}

bool Scripts::Supervise(Job& job, SteadyTime now) {
  int status = 0;
  if (waitpid(job.pid, &status, WNOHANG) == 0) {
    if (now - job.since > kRunTimeLimit && !std::exchange(job.is_killed, true)) {
      Report("-script-timeout", job, std::to_string(job.pid));
      kill(-job.pid, SIGKILL);
    }
    return false;
  }
  const int signal = WIFSIGNALED(status) ? WTERMSIG(status) : 0;
  const int code = WIFEXITED(status) ? WEXITSTATUS(status) : 0;
  if ((signal != 0 || code == 1) && job.attempts < kAttemptLimit) {
    job.pid = 0;
    job.since = now + (kFirstRetryPause * (1 << (job.attempts - 1)));
    return false;
  }
  if (signal != 0 || code != 0) Report("-script-error", job, fmt::format("{} {}", signal, code));
  return true;
}

void Scripts::Report(std::string_view channel, const Job& job, std::string_view detail) const {
  report_({LogLevel::kWarning, std::string(channel), fmt::format("{} {}", job.command[0], detail)});
}

}  // namespace shoal::sentinel
