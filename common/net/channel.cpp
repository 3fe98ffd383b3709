#include "common/net/channel.h"

#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/steady_timer.hpp>

#include "common/net/event_loop.h"
#include "common/net/tls_context.h"

namespace shoal::net {
namespace {

constexpr size_t kChannelReadSize = size_t{64} << 10;
constexpr size_t kReadsInTurn = 4;

}  // namespace

// Shared with the waits in flight, which may outlive the channel.
class Channel::Core : public std::enable_shared_from_this<Core>, Pinned {
 public:
  Core(EventLoop& loop, Events events)
      : watch_(loop.context()), handshake_timer_(loop.context()), events_(std::move(events)) {}
  ~Core() { Close(); }

  void Dial(const Endpoint& target, const Origin& origin) {
    Result<Socket, Break> started = Socket::StartToConnect(target, origin.ip);
    if (!started) return EndSoon(started.error());
    if (!Watch(std::move(*started))) return;

    awaits_opening_ = is_connecting_ = true;
    Await(Watcher::wait_write, [this, host = target.host, tls = origin.tls] {
      if (const auto connected = socket.CheckConnected(); !connected) return End(connected.error());
      if (tls) socket.StartTls(tls->Connect(host));
      is_connecting_ = false;
      Begin();
      TellIfOpen();
    });
  }

  void Adopt(Socket adopted) {
    awaits_opening_ = events_.opened && !adopted.is_established();
    if (Watch(std::move(adopted))) Begin();
  }

  void Write(std::string bytes) {
    SHOAL_CHECK(!std::exchange(is_writing, true));
    output_ = std::move(bytes);
    written_ = 0;
    has_output_ = true;
    Flush();
  }

  void AwaitInput() {
    if (is_paused || is_closed_ || std::exchange(awaits_input_, true)) return;
    Await(Watcher::wait_read, [this] {
      awaits_input_ = false;
      Read();
    });
  }

  void EndSoon(Break cause) {
    is_paused = true;
    Soon([this, cause = std::move(cause)] { End(cause); });
  }

  void Close() {
    if (std::exchange(is_closed_, true)) return;
    handshake_timer_.cancel();
    watch_.release();
    socket.SayGoodbye();
    socket = {};
  }

  size_t unwritten_size() const { return output_.size() - written_; }

  Socket socket;
  bool is_writing = false;
  bool is_paused = false;

 private:
  using Watcher = boost::asio::posix::stream_descriptor;

  bool Watch(Socket watched) {
    boost::system::error_code error;
    watch_.assign(watched.descriptor(), error);
    if (error) {
      EndSoon({Break::Kind::kFailed, error.message()});
    } else {
      socket = std::move(watched);
    }
    return !error;
  }

  void Begin() {
    AwaitInput();
    Flush();
    if (socket.is_established()) return;
    handshake_timer_.expires_after(kHandshakeTimeLimit);
    handshake_timer_.async_wait([self = shared_from_this()](boost::system::error_code) {
      if (!self->is_closed_ && !self->socket.is_established())
        self->End({Break::Kind::kUntrusted,
                   fmt::format("no TLS handshake within {} s", kHandshakeTimeLimit.count())});
    });
  }

  void Read() {
    std::array<char, kChannelReadSize> room;
    for (size_t reads = 0; reads < kReadsInTurn && !is_paused && !is_closed_; ++reads) {
      const Result<size_t, Break> count = socket.Receive(room);
      if (!count) return End(count.error());
      // A handshake may have gone on, or ended.
      if (socket.uses_tls()) Flush();
      TellIfOpen();
      if (*count > 0 && !is_closed_) events_.received({room.data(), *count});
      if (*count < Socket::kLeastRoom) break;
    }
    AwaitInput();
  }

  void TellIfOpen() {
    if (!is_closed_ && socket.is_established() && std::exchange(awaits_opening_, false))
      events_.opened();
  }

  void Flush() {
    if (!socket || is_connecting_ || awaits_room_) return;
    if (unwritten_size() > 0 || socket.has_unsent()) {
      const Result<size_t, Break> count =
          socket.Send(std::array{std::string_view(output_).substr(written_)});
      // Reading finds out too, after anything that the peer has said of the cause.
      if (!count && count.error().kind == Break::Kind::kReset && !is_paused) return;
      if (!count) return EndSoon(count.error());
      written_ += *count;
    }
    if (socket.has_unsent() || (unwritten_size() > 0 && socket.is_established())) {
      awaits_room_ = true;
      return Await(Watcher::wait_write, [this] {
        awaits_room_ = false;
        Flush();
      });
    }
    if (unwritten_size() > 0 || !std::exchange(has_output_, false)) return;
    std::string().swap(output_);
    written_ = 0;
    Soon([this] {
      is_writing = false;
      events_.written();
    });
  }

  void End(const Break& cause) {
    if (is_closed_) return;
    Close();
    events_.ended(cause);
  }

  // A socket that has failed counts as ready, and the next use of it finds out.
  template <typename Job>
  void Await(Watcher::wait_type readiness, Job job) {
    watch_.async_wait(readiness,
                      [self = shared_from_this(), job = std::move(job)](boost::system::error_code) {
                        if (!self->is_closed_) job();
                      });
  }

  template <typename Job>
  void Soon(Job job) {
    boost::asio::post(watch_.get_executor(), [self = shared_from_this(), job = std::move(job)] {
      if (!self->is_closed_) job();
    });
  }

  Watcher watch_;  // It only borrows the socket's descriptor.
  boost::asio::steady_timer handshake_timer_;
  Events events_;
  std::string output_;
  size_t written_ = 0;
  bool has_output_ = false;
  bool is_connecting_ = false;
  bool awaits_opening_ = false;
  bool awaits_input_ = false;
  bool awaits_room_ = false;
  bool is_closed_ = false;
};

Channel::Channel(EventLoop& loop, const Endpoint& target, const Origin& origin, Events events)
    : core_(std::make_shared<Core>(loop, std::move(events))) {
  core_->Dial(target, origin);
}

Channel::Channel(EventLoop& loop, Socket socket, Events events)
    : core_(std::make_shared<Core>(loop, std::move(events))) {
  core_->Adopt(std::move(socket));
}

Channel::~Channel() { core_->Close(); }

void Channel::Write(std::string bytes) { core_->Write(std::move(bytes)); }
bool Channel::is_writing() const { return core_->is_writing; }
size_t Channel::unwritten_size() const { return core_->unwritten_size(); }

void Channel::PauseReading() { core_->is_paused = true; }

void Channel::ResumeReading() {
  core_->is_paused = false;
  core_->AwaitInput();
}

void Channel::End(Break cause) { core_->EndSoon(std::move(cause)); }

Endpoint Channel::LocalAddress() const { return core_->socket.LocalAddress(); }

}  // namespace shoal::net
