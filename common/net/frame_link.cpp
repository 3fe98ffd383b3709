#include "common/net/frame_link.h"

#include "common/base/little_endian.h"

namespace shoal::net {
namespace {

constexpr size_t kLengthSize = sizeof(uint32_t);

// What a link may hold without drawing on the allowance.
constexpr size_t kFreeSize = 4096;

// How much of the backlog goes in one write, and so the most of it that another frame waits for.
constexpr size_t kBacklogStep = size_t{1} << 20;

// With its bookkeeping, so that the limit bounds the memory of small frames too.
size_t CostOf(const std::string& frame) { return frame.size() + 128; }

std::optional<SecretSession> SessionFor(const std::string& secret, SecretSession::Side side) {
  return secret.empty() ? std::nullopt : std::optional(SecretSession(secret, side));
}

Break ExplainNoFrame(std::string_view bytes) {
  constexpr std::string_view kTlsHandshake = "\x16\x03";
  if (bytes.starts_with(SecretSession::kGreetingMark))
    return {Break::Kind::kUntrusted, "the peer has a `cluster-secret`, and this node has none"};
  if (bytes.starts_with(kTlsHandshake))
    return {Break::Kind::kUntrusted, "the peer has `tls-cluster`, and this node has not"};
  return {Break::Kind::kFailed, "the peer does not speak Shoal's bus protocol"};
}

}  // namespace

FrameLink::FrameLink(EventLoop& loop, const Endpoint& target, const Origin& origin,
                     const std::string& secret, std::shared_ptr<Allowance> allowance, Events events)
    : allowance_(std::move(allowance)),
      events_(std::make_shared<Events>(std::move(events))),
      awaits_proof_(!secret.empty()),
      secret_(SessionFor(secret, SecretSession::Side::kDialler)),
      channel_(loop, target, origin, ChannelEvents(true)) {
  Write();
}

FrameLink::FrameLink(EventLoop& loop, Socket socket, const std::string& secret,
                     std::shared_ptr<Allowance> allowance, Events events)
    : allowance_(std::move(allowance)),
      events_(std::make_shared<Events>(std::move(events))),
      secret_(SessionFor(secret, SecretSession::Side::kAcceptor)),
      channel_(loop, std::move(socket), ChannelEvents(false)) {
  Write();
}

FrameLink::~FrameLink() { Trust(); }

void FrameLink::Send(std::string_view frame) {
  if (queued_.size() + frame.size() > kSendQueueLimit)
    return channel_.End({Break::Kind::kFailed, "the peer is not reading"});
  AppendUint32(queued_, static_cast<uint32_t>(frame.size()));
  queued_ += frame;
  Write();
}

bool FrameLink::SendWhenFree(Frames frames) {
  if (backlog_cost_ > kBacklogLimit) return false;
  for (const std::string& frame : *frames) backlog_cost_ += CostOf(frame);
  backlog_.push_back(std::move(frames));
  Write();
  return true;
}

size_t FrameLink::queued_bytes() const {
  return channel_.unwritten_size() + queued_.size() + backlog_cost_;
}

void FrameLink::Trust() {
  if (allowance_) allowance_->bytes_left += std::exchange(drawn_, 0);
  allowance_.reset();
}

Channel::Events FrameLink::ChannelEvents(bool dials) {
  return {.opened =
              [this, dials, events = std::weak_ptr(events_)] {
                if (dials && !secret_) events.lock()->connected();
              },
          .received = [this](std::string_view bytes) { Receive(bytes); },
          .written = [this] { Write(); },
          .ended = [events = std::weak_ptr(events_)](
                       const Break& cause) { events.lock()->closed(cause); }};
}

void FrameLink::Receive(std::string_view bytes) {
  if (!secret_) {
    received_.Append(bytes);
    return DeliverFrames();
  }
  const Status vouched = secret_->Receive(bytes, received_);
  const bool is_proved = secret_->is_established();
  Write();
  if (!vouched) return channel_.End({Break::Kind::kUntrusted, vouched.error().message});
  if (is_proved && std::exchange(awaits_proof_, false)) {
    const auto events = events_;
    events->connected();
    if (events.use_count() == 1) return;
  }
  DeliverFrames();
}

void FrameLink::DeliverFrames() {
  const auto events = events_;
  std::string_view rest = received_.view();
  const size_t before = rest.size();
  while (rest.size() >= kLengthSize) {
    const size_t length = ReadUint32(rest);
    if (length > (allowance_ ? allowance_->frame_limit : kFrameLimit)) {
      const Break cause = ExplainNoFrame(rest);
      // From any frame, such a peer can tell what this end lacks.
      if (cause.kind == Break::Kind::kUntrusted) Send("plain");
      return channel_.End(cause);
    }
    if (rest.size() < kLengthSize + length) break;

    events->received(rest.substr(kLengthSize, length));
    if (events.use_count() == 1) return;
    rest.remove_prefix(kLengthSize + length);
  }
  received_.DropFront(before - rest.size());
  if (received_.size() < before && received_.capacity() > kFreeSize) Shrink();
  if (allowance_) Draw(*allowance_);
}

// Or the first byte of the next frame would keep all the memory of the last.
void FrameLink::Shrink() {
  const std::string rest(received_.view());
  received_.Release();
  received_.Append(rest);
}

void FrameLink::Draw(Allowance& allowance) {
  allowance.bytes_left += std::exchange(drawn_, 0);
  const size_t needed = received_.size() > kFreeSize ? received_.size() : 0;
  if (needed > allowance.bytes_left)
    return channel_.End({Break::Kind::kFailed, "too many large handshakes are under way"});
  allowance.bytes_left -= needed;
  drawn_ = needed;
}

void FrameLink::Write() {
  if (channel_.is_writing()) return;
  if (secret_ && secret_->is_established()) secret_->Send(TakeFrames());
  std::string bytes = secret_ ? secret_->TakeOutgoing() : TakeFrames();
  if (!bytes.empty()) channel_.Write(std::move(bytes));
}

std::string FrameLink::TakeFrames() {
  std::string bytes = std::exchange(queued_, {});
  while (!backlog_.empty() && bytes.size() < kBacklogStep) {
    const std::string& frame = backlog_.front()->at(next_in_backlog_);
    AppendUint32(bytes, static_cast<uint32_t>(frame.size()));
    bytes += frame;
    backlog_cost_ -= CostOf(frame);
    if (++next_in_backlog_ < backlog_.front()->size()) continue;
    backlog_.pop_front();
    next_in_backlog_ = 0;
  }
  return bytes;
}

}  // namespace shoal::net
