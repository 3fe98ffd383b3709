#include "common/net/event_loop.h"

#include <fcntl.h>

#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/asio/steady_timer.hpp>
#include <csignal>
#include <list>

#include "common/base/check.h"

namespace shoal::net {
namespace {

namespace asio = boost::asio;
using boost::system::error_code;

class RepeatedDuty : Pinned {
 public:
  RepeatedDuty(asio::io_context& context, std::function<Microseconds()> duty)
      : timer_(context), duty_(std::move(duty)) {
    RunAfter({});
  }

 private:
  void RunAfter(Microseconds pause) {
    timer_.expires_after(pause);
    timer_.async_wait([this](error_code error) {
      if (!error) RunAfter(duty_());
    });
  }

  asio::steady_timer timer_;
  std::function<Microseconds()> duty_;
};

class WatchedDescriptor : Pinned {
 public:
  // Asio closes the descriptor that it is given, hence the duplicate.
  WatchedDescriptor(asio::io_context& context, int descriptor, std::function<bool()> serve)
      : context_(context),
        descriptor_(context, fcntl(descriptor, F_DUPFD_CLOEXEC, 0)),
        serve_(std::move(serve)) {
    Wait();
  }

 private:
  void Wait() {
    descriptor_.async_wait(asio::posix::descriptor_base::wait_read, [this](error_code error) {
      SHOAL_CHECK(!error);
      Serve();
    });
  }

  void Serve() {
    if (!serve_()) return Wait();
    asio::post(context_, [this] { Serve(); });
  }

  asio::io_context& context_;
  asio::posix::stream_descriptor descriptor_;
  std::function<bool()> serve_;
};

}  // namespace

struct EventLoop::Parts {
  asio::io_context context{1};
  asio::signal_set signals{context};
  std::list<RepeatedDuty> duties;
  std::list<WatchedDescriptor> descriptors;
};

EventLoop::EventLoop() : parts_(std::make_unique<Parts>()) {}

EventLoop::~EventLoop() = default;

void EventLoop::Run() { parts_->context.run(); }

void EventLoop::Stop() { parts_->context.stop(); }

void EventLoop::Post(std::function<void()> job) { asio::post(parts_->context, std::move(job)); }

void EventLoop::RunAfter(Microseconds pause, std::function<void()> job) {
  auto timer = std::make_unique<asio::steady_timer>(parts_->context, pause);
  asio::steady_timer& started = *timer;
  started.async_wait([timer = std::move(timer), job = std::move(job)](error_code error) {
    if (!error) job();
  });
}

void EventLoop::Repeat(std::function<Microseconds()> duty) {
  parts_->duties.emplace_back(parts_->context, std::move(duty));
}

void EventLoop::Watch(int descriptor, std::function<bool()> serve) {
  parts_->descriptors.emplace_back(parts_->context, descriptor, std::move(serve));
}

void EventLoop::OnStopSignal(std::function<void(int)> handler) {
  parts_->signals.add(SIGTERM);
  parts_->signals.add(SIGINT);
  parts_->signals.async_wait([this, handler = std::move(handler)](error_code error, int signal) {
    if (error) return;
    handler(signal);
    OnStopSignal(handler);
  });
}

asio::io_context& EventLoop::context() { return parts_->context; }

}  // namespace shoal::net
