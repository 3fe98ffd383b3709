#include "common/net/event_loop.h"

#include <fcntl.h>

#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/asio/steady_timer.hpp>
#include <csignal>
#include <deque>
#include <list>

#include "common/base/check.h"

namespace shoal::net {
namespace {

namespace asio = boost::asio;
using boost::system::error_code;

// Runs jobs as they fall due, but for those that have to be put off.
class Agenda : Pinned {
 public:
  explicit Agenda(asio::io_context& context) : context_(context) {}

  template <typename Job>
  void Run(Job job, Urgency urgency = Urgency::kUsual) {
    if (urgency == Urgency::kUsual && (is_in_interlude_ || !put_off_.empty())) {
      put_off_.emplace_back(std::move(job));
    } else {
      job();
    }
    CatchUp();
  }

  void RunInterlude() {
    // A flood from a peer must not keep the long job from its end.
    constexpr int kMostHandlers = 256;
    is_in_interlude_ = true;
    int count = 0;
    while (count < kMostHandlers && context_.poll_one() > 0) ++count;
    is_in_interlude_ = false;
  }

 private:
  void CatchUp() {
    while (!is_in_interlude_ && !put_off_.empty() && !context_.stopped()) {
      const std::function<void()> job = std::move(put_off_.front());
      put_off_.pop_front();
      job();
    }
  }

  asio::io_context& context_;
  std::deque<std::function<void()>> put_off_;
  bool is_in_interlude_ = false;
};

class RepeatedDuty : Pinned {
 public:
  RepeatedDuty(asio::io_context& context, Agenda& agenda, std::function<Microseconds()> duty,
               Urgency urgency)
      : timer_(context), agenda_(agenda), duty_(std::move(duty)), urgency_(urgency) {
    RunAfter({});
  }

 private:
  void RunAfter(Microseconds pause) {
    timer_.expires_after(pause);
    timer_.async_wait([this](error_code error) {
      if (!error) agenda_.Run([this] { RunAfter(duty_()); }, urgency_);
    });
  }

  asio::steady_timer timer_;
  Agenda& agenda_;
  std::function<Microseconds()> duty_;
  Urgency urgency_;
};

class WatchedDescriptor : Pinned {
 public:
  // Asio closes the descriptor that it is given, hence the duplicate.
  WatchedDescriptor(asio::io_context& context, Agenda& agenda, int descriptor,
                    std::function<bool()> serve)
      : context_(context),
        agenda_(agenda),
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
    agenda_.Run([this] {
      if (!serve_()) return Wait();
      asio::post(context_, [this] { Serve(); });
    });
  }

  asio::io_context& context_;
  Agenda& agenda_;
  asio::posix::stream_descriptor descriptor_;
  std::function<bool()> serve_;
};

}  // namespace

struct EventLoop::Parts {
  asio::io_context context{1};
  Agenda agenda{context};
  asio::signal_set signals{context};
  std::list<RepeatedDuty> duties;
  std::list<WatchedDescriptor> descriptors;
};

EventLoop::EventLoop() : parts_(std::make_unique<Parts>()) {}

EventLoop::~EventLoop() = default;

void EventLoop::Run() { parts_->context.run(); }

void EventLoop::Stop() { parts_->context.stop(); }

void EventLoop::Post(std::function<void()> job, Urgency urgency) {
  asio::post(parts_->context, [&agenda = parts_->agenda, job = std::move(job), urgency]() mutable {
    agenda.Run(std::move(job), urgency);
  });
}

void EventLoop::RunAfter(Microseconds pause, std::function<void()> job) {
  auto timer = std::make_unique<asio::steady_timer>(parts_->context, pause);
  asio::steady_timer& started = *timer;
  started.async_wait(
      [this, timer = std::move(timer), job = std::move(job)](error_code error) mutable {
        if (!error) parts_->agenda.Run(std::move(job));
      });
}

void EventLoop::Repeat(std::function<Microseconds()> duty, Urgency urgency) {
  parts_->duties.emplace_back(parts_->context, parts_->agenda, std::move(duty), urgency);
}

void EventLoop::Watch(int descriptor, std::function<bool()> serve) {
  parts_->descriptors.emplace_back(parts_->context, parts_->agenda, descriptor, std::move(serve));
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

void EventLoop::RunInterlude() { parts_->agenda.RunInterlude(); }

asio::io_context& EventLoop::context() { return parts_->context; }

}  // namespace shoal::net
