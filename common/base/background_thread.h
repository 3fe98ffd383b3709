// A thread for work that must not hold up the event loop. Jobs run one at a time, in the order
// given; the destructor finishes those that are left.
#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>

#include "common/base/pinned.h"

namespace shoal {

class BackgroundThread : Pinned {
 public:
  // The name shows in `top`, and has at most 15 characters.
  explicit BackgroundThread(const char* name);
  ~BackgroundThread();

  void Run(std::function<void()> job);

 private:
  void Work();

  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<std::function<void()>> jobs_;
  bool stopping_ = false;
  std::thread thread_;
};

}  // namespace shoal
