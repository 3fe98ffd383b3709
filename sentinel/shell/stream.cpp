#include "sentinel/shell/stream.h"

#include <array>
#include <boost/asio/generic/stream_protocol.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/write.hpp>
#include <cstring>

namespace shoal::sentinel {
namespace {

namespace asio = boost::asio;
using asio::ip::tcp;
using boost::system::error_code;
using AnyProtocol = asio::generic::stream_protocol;

constexpr size_t kReadSize = 4096;

Ending EndingOf(error_code error) {
  if (error == asio::error::connection_refused) return Ending::kRefused;
  const bool is_by_peer = error == asio::error::eof || error == asio::error::connection_reset ||
                          error == asio::error::broken_pipe;
  return is_by_peer ? Ending::kClosedByPeer : Ending::kFailed;
}

}  // namespace

// Shared with the operations in flight, which may outlive the stream.
class Stream::Socket : public std::enable_shared_from_this<Socket> {
 public:
  Socket(net::EventLoop& loop, Events events)
      : loop_(loop), socket_(loop.context()), events_(std::move(events)) {}

  void Dial(const net::Endpoint& target, const std::string& source_ip) {
    error_code error;
    const tcp::endpoint endpoint(asio::ip::make_address(target.host, error), target.port);
    if (!error) socket_.open(endpoint.protocol(), error);
    if (!error) socket_.set_option(tcp::no_delay(true), error);
    if (!error && !source_ip.empty()) {
      socket_.bind(tcp::endpoint(asio::ip::make_address(source_ip, error), 0), error);
    }
    if (error) return EndSoon();

    socket_.async_connect(endpoint, [self = shared_from_this()](error_code outcome) {
      if (!self->Survives(outcome)) return;
      self->Read();
      self->events_.opened(self->LocalIp());
    });
  }

  void Adopt(net::Accepted accepted) {
    const int ip_family = net::IsIpv6(accepted.local.host) ? AF_INET6 : AF_INET;
    error_code error;
    socket_.assign(AnyProtocol(accepted.is_unix() ? AF_UNIX : ip_family, 0), accepted.socket.get(),
                   error);
    if (error) return EndSoon();
    std::ignore = accepted.socket.Release();
    Read();
  }

  void Send(std::string_view bytes) {
    if (is_ending_) return;
    if (writing_.size() + queued_.size() + bytes.size() > kOutputLimit) return EndSoon();
    queued_ += bytes;
    WriteSoon();
  }

  void Resume() {
    loop_.Post([self = shared_from_this()] { self->Deliver(); });
  }

  void EndAfterSending() {
    is_ending_ = true;
    WriteSoon();
  }

  bool is_ending() const { return is_ending_; }

  void Close() {
    is_closed_ = is_ending_ = true;
    error_code ignored;
    socket_.close(ignored);
  }

 private:
  std::string LocalIp() const {
    error_code ignored;
    const AnyProtocol::endpoint any = socket_.local_endpoint(ignored);
    tcp::endpoint local;
    std::memcpy(local.data(), any.data(), std::min(any.size(), local.capacity()));
    return local.address().to_string();
  }

  void Read() {
    socket_.async_read_some(asio::buffer(chunk_),
                            [self = shared_from_this()](error_code error, size_t count) {
                              if (!self->Survives(error)) return;
                              self->input_.append(self->chunk_.data(), count);
                              self->Deliver();
                              if (self->input_.size() > kInputLimit) self->End(Ending::kFailed);
                              if (!self->is_closed_) self->Read();
                            });
  }

  void Deliver() {
    if (is_ending_) return input_.clear();
    std::string_view rest = input_;
    events_.received(rest);
    input_.erase(0, input_.size() - rest.size());
  }

  void WriteSoon() {
    if (!std::exchange(is_writing_, true))
      loop_.Post([self = shared_from_this()] { self->Write(); });
  }

  void Write() {
    writing_ = std::exchange(queued_, {});
    is_writing_ = !writing_.empty();
    if (!is_writing_ && is_ending_) End(Ending::kFailed);
    if (!is_writing_ || is_closed_) return;
    asio::async_write(socket_, asio::buffer(writing_),
                      [self = shared_from_this()](error_code error, size_t /*count*/) {
                        if (self->Survives(error)) self->Write();
                      });
  }

  bool Survives(error_code error) {
    if (error) End(EndingOf(error));
    return !is_closed_;
  }

  void End(Ending ending) {
    if (is_closed_) return;
    Close();
    events_.ended(ending);
  }

  void EndSoon() {
    is_ending_ = true;
    loop_.Post([self = shared_from_this()] { self->End(Ending::kFailed); });
  }

  net::EventLoop& loop_;
  AnyProtocol::socket socket_;
  Events events_;
  std::array<char, kReadSize> chunk_{};
  std::string input_;
  std::string writing_;
  std::string queued_;
  bool is_writing_ = false;
  bool is_ending_ = false;
  bool is_closed_ = false;
};

Stream::Stream(net::EventLoop& loop, const net::Endpoint& target, const std::string& source_ip,
               Events events)
    : socket_(std::make_shared<Socket>(loop, std::move(events))) {
  socket_->Dial(target, source_ip);
}

Stream::Stream(net::EventLoop& loop, net::Accepted accepted, Events events)
    : socket_(std::make_shared<Socket>(loop, std::move(events))) {
  socket_->Adopt(std::move(accepted));
}

Stream::~Stream() { socket_->Close(); }

void Stream::Send(std::string_view bytes) { socket_->Send(bytes); }

bool Stream::is_ending() const { return socket_->is_ending(); }

void Stream::Resume() { socket_->Resume(); }

void Stream::EndAfterSending() { socket_->EndAfterSending(); }

}  // namespace shoal::sentinel
