// The Asio loop, behind a header that costs nothing to include. Everything that is given to it runs
// on the thread that calls Run, and nothing runs after Run has returned, so the parts that it calls
// into may be destroyed then, before the loop itself.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>

#include "common/base/clock.h"
#include "common/base/pinned.h"

namespace boost::asio {
class io_context;  // NOLINT(readability-identifier-naming)
}  // namespace boost::asio

namespace shoal::net {

// Whether a job may run in an interlude, and so in the middle of another.
enum class Urgency : uint8_t { kUsual, kUrgent };

class EventLoop : Pinned {
 public:
  EventLoop();
  ~EventLoop();

  void Run();
  void Stop();

  // The only member that other threads may call.
  void Post(std::function<void()> job, Urgency urgency = Urgency::kUsual);

  void RunAfter(Microseconds pause, std::function<void()> job);

  // Runs the duty soon, and then again after each pause that it asks for.
  void Repeat(std::function<Microseconds()> duty, Urgency urgency = Urgency::kUsual);

  // Calls `serve` when the descriptor is readable. While it returns true it is called again in each
  // turn, without waiting for the descriptor.
  void Watch(int descriptor, std::function<bool()> serve);

  // For SIGTERM and SIGINT.
  void OnStopSignal(std::function<void(int signal)> handler);

  // For a job that takes long to call now and then. It runs what is ready and urgent: such jobs and
  // duties, the handlers of signals, and whatever waits on the context itself, as listeners and
  // links do. The rest is put off, in its order, until the long job has ended.
  void RunInterlude();

  boost::asio::io_context& context();

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace shoal::net
