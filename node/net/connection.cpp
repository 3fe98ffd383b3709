#include "node/net/connection.h"

#include <poll.h>

#include <algorithm>
#include <array>
#include <cerrno>

#include "common/base/log.h"
#include "common/net/tls_session.h"

namespace shoal {
namespace {

using State = Client::State;

constexpr size_t kLargestRead = size_t{1} << 20;
// A client that has not authenticated can cause only errors, but as many as it likes.
constexpr size_t kUnauthenticatedOutputLimit = size_t{1} << 20;

}  // namespace

Connection::Connection(ConnectionContext& context, net::Accepted accepted, WallTime now)
    : context_(context),
      socket_(std::move(accepted.socket)),
      client_{.link = *this,
              .remote_address = accepted.remote.ToString(),
              .local_address = accepted.local.ToString(),
              .local_ip = accepted.is_unix() ? "" : accepted.local.host,
              .is_local = accepted.from_this_host(),
              .uses_tls = socket_.uses_tls(),
              .descriptor = socket_.descriptor(),
              .connected_at = now,
              .last_active_at = now} {}

Connection::~Connection() {
  socket_.SayGoodbye();
  context_.poller.Remove(socket_.descriptor());
  context_.evictable_bytes -= evictable_bytes_;
}

void Connection::Preload(std::string_view input) {
  input_.Append(input);
  input_waits_ = true;
  Wake();
}

void Connection::OnReady(bool is_readable) {
  // A socket that is reported though unwatched has failed.
  if (is_readable && !interest_.read) client_.state = State::kDropped;
  is_readable_ = is_readable;
  Wake();
}

void Connection::Receive() {
  if (!std::exchange(is_readable_, false) || !interest_.read || client_.is_closing()) return;

  // A script that is running has its arguments in the shared buffer.
  const bool continues = !input_.empty() || context_.dispatcher.is_busy();
  const std::span<char> room =
      continues
          ? input_.Prepare(std::clamp(input_.size(), ConnectionContext::kReadSize, kLargestRead))
          : context_.read_buffer;

  const Result<size_t, net::Break> outcome = socket_.Receive(room);
  if (!outcome) return OnBreak(outcome.error());
  const size_t count = *outcome;
  if (count == 0) return;

  ++context_.statistics.reads;
  context_.statistics.bytes_read += count;
  active_since_review_ = true;

  if (continues) {
    input_.Commit(count);
    ServeBuffered();
  } else {
    const std::string_view received(room.data(), count);
    input_.Append(received.substr(Serve(received)));
  }

  const Transaction* transaction = client_.session.transaction.get();
  if (!client_.is_replaying() && input_.size() + (transaction != nullptr ? transaction->bytes : 0) >
                                     context_.settings.input_limit) {
    Log(LogLevel::kWarning, "Closing client {} at {}: it passed client-query-buffer-limit",
        client_.id, client_.remote_address);
    ++context_.statistics.closed_for_input;
    client_.state = State::kDropped;
  }
  CountMemory();
}

bool Connection::Settle() {
  if (input_waits_) ServeBuffered();
  // A client that has only closed its sending side still gets the replies that are sure to come.
  const bool is_delayed =
      client_.state == State::kDelayed || (client_.is_primary() && client_.is_waiting());
  if (input_ended_ && client_.state != State::kSuspended && !is_delayed && !client_.is_closing())
    client_.state = State::kLeaving;
  if (client_.state != State::kDropped && !client_.output.overflowed() && HasSendable()) Send();

  const size_t limit = HardOutputLimit();
  if (client_.output.overflowed() || (limit != 0 && ChargedOutput() > limit)) DropForOutput();
  client_.output.ReleaseIfEmpty();
  CountMemory();
  if (client_.state == State::kDropped) return false;
  if (client_.state == State::kLeaving && client_.output.empty() && !socket_.has_unsent())
    return false;

  const SocketPoller::Interest interest{
      .read = !input_ended_ && !is_delayed && !client_.is_closing(), .write = HasSendable()};
  if (interest != std::exchange(interest_, interest)) {
    context_.poller.Change(socket_.descriptor(), *this, interest);
  }
  scheduled_ = false;
  return true;
}

void Connection::Review(Milliseconds passed) {
  if (!socket_.is_established()) {
    idle_for_ += passed;
    if (idle_for_ < net::kHandshakeTimeLimit) return;
    OnBreak({net::Break::Kind::kUntrusted, "its TLS handshake takes too long"});
    return Wake();
  }

  const bool was_active = std::exchange(active_since_review_, false);
  const bool may_be_silent = client_.role != Client::Role::kOrdinary || client_.is_waiting() ||
                             !client_.held_replies.empty() || client_.is_subscriber() ||
                             client_.session.monitors;
  idle_for_ = was_active || may_be_silent ? Milliseconds() : idle_for_ + passed;
  if (!was_active && input_.empty()) input_.Release();
  CountMemory();

  const Seconds timeout = context_.settings.idle_timeout;
  if (timeout != Seconds() && idle_for_ >= timeout) {
    client_.state = State::kDropped;
    return Wake();
  }

  const OutputLimit& limit = output_limit();
  LimitOutput();
  if (limit.soft == 0 || std::cmp_less(ChargedOutput(), limit.soft)) {
    return over_soft_limit_for_.reset();
  }
  over_soft_limit_for_ = over_soft_limit_for_ ? *over_soft_limit_for_ + passed : Milliseconds();
  if (*over_soft_limit_for_ > limit.patience) {
    DropForOutput();
    Wake();
  }
}

void Connection::Evict() {
  Log(LogLevel::kWarning,
      "Closing client {} at {}: clients have passed maxmemory-clients, and it has the most",
      client_.id, client_.remote_address);
  ++context_.statistics.evicted;
  client_.Drop();
  // Others may need the room before this turn ends.
  client_.held_replies.clear();
  client_.output.Consume(client_.output.size());
  CountMemory();
}

void Connection::Wake() {
  // One pipeline of PUBLISH can fill any number of subscribers before they are next looked at.
  if (context_.settings.memory_limit.amount != 0) CountMemory();
  if (!std::exchange(scheduled_, true)) context_.schedule(*this);
}

bool Connection::HasHungUp() const {
  pollfd socket{.fd = socket_.descriptor(), .events = POLLRDHUP};
  return poll(&socket, 1, 0) > 0;
}

size_t Connection::Serve(std::string_view input) {
  // An AUTH in this very input may lift the limit for strangers, so that one waits for Settle.
  LimitOutput();
  const size_t served = context_.dispatcher.Serve(client_, parser_, input);
  LimitOutput();  // It may have subscribed.
  input_waits_ = client_.is_waiting();
  return served;
}

void Connection::ServeBuffered() {
  input_.DropFront(Serve(input_.view()));
  if (input_.empty() && input_.capacity() > kLargestRead) input_.Release();
}

void Connection::Send() {
  std::array<std::string_view, net::Socket::kMostPieces> pieces;
  Feed* feed = client_.output.empty() ? client_.feed : nullptr;
  const size_t used =
      feed != nullptr ? feed->Peek(pieces) : client_.output.Peek(pieces, client_.sendable_size());
  const Result<size_t, net::Break> outcome = socket_.Send({pieces.data(), used});
  if (!outcome) return OnBreak(outcome.error());
  const size_t count = *outcome;
  if (count == 0) return;

  feed != nullptr ? feed->Consume(count) : client_.output.Consume(count);
  ++context_.statistics.writes;
  context_.statistics.bytes_written += count;
  active_since_review_ = true;
}

void Connection::OnBreak(const net::Break& cause) {
  if (cause.kind == net::Break::Kind::kClosed) {
    input_ended_ = true;
    return;
  }
  client_.state = State::kDropped;
  context_.statistics.failed_handshakes.Note(client_.remote_address, cause);
}

bool Connection::HasSendable() const {
  if (socket_.has_unsent()) return true;
  return client_.output.empty() ? client_.feed != nullptr && client_.feed->size() > 0
                                : client_.sendable_size() > 0;
}

size_t Connection::ChargedOutput() const {
  return client_.output.size() + (client_.feed != nullptr ? client_.feed->charged_size() : 0);
}

const OutputLimit& Connection::output_limit() const {
  const std::vector<OutputLimit>& limits = context_.settings.output_limits;
  if (client_.role == Client::Role::kReplica) return limits[1];
  return client_.is_subscriber() ? limits.back() : limits.front();
}

size_t Connection::HardOutputLimit() const {
  return context_.dispatcher.IsAuthenticated(client_) ? output_limit().hard
                                                      : kUnauthenticatedOutputLimit;
}

bool Connection::is_evictable() const {
  return client_.role == Client::Role::kOrdinary && !client_.session.no_evict;
}

// One pipeline could otherwise take any amount before it is next looked at.
void Connection::LimitOutput() {
  const size_t own = output_limit().hard;
  const size_t of_all = is_evictable() ? context_.memory_limit() : 0;
  is_limited_by_all_ = of_all != 0 && (own == 0 || of_all < own);
  client_.output.set_limit(is_limited_by_all_ ? of_all : own);
}

void Connection::CountMemory() {
  const size_t bytes =
      is_evictable() && client_.state != State::kDropped ? client_.CountMemory() : 0;
  context_.evictable_bytes += bytes - std::exchange(evictable_bytes_, bytes);
}

void Connection::DropForOutput() {
  if (client_.output.overflowed() && is_limited_by_all_) return Evict();
  Log(LogLevel::kWarning, "Closing client {} at {}: its unread replies passed the output limit",
      client_.id, client_.remote_address);
  ++context_.statistics.closed_for_output;
  client_.state = State::kDropped;
}

}  // namespace shoal
