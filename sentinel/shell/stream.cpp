#include "sentinel/shell/stream.h"

namespace shoal::sentinel {

Stream::Stream(net::EventLoop& loop, const net::Endpoint& target, const net::Origin& origin,
               Events events)
    : loop_(loop),
      events_(std::make_shared<Events>(std::move(events))),
      channel_(loop, target, origin, ChannelEvents()) {}

Stream::Stream(net::EventLoop& loop, net::Socket socket, Events events)
    : loop_(loop),
      events_(std::make_shared<Events>(std::move(events))),
      channel_(loop, std::move(socket), ChannelEvents()) {}

void Stream::Send(std::string_view bytes) {
  if (is_ending_) return;
  if (channel_.unwritten_size() + queued_.size() + bytes.size() > kOutputLimit)
    return End("the peer is not reading");
  queued_ += bytes;
  if (!std::exchange(is_write_due_, true)) Soon(&Stream::Write);
}

void Stream::Resume() { Soon(&Stream::Deliver); }

void Stream::EndAfterSending() {
  is_ending_ = true;
  Soon(&Stream::Write);
}

net::Channel::Events Stream::ChannelEvents() {
  const std::weak_ptr events = events_;
  return {.opened =
              [this, events] {
                if (events_->opened) events.lock()->opened(channel_.LocalAddress().host);
              },
          .received =
              [this](std::string_view bytes) {
                input_ += bytes;
                Deliver();
              },
          .written = [this] { Write(); },
          .ended = [events](const net::Break& cause) { events.lock()->ended(cause); }};
}

void Stream::Deliver() {
  if (is_ending_) return input_.clear();
  const auto events = events_;
  std::string_view rest = input_;
  events->received(rest);
  if (events.use_count() == 1) return;
  input_.erase(0, input_.size() - rest.size());
  if (input_.size() > kInputLimit) End("the peer sends too much");
}

void Stream::Write() {
  is_write_due_ = false;
  if (channel_.is_writing()) return;
  if (!queued_.empty()) return channel_.Write(std::exchange(queued_, {}));
  if (is_ending_) End("all has been sent");
}

void Stream::End(std::string cause) {
  is_ending_ = true;
  channel_.End({net::Break::Kind::kFailed, std::move(cause)});
}

void Stream::Soon(void (Stream::*job)()) {
  loop_.Post([this, job, events = std::weak_ptr(events_)] {
    if (!events.expired()) (this->*job)();
  });
}

}  // namespace shoal::sentinel
