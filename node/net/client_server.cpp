#include "node/net/client_server.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include <algorithm>

#include "common/base/log.h"
#include "common/net/tls.h"

namespace shoal {
namespace {

// Each connection is reviewed about once a second, a hundredth of them at a time.
constexpr Milliseconds kReviewPause{10};
constexpr size_t kReviewSteps = 100;

constexpr std::string_view kProtectedMode =
    "-DENIED Shoal is running in protected mode: it has no password, so it admits only its own "
    "host. Set requirepass, or, on a network that you trust, set protected-mode to no. Either can "
    "be done with CONFIG SET from the node's host.\r\n";
constexpr std::string_view kTooManyClients = "-ERR max number of clients reached\r\n";

// A silent peer is given up after twice the interval.
void KeepAlive(int socket, Seconds interval) {
  constexpr int kProbes = 3;
  constexpr int64_t kLongestInterval = 32767;  // That Linux takes.
  const auto set = [socket](int level, int option, int value) {
    setsockopt(socket, level, option, &value, sizeof value);
  };
  const auto idle = static_cast<int>(std::min(interval.count(), kLongestInterval));
  set(SOL_SOCKET, SO_KEEPALIVE, 1);
  set(IPPROTO_TCP, TCP_KEEPIDLE, idle);
  set(IPPROTO_TCP, TCP_KEEPINTVL, std::max(1, idle / kProbes));
  set(IPPROTO_TCP, TCP_KEEPCNT, kProbes);
}

}  // namespace

ClientServer::ClientServer(net::EventLoop& loop, Engine& engine, const MemoryLimit& memory,
                           const NetworkSettings& settings, const net::ListenPolicy& policy,
                           const Clock& clock)
    : loop_(loop),
      engine_(engine),
      settings_(settings),
      policy_(policy),
      clock_(clock),
      context_{.dispatcher = engine.dispatcher(),
               .settings = settings,
               .memory = memory,
               .schedule = [this](Connection& connection) { Schedule(connection); }},
      listener_(loop, [this](net::Accepted accepted) { Accept(std::move(accepted)); }) {
  loop_.Watch(context_.poller.descriptor(), [this] { return Turn(); });
  loop_.Repeat([this] { return ReviewSome(); });
  engine_.memory_control().BeforeEvicting([this] { EvictIfOverLimit(); });
  AddInfo();
}

ClientServer::~ClientServer() {
  for (const auto& [id, open] : open_) engine_.clients().Remove(open.connection->client());
}

Status ClientServer::Listen() {
  if (settings_.port != 0 && !policy_.addresses.empty()) {
    if (Status status = listener_.ListenOnTcp(policy_, settings_.port); !status) return status;
  }
  if (const uint16_t port = policy_.tls.settings().port; port != 0 && !policy_.addresses.empty()) {
    if (Status status = listener_.ListenOnTcp(policy_, port, policy_.tls.ForClients()); !status)
      return status;
  }
  if (settings_.unix_socket.empty()) return {};
  return listener_.ListenOnUnixSocket(settings_.unix_socket, settings_.unix_socket_permissions,
                                      policy_.backlog);
}

void ClientServer::Accept(net::Accepted accepted) {
  if (!policy_.Admits(accepted)) return Reject(std::move(accepted), kProtectedMode);
  if (open_.size() >= settings_.most_clients) return Reject(std::move(accepted), kTooManyClients);
  std::ignore = Adopt(std::move(accepted), "");
}

Client* ClientServer::Adopt(net::Accepted accepted, std::string_view early_input) {
  const int socket = accepted.socket.descriptor();
  if (!accepted.is_unix() && settings_.keepalive != Seconds()) {
    KeepAlive(socket, settings_.keepalive);
  }

  auto connection =
      std::make_unique<Connection>(context_, std::move(accepted), ToWallTime(clock_.Wall()));
  if (const Status added = context_.poller.Add(socket, *connection); !added) {
    Log(LogLevel::kWarning, "Cannot watch a new client: {}", added.error().message);
    return nullptr;
  }
  Client& client = connection->client();
  engine_.clients().Add(client);
  if (!early_input.empty()) connection->Preload(early_input);
  open_[client.id] = {std::move(connection), clock_.Steady()};
  ++context_.statistics.accepted;
  Log(LogLevel::kVerbose, "Accepted client {} from {}", client.id, client.remote_address);
  return &client;
}

void ClientServer::Reject(net::Accepted accepted, std::string_view error) {
  refusals_.TurnAway(std::move(accepted.socket), error);
  ++context_.statistics.rejected;
}

bool ClientServer::Turn() {
  settling_is_due_ = true;
  const size_t ready = context_.poller.ForEachReady(
      [](Connection& connection, bool readable) { connection.OnReady(readable); });
  // Commands may schedule others, so the list can change.
  size_t next = 0;
  while (next < scheduled_.size()) {
    if (Connection* connection = scheduled_[next++]; MayServe(connection)) connection->Receive();
    EvictIfOverLimit();
  }
  SettleScheduled();
  return ready > 1;
}

bool ClientServer::MayServe(Connection* connection) const {
  if (connection == nullptr) return false;
  const Client& client = connection->client();
  return !engine_.executor().is_busy() ||
         (client.role == Client::Role::kOrdinary && &client != engine_.clients().running());
}

void ClientServer::Schedule(Connection& connection) {
  scheduled_.push_back(&connection);
  if (!std::exchange(settling_is_due_, true)) loop_.Post([this] { SettleScheduled(); });
}

void ClientServer::SettleScheduled() {
  // NOLINTNEXTLINE(modernize-loop-convert): the list can grow.
  for (size_t next = 0; next < scheduled_.size(); ++next) {
    if (!MayServe(scheduled_[next])) continue;
    Connection& connection = *scheduled_[next];
    const bool goes_on = connection.Settle();
    scheduled_[next] = nullptr;
    if (goes_on) {
      EvictIfOverLimit();
      continue;
    }
    const ClientId id = connection.client().id;
    Log(LogLevel::kVerbose, "Closed client {}", id);
    engine_.clients().Remove(connection.client());
    open_.erase(id);
  }
  // What is left is for the turn that a script has interrupted.
  while (!scheduled_.empty() && scheduled_.back() == nullptr) scheduled_.pop_back();
  settling_is_due_ = !scheduled_.empty();
}

void ClientServer::EvictIfOverLimit() {
  if (settings_.memory_limit.amount == 0) return;
  const size_t limit = context_.memory_limit();
  if (limit == 0 || context_.evictable_bytes <= limit || engine_.executor().is_busy()) return;
  std::vector<Connection*> heap;
  heap.reserve(open_.size());
  for (const auto& [id, open] : open_) heap.push_back(open.connection.get());
  std::ranges::make_heap(heap, {}, &Connection::evictable_bytes);
  for (; context_.evictable_bytes > limit; heap.pop_back()) {
    std::ranges::pop_heap(heap, {}, &Connection::evictable_bytes);
    heap.back()->Evict();
  }
}

Microseconds ClientServer::ReviewSome() {
  const SteadyTime now = clock_.Steady();
  input_rate_.Sample(now, context_.statistics.bytes_read);
  output_rate_.Sample(now, context_.statistics.bytes_written);

  const size_t share = (open_.size() / kReviewSteps) + 1;
  auto next = open_.upper_bound(last_reviewed_);
  for (size_t i = 0; i < share && !open_.empty(); ++i, ++next) {
    if (next == open_.end()) {
      next = open_.begin();
      resp::OutputBuffer::FreeSpareChunks();
    }
    auto& [id, open] = *next;
    const SteadyTime before = std::exchange(open.reviewed_at, now);
    open.connection->Review(std::chrono::duration_cast<Milliseconds>(now - before));
    last_reviewed_ = id;
  }
  EvictIfOverLimit();
  return kReviewPause * (kReviewSteps / std::clamp<size_t>(open_.size(), 1, kReviewSteps));
}

void ClientServer::AddInfo() {
  using enum Info::Section;
  engine_.info().Add(kServer, [this](InfoFields& fields) {
    fields.Add("multiplexing_api", "epoll");
    fields.Add("tcp_port", policy_.tls.settings().PortFor(false, settings_.port));
  });
  engine_.info().Add(kClients, [this](InfoFields& fields) {
    const auto is_replica = [](const auto& listed) {
      return listed.second->role == Client::Role::kReplica;
    };
    fields.Add("connected_clients",
               open_.size() - std::ranges::count_if(engine_.clients().all(), is_replica));
    fields.Add("maxclients", settings_.most_clients);
  });
  engine_.info().Add(kStats, [this](InfoFields& fields) {
    const NetworkStatistics& totals = context_.statistics;
    fields.Add("instantaneous_input_kbps", fmt::format("{:.2f}", input_rate_.PerSecond() / 1024));
    fields.Add("instantaneous_output_kbps", fmt::format("{:.2f}", output_rate_.PerSecond() / 1024));
    fields.Add("total_connections_received", totals.accepted);
    fields.Add("rejected_connections", totals.rejected);
    fields.Add("failed_tls_handshakes", totals.failed_handshakes.count());
    fields.Add("total_net_input_bytes", totals.bytes_read);
    fields.Add("total_net_output_bytes", totals.bytes_written);
    fields.Add("total_reads_processed", totals.reads);
    fields.Add("total_writes_processed", totals.writes);
    fields.Add("evicted_clients", totals.evicted);
    fields.Add("client_query_buffer_limit_disconnections", totals.closed_for_input);
    fields.Add("client_output_buffer_limit_disconnections", totals.closed_for_output);
  });
  engine_.info().OnReset([this] { context_.statistics = {}; });
}

}  // namespace shoal
