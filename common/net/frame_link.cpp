#include "common/net/frame_link.h"

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/write.hpp>
#include <deque>

#include "common/base/byte_buffer.h"
#include "common/base/little_endian.h"

namespace shoal::net {
namespace {

namespace asio = boost::asio;
using asio::ip::tcp;
using boost::system::error_code;

constexpr size_t kLengthSize = sizeof(uint32_t);
constexpr size_t kReadSize = 4096;
// For a trusted link whose last read was full.
constexpr size_t kBusyReadSize = size_t{256} << 10;
// How much of the backlog goes in one write, and so the most of it that another frame waits for.
constexpr size_t kBacklogStep = size_t{1} << 20;

// With its bookkeeping, so that the limit bounds the memory of small frames too.
size_t CostOf(const std::string& frame) { return frame.size() + 128; }

}  // namespace

// Shared with the operations in flight, which may outlive the link.
class FrameLink::Stream : public std::enable_shared_from_this<Stream> {
 public:
  Stream(asio::io_context& context, std::shared_ptr<Allowance> allowance, Events events)
      : socket_(context), allowance_(std::move(allowance)), events_(std::move(events)) {}

  void Dial(const Endpoint& target, const std::string& source_ip) {
    error_code error;
    const tcp::endpoint endpoint(asio::ip::make_address(target.host, error), target.port);
    if (!error) socket_.open(endpoint.protocol(), error);
    if (!error) socket_.set_option(tcp::no_delay(true), error);
    if (!error && !source_ip.empty()) {
      const tcp::endpoint source(asio::ip::make_address(source_ip, error), 0);
      if (!error) socket_.bind(source, error);
    }
    if (error) return FailSoon(error.message());

    socket_.async_connect(endpoint, [self = shared_from_this()](error_code outcome) {
      if (!self->Survives(outcome)) return;
      self->Read();
      self->events_.connected();
    });
  }

  void Adopt(Accepted accepted) {
    error_code error;
    socket_.assign(IsIpv6(accepted.local.host) ? tcp::v6() : tcp::v4(), accepted.socket.get(),
                   error);
    if (error) return FailSoon(error.message());
    std::ignore = accepted.socket.Release();
    Read();
  }

  void Send(std::string_view frame) {
    if (queued_.size() + frame.size() > kSendQueueLimit) return FailSoon("the peer is not reading");
    AppendUint32(queued_, static_cast<uint32_t>(frame.size()));
    queued_ += frame;
    if (writing_.empty()) Write();
  }

  bool SendWhenFree(Frames frames) {
    if (backlog_cost_ > kBacklogLimit) return false;
    for (const std::string& frame : *frames) backlog_cost_ += CostOf(frame);
    backlog_.push_back(std::move(frames));
    if (writing_.empty()) Write();
    return true;
  }

  size_t queued_bytes() const { return writing_.size() + queued_.size() + backlog_cost_; }

  void LeaveAllowance() {
    if (allowance_) allowance_->bytes_left += std::exchange(drawn_, 0);
    allowance_.reset();
  }

  void Close() {
    LeaveAllowance();
    closed_ = true;
    error_code ignored;
    socket_.close(ignored);
  }

 private:
  void Read(size_t size = kReadSize) {
    const std::span<char> room = received_.Prepare(size);
    socket_.async_read_some(asio::buffer(room.data(), room.size()),
                            [self = shared_from_this(), size](error_code error, size_t count) {
                              if (!self->Survives(error)) return;
                              self->received_.Commit(count);
                              self->DeliverFrames();
                              const bool is_busy = count == size && !self->allowance_;
                              if (!self->closed_) self->Read(is_busy ? kBusyReadSize : kReadSize);
                            });
  }

