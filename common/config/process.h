// How a server runs as a process: its folder, its log, and whether it leaves the terminal.
#pragma once

#include <cstddef>
#include <memory>
#include <string>

#include "common/base/files.h"
#include "common/base/log.h"
#include "common/base/pinned.h"
#include "common/config/settings.h"

namespace shoal::config {

struct ProcessSettings {
  std::string folder;
  bool daemonize = false;
  std::string pid_file;
  std::string log_file;
  LogLevel log_level{};
  bool logs_to_syslog = false;
  std::string syslog_identity;
  size_t syslog_facility = 0;

  void DeclareIn(Settings& settings);

  // Makes it the working folder.
  Status EnterFolder() const;
};

// Applies those settings for as long as it lives.
class Process : Pinned {
 public:
  // Must come before any thread starts. With `daemonize` only the child returns. The parent waits
  // for it to be ready or to end, and exits with the status to match, so a failed start is seen.
  Status Start(const ProcessSettings& settings);

  void WritePidFile();
  // Lets a waiting parent go.
  void Ready();

  // With success, and whatever the process is in the middle of.
  [[noreturn]] void ExitAtOnce();
  ~Process();

 private:
  Status Daemonize();

  std::string pid_file_;
  bool wrote_pid_file_ = false;
  FileDescriptor parent_;
  std::unique_ptr<LogSession> log_;
};

// Raises the limit on open files as far as it will go, and returns it.
size_t RaiseDescriptorLimit();

}  // namespace shoal::config
