#include "node/scripting/lua/processor_alarm.h"

#include <unistd.h>
#include <csignal>

#include "common/base/check.h"
#include "common/base/files.h"

namespace shoal::scripting {

ProcessorAlarm::ProcessorAlarm(Milliseconds period, void (*ring)(void*), void* subject)
    : ring_(ring), subject_(subject) {
  struct sigaction action{};
  action.sa_flags = SA_SIGINFO | SA_RESTART;
  action.sa_sigaction = [](int /*signal*/, siginfo_t* info, void* /*context*/) {
    if (info->si_code != SI_TIMER) return;
    const auto* alarm = static_cast<ProcessorAlarm*>(info->si_value.sival_ptr);
    alarm->ring_(alarm->subject_);
  };
  SHOAL_CHECK(sigaction(SIGVTALRM, &action, nullptr) == 0);

  sigevent event{.sigev_value = {.sival_ptr = this},
                 .sigev_signo = SIGVTALRM,
                 .sigev_notify = SIGEV_THREAD_ID};
  event._sigev_un._tid = gettid();
  if (timer_create(CLOCK_THREAD_CPUTIME_ID, &event, &timer_) != 0)
    Panic("cannot create a timer: " + LastSystemError());
  const timespec span{WholeSeconds(period), std::chrono::nanoseconds(period % Seconds(1)).count()};
  const itimerspec schedule{span, span};
  SHOAL_CHECK(timer_settime(timer_, 0, &schedule, nullptr) == 0);
}

ProcessorAlarm::~ProcessorAlarm() { timer_delete(timer_); }

}  // namespace shoal::scripting
