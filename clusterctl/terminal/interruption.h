// Ctrl-C, SIGTERM and SIGHUP. clusterctl may end at any moment without harm to a cluster, so it
// does not unwind: a thread of its own tidies up, says what goes on, and ends the process by the
// signal.
#pragma once

#include <functional>
#include <string>

#include "clusterctl/terminal/console.h"

namespace shoal::ctl {

// Before any other thread starts. The console must last as long as the process.
void CatchInterruptions(const Console& console);

// While it exists, an interruption calls its function, on that other thread and the latest first.
// The first that returns something has the word on what becomes of the work.
class OnInterruption : Pinned {
 public:
  explicit OnInterruption(std::function<std::string()> farewell);
  explicit OnInterruption(std::string words);
  ~OnInterruption();

  std::string Run() const { return farewell_(); }

 private:
  std::function<std::string()> farewell_;
};

}  // namespace shoal::ctl