  void DeliverFrames() {
    std::string_view rest = received_.view();
    const size_t before = rest.size();
    while (!closed_ && rest.size() >= kLengthSize) {
      const size_t length = ReadUint32(rest);
      if (length > (allowance_ ? allowance_->frame_limit : kFrameLimit)) {
        return Fail("the peer does not speak Shoal's bus protocol");
      }
      if (rest.size() < kLengthSize + length) break;
      events_.received(rest.substr(kLengthSize, length));
      rest.remove_prefix(kLengthSize + length);
    }
    received_.DropFront(before - rest.size());
    if (received_.size() < before && received_.capacity() > kReadSize) Shrink();
    if (allowance_) Draw(*allowance_);
  }

  // Or the first byte of the next frame would keep all the memory of the last.
  void Shrink() {
    const std::string rest(received_.view());
    received_.Release();
    received_.Append(rest);
  }

  void Draw(Allowance& allowance) {
    allowance.bytes_left += std::exchange(drawn_, 0);
    const size_t needed = received_.size() > kReadSize ? received_.size() : 0;
    if (needed > allowance.bytes_left) return Fail("too many large handshakes are under way");
    allowance.bytes_left -= needed;
    drawn_ = needed;
  }

  void Write() {
    writing_ = std::exchange(queued_, {});
    while (!backlog_.empty() && writing_.size() < kBacklogStep) {
      const std::string& frame = backlog_.front()->at(next_in_backlog_);
      AppendUint32(writing_, static_cast<uint32_t>(frame.size()));
      writing_ += frame;
      backlog_cost_ -= CostOf(frame);
      if (++next_in_backlog_ < backlog_.front()->size()) continue;
      backlog_.pop_front();
      next_in_backlog_ = 0;
    }
    // Left to itself, Asio would write 64 KB in each turn of the loop.
    const auto in_big_steps = [](error_code error, size_t /*count*/) {
      return error ? 0 : kBacklogStep;
    };
    asio::async_write(socket_, asio::buffer(writing_), in_big_steps,
                      [self = shared_from_this()](error_code error, size_t /*count*/) {
                        if (!self->Survives(error)) return;
                        std::string().swap(self->writing_);
                        if (!self->queued_.empty() || !self->backlog_.empty()) self->Write();
                      });
  }

  bool Survives(error_code error) {
    if (error) {
      Fail(error == asio::error::eof ? "closed by the peer" : error.message(),
           error == asio::error::connection_refused);
    }
    return !closed_;
  }

  void Fail(const std::string& cause, bool is_refusal = false) {
    if (closed_) return;
    Close();
    events_.closed({cause, is_refusal});
  }

  void FailSoon(std::string cause) {
    asio::post(socket_.get_executor(),
               [self = shared_from_this(), cause = std::move(cause)] { self->Fail(cause); });
  }

  tcp::socket socket_;
  std::shared_ptr<Allowance> allowance_;  // Null once trusted.
  size_t drawn_ = 0;
  Events events_;
  ByteBuffer received_;
  std::string writing_;
  std::string queued_;
  std::deque<Frames> backlog_;
  size_t next_in_backlog_ = 0;  // Of the frames at its front.
  size_t backlog_cost_ = 0;
  bool closed_ = false;
};

FrameLink::FrameLink(EventLoop& loop, const Endpoint& target, const std::string& source_ip,
                     std::shared_ptr<Allowance> allowance, Events events)
    : stream_(std::make_shared<Stream>(loop.context(), std::move(allowance), std::move(events))) {
  stream_->Dial(target, source_ip);
}

FrameLink::FrameLink(EventLoop& loop, Accepted accepted, std::shared_ptr<Allowance> allowance,
                     Events events)
    : stream_(std::make_shared<Stream>(loop.context(), std::move(allowance), std::move(events))) {
  stream_->Adopt(std::move(accepted));
}

FrameLink::~FrameLink() { stream_->Close(); }

void FrameLink::Send(std::string_view frame) { stream_->Send(frame); }

bool FrameLink::SendWhenFree(Frames frames) { return stream_->SendWhenFree(std::move(frames)); }

size_t FrameLink::queued_bytes() const { return stream_->queued_bytes(); }

void FrameLink::Trust() { stream_->LeaveAllowance(); }

}  // namespace shoal::net
