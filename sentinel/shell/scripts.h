// Runs the operator's scripts, in order and without a shell. One that exits with 1, or is ended by
// a signal, is tried again later.
#pragma once

#include <sys/types.h>

#include <functional>
#include <list>
#include <string>

#include "sentinel/core/context.h"

namespace shoal::sentinel {

// Of every script that the options name.
Status CheckScripts(const GroupOptions& options);

class Scripts : Pinned {
 public:
  struct Job {
    Command command;
    pid_t pid = 0;     // Zero while it waits.
    SteadyTime since;  // When it started, or may.
    int attempts = 0;
    bool is_killed = false;
  };

  explicit Scripts(std::function<void(const action::Event&)> report) : report_(std::move(report)) {}

  // When the queue is full, the oldest that waits is dropped.
  void Add(Command command);
  void Advance(SteadyTime now);

  const std::list<Job>& jobs() const { return jobs_; }
  size_t CountRunning() const;

 private:
  // Each tells whether the job is over.
  bool Start(Job& job, SteadyTime now);
  bool Supervise(Job& job, SteadyTime now);
  void Report(std::string_view channel, const Job& job, std::string_view detail) const;

  std::function<void(const action::Event&)> report_;
  std::list<Job> jobs_;
};

}  // namespace shoal::sentinel
