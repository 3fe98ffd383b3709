// Calls a function each time that the thread which made it has computed for so long. That is done
// from the handler of a signal, between any two of the thread's instructions. An idle thread is
// never woken.
#pragma once

#include <ctime>

#include "common/base/clock.h"
#include "common/base/pinned.h"

namespace shoal::scripting {

class ProcessorAlarm : Pinned {
 public:
  ProcessorAlarm(Milliseconds period, void (*ring)(void* subject), void* subject);
  ~ProcessorAlarm();

 private:
  void (*ring_)(void*);
  void* subject_;
  timer_t timer_{};
};

}  // namespace shoal::scripting
