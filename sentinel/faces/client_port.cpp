#include "sentinel/faces/client_port.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include "common/base/glob.h"
#include "common/net/tls.h"
#include "sentinel/faces/commands.h"

namespace shoal::sentinel {
namespace {

constexpr size_t kArgumentSizeLimit = size_t{64} << 10;
constexpr Seconds kIdleReviewPause{1};

constexpr std::string_view kDenied =
    "-DENIED This sentinel is running in protected mode: it has no password, so it admits only its "
    "own host. Set requirepass or, on a network that you trust, protected-mode no.\r\n";
constexpr std::string_view kTooManyClients = "-ERR max number of clients reached\r\n";

SteadyTime Now() { return std::chrono::steady_clock::now(); }

void KeepAlive(int socket, Seconds interval) {
  const int is_on = 1;
  const int idle = static_cast<int>(interval.count());
  setsockopt(socket, SOL_SOCKET, SO_KEEPALIVE, &is_on, sizeof is_on);
  setsockopt(socket, IPPROTO_TCP, TCP_KEEPIDLE, &idle, sizeof idle);
}

}  // namespace

// Clients get at most half of the descriptors, so that they cannot starve the links.
ClientPort::ClientPort(net::EventLoop& loop, const SentinelSettings& settings,
                       const net::ListenPolicy& policy, Runner& runner, CommandSet& commands,
                       acl::Authority& authority)
    : loop_(loop),
      settings_(settings),
      policy_(policy),
      runner_(runner),
      commands_(commands),
      authority_(authority),
      listener_(loop, [this](net::Accepted accepted) { Accept(std::move(accepted)); }),
      client_limit_(std::min(settings.most_clients, config::RaiseDescriptorLimit() / 2)),
      started_at_(Now()) {
  authority_.OnChange([this] { ReviewRights(); });
}

Status ClientPort::Listen() {
  if (client_limit_ < settings_.most_clients) {
    Log(LogLevel::kWarning, "maxclients is lowered to {}, half of the limit on open files",
        client_limit_);
  }
  if (settings_.idle_timeout > Seconds()) {
    loop_.Repeat([this] {
      CloseIdleClients();
      return kIdleReviewPause;
    });
  }
  Status listening =
      settings_.port == 0 ? Status() : listener_.ListenOnTcp(policy_, settings_.port);
  if (listening && settings_.tls.port != 0)
    listening = listener_.ListenOnTcp(policy_, settings_.tls.port, policy_.tls.ForClients());
  if (!listening || settings_.unix_socket.empty()) return listening;
  return listener_.ListenOnUnixSocket(settings_.unix_socket, settings_.unix_socket_permissions,
                                      settings_.backlog);
}

void ClientPort::Accept(net::Accepted accepted) {
  if (!policy_.Admits(accepted) || clients_.size() >= client_limit_) {
    const std::string_view reply = policy_.Admits(accepted) ? kTooManyClients : kDenied;
    return refusals_.TurnAway(std::move(accepted.socket), reply);
  }
  if (!accepted.is_unix() && settings_.keepalive > Seconds()) {
    KeepAlive(accepted.socket.descriptor(), settings_.keepalive);
  }
  const uint64_t id = ++last_id_;
  Client& client = clients_[id] = {.id = id,
                                   .address = accepted.remote,
                                   .user = authority_.default_user(),
                                   .is_authenticated = authority_.is_open(),
                                   .connected_at = Now(),
                                   .active_at = Now()};
  const auto ended = [this, id, address = client.address](const net::Break& ending) {
    failed_handshakes_.Note(address.ToString(), ending);
    clients_.erase(id);
  };
  client.stream = std::make_unique<Stream>(
      loop_, std::move(accepted.socket),
      Stream::Events{
          .received = [this, &client](std::string_view& input) { Receive(client, input); },
          .ended = ended});
}

void ClientPort::Receive(Client& client, std::string_view& input) {
  using enum resp::RequestParser::Outcome;
  client.active_at = Now();
  while (!client.is_held && !client.is_leaving && !client.stream->is_ending() && !input.empty()) {
    resp::ArgumentStore request;
    const auto step =
        client.parser.Parse(input, {kArgumentSizeLimit, IsAuthenticated(client)}, request);
    if (step.outcome == kIncomplete) return;
    if (step.outcome == kMalformed) {
      resp::ReplyWriter(scratch_, client.protocol).Error(client.parser.error());
      client.stream->Send(scratch_.TakeAll());
      client.is_leaving = true;
    } else if (!request.views.empty() && resp::IsHttp(request.views[0])) {
      Log(LogLevel::kWarning, "Dropped {}, which sent an HTTP request", client.address.ToString());
      client.is_leaving = true;
    } else if (!request.views.empty()) {
      runner_.With([&](Sentinel& sentinel) { Run(client, request.views, sentinel); });
    }
    input.remove_prefix(step.size);
  }
  if (client.is_leaving && !client.is_held) client.stream->EndAfterSending();
}

void ClientPort::Run(Client& client, resp::Arguments request, Sentinel& sentinel) {
  Call call{*this, sentinel, client, request, {scratch_, client.protocol}};
  Dispatch(call);
  client.is_held = call.waits_for_disk || call.errand;
  if (!client.is_held) return client.stream->Send(scratch_.TakeAll());

  if (call.errand) {
    if (!errands_) errands_.emplace("shoal-errands");
    return errands_->Run([this, id = client.id, errand = std::move(call.errand)] {
      loop_.Post([this, id, conclude = errand()] { Release(id, conclude(), "+OK\r\n"); });
    });
  }
  sentinel.WhenStored([this, id = client.id, reply = scratch_.TakeAll()](const Status& stored) {
    Release(id,
            stored ? stored
                   : Fail("ERR The change is in force but not stored: {}", stored.error().message),
            reply);
  });
}

void ClientPort::Release(uint64_t id, const Status& outcome, std::string_view reply) {
  const auto found = clients_.find(id);
  if (found == clients_.end()) return;
  Client& held = found->second;
  resp::ReplyWriter writer(scratch_, held.protocol);
  outcome ? writer.Raw(reply) : writer.Error(outcome.error());
  held.stream->Send(scratch_.TakeAll());
  held.is_held = false;
  held.stream->Resume();
}

// Whoever has lost a right leaves at the next look at its input, and so after the reply that it is
// owed.
void ClientPort::ReviewRights() {
  if (authority_.differs_from_configuration())
    Log(LogLevel::kWarning,
        "A user has been changed, and a restart will undo that; set `aclfile`, or edit the "
        "configuration too");
  for (auto& [id, client] : clients_) {
    const auto may_keep = [&user = *client.user](const Client::Subscriptions& names,
                                                 acl::Use::Kind kind) {
      return std::ranges::all_of(
          names, [&](const std::string& name) { return user.AllowsChannel(name, kind); });
    };
    if (authority_.Knows(client.user) && may_keep(client.channels, acl::Use::Kind::kChannel) &&
        may_keep(client.patterns, acl::Use::Kind::kChannelPattern))
      continue;
    client.is_leaving = true;
    client.stream->Resume();
  }
}

void ClientPort::Publish(const action::Event& event) {
  for (auto& [id, client] : clients_) {
    if (client.subscriptions() == 0 || client.is_leaving) continue;
    resp::ReplyWriter writer(scratch_, client.protocol);
    const auto push = [&](std::initializer_list<std::string_view> words) {
      writer.Push(words.size());
      for (const std::string_view word : words) writer.Bulk(word);
    };
    if (client.channels.contains(event.channel)) push({"message", event.channel, event.message});
    for (const std::string& pattern : client.patterns) {
      if (GlobMatches(pattern, event.channel))
        push({"pmessage", pattern, event.channel, event.message});
    }
    if (!scratch_.empty()) client.stream->Send(scratch_.TakeAll());
  }
}

void ClientPort::CloseIdleClients() {
  std::erase_if(clients_, [this, now = Now()](const auto& entry) {
    const Client& client = entry.second;
    return client.subscriptions() == 0 && !client.is_held &&
           now - client.active_at > settings_.idle_timeout;
  });
}

}  // namespace shoal::sentinel
