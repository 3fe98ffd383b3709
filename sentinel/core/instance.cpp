#include "sentinel/core/instance.h"

#include <algorithm>

#include "common/base/text.h"
#include "sentinel/core/group.h"

namespace shoal::sentinel {
namespace {

using resp::Reply;
using Topic = Link::Topic;

constexpr Milliseconds kLongestPingPeriod{1000};
constexpr Milliseconds kLeastPatience{3000};
constexpr Seconds kInfoLifetime{3};
constexpr Seconds kOpinionLifetime{5};
constexpr Seconds kComplaintMemory{60};
constexpr size_t kComplaintLimit = 16;
constexpr size_t kComplaintSizeLimit = 256;

bool IsError(const Reply& reply) { return reply.type == Reply::Type::kError; }

}  // namespace

Instance::Instance(Group& group, net::Endpoint address)
    : group_(group),
      context_(group.context()),
      link_(context_, group.name(),
            [this] {
              next_ping_at_ = {};
              Greet();
            }),
      address_(std::move(address)),
      ping_answered_at_(context_.now),
      ping_accepted_at_(context_.now) {}

Milliseconds Instance::SilentFor() const {
  return context_.Since(silent_since_.value_or(context_.now));
}

bool Instance::IsSilent() const { return SilentFor() > group_.options.down_after; }

bool Instance::IsGone() const { return context_.setup.trusts_refusals && link_.is_peer_gone(); }

void Instance::KeepInTouch() {
  // A slow resolver says nothing about the instance.
  if (!link_.is_open() && context_.AwaitsLookUp(address_.host)) return;
  Maintain(link_);
  const bool pings = context_.now >= next_ping_at_ && link_.IsFreeFor(Topic::kPing);
  if (!silent_since_ && (pings || !link_.is_open())) silent_since_ = context_.now;
  if (!pings) return;
  next_ping_at_ = context_.now +
                  std::min(kLongestPingPeriod, (group_.options.down_after / 2) + Milliseconds(1));
  link_.Send({NameOf("PING")}, Topic::kPing, [this](const Reply& reply) { OnPingReply(reply); });
}

void Instance::OnPingReply(const Reply& reply) {
  ping_answered_at_ = context_.now;
  const std::string_view word = std::string_view(reply.text).substr(0, reply.text.find(' '));
  // A script that has not written can be stopped, which is better than a failover.
  if (word == "BUSY" && is_down()) {
    const bool is_function = reply.text.find("FUNCTION") != std::string::npos;
    link_.Send({NameOf(is_function ? "FUNCTION" : "SCRIPT"), "KILL"}, Topic::kOther);
  }
  if (word != "PONG" && word != "LOADING" && word != "MASTERDOWN") return Complain(reply);
  ping_accepted_at_ = context_.now;
  silent_since_.reset();
}

void Instance::Maintain(Link& link) const {
  link.Maintain(address_, std::max(kLeastPatience, group_.options.down_after / 2));
}

void Instance::SayHello(Link& link) {
  if (context_.now < next_hello_at_ || !link.IsFreeFor(Topic::kHello)) return;
  next_hello_at_ = context_.now + kHelloPeriod;
  link.Send({NameOf("PUBLISH"), std::string(kHelloChannel), group_.HelloFrom(link.local_ip())},
            Topic::kHello);
}

void Instance::Introduce(Link& link, const std::string& user, const std::string& password,
                         std::string_view purpose) {
  if (!password.empty()) {
    link.Send(
        user.empty() ? Command{NameOf("AUTH"), password} : Command{NameOf("AUTH"), user, password},
        Topic::kOther, [this](const Reply& reply) { Complain(reply); });
  }
  link.Send({NameOf("CLIENT"), "SETNAME", fmt::format("sentinel-{:.8}-{}", context_.id, purpose)},
            Topic::kOther, [this](const Reply& reply) { Complain(reply); });
}

void Instance::Complain(const Reply& reply) {
  if (!IsError(reply)) return;
  const std::string complaint =
      Printable(resp::WithoutEcho(reply.text).substr(0, kComplaintSizeLimit));
  if (context_.Since(complaints_since_) > kComplaintMemory) {
    complaints_.clear();
    complaints_since_ = context_.now;
  }
  if (complaints_.size() == kComplaintLimit || !complaints_.insert(complaint).second) return;
  context_.Report(LogLevel::kWarning, "-error-reply",
                  fmt::format("{} #{}", group_.Describe(*this), complaint));
}

Server::Server(Group& group, net::Endpoint address)
    : Instance(group, std::move(address)),
      hellos_out_(context_, group.name(), [this] { Introduce(hellos_out_, "hello"); }),
      hellos_in_(
          context_, group.name(), [this] { Subscribe(); },
          [this](const Reply& push) { OnPush(push); }),
      role_since_(context_.now) {}

void Server::Advance(Milliseconds info_period) {
  KeepInTouch();
  if (link_.IsFreeFor(Topic::kInfo) && context_.Since(last_info_request_at_) >= info_period) {
    AskForInfo();
  }
  // This sentinel's own hellos come back on it, so a subscription that works is never quiet.
  if (hellos_in_.is_open() && context_.Since(hellos_in_.heard_at()) > 3 * kHelloPeriod) {
    hellos_in_.Close();
  }
  if (!link_.is_open()) return;
  Maintain(hellos_in_);
  Maintain(hellos_out_);
  SayHello(hellos_out_);
}

void Server::AskForInfo() {
  last_info_request_at_ = context_.now;
  link_.Send({NameOf("INFO")}, Topic::kInfo,
             [this, asked_at = context_.now, orders = orders_](const Reply& reply) {
               if (reply.type != Reply::Type::kBulk) return Complain(reply);
               orders_in_info_ = orders;
               OnInfo(reply.text, asked_at);
             });
}

void Server::OnInfo(const std::string& text, SteadyTime asked_at) {
  const ServerInfo before = std::exchange(info_, ServerInfo::Parse(text));
  info_text_ = text;
  info_asked_at_ = asked_at;
  const bool has_restarted = !before.run_id.empty() && before.run_id != info_.run_id;
  if (has_restarted) {
    restarted_at_ = context_.now;
    in_sync_at.reset();
  }
  if (has_restarted || before.role != info_.role || before.upstream != info_.upstream) {
    role_since_ = context_.now;
  }
  // Only a replica tells its priority, and one that has been promoted is still ranked by it.
  if (info_.role != Role::kReplica) info_.priority = before.priority;
  group_.OnInfo(*this, before.role, has_restarted);
}

bool Server::HasFreshInfo() const {
  return link_.is_open() && info_asked_at_ && orders_in_info_ == orders_ &&
         context_.Since(*info_asked_at_) <= kInfoLifetime;
}

bool Server::Follows(const Server& other) const {
  return info_.role == Role::kReplica && context_.AreSame(info_.upstream, other.address());
}

void Server::Reconnect() {
  for (Link* link : {&link_, &hellos_out_, &hellos_in_}) link->Close();
}

void Server::Follow(const net::Endpoint& primary) {
  Reconfigure({"SLAVEOF", primary.host, std::to_string(primary.port)});
}

void Server::Order(Command command, Link::OnReply on_reply) {
  ++orders_;
  ordered_at_ = context_.now;
  command.front() = NameOf(command.front());
  link_.Send(std::move(command), Topic::kOther, std::move(on_reply));
  AskForInfo();
}

void Server::Reconfigure(Command change) {
  const auto send = [this](Command command) {
    command.front() = NameOf(command.front());
    link_.Send(std::move(command), Topic::kOther, [this](const Reply& reply) { Complain(reply); });
  };
  send({"MULTI"});
  if (!change.empty()) send(std::move(change));
  if (!info_.is_shoal) send({"CONFIG", "REWRITE"});
  send({"CLIENT", "KILL", "TYPE", "normal"});
  send({"CLIENT", "KILL", "TYPE", "pubsub"});
  Order({"EXEC"}, [this](const Reply& results) {
    for (const Reply& result : results.elements) Complain(result);
  });
  if (!info_.is_shoal) return;

  // Apart, since a user that was set up for Redis's sentinel lacks the right, and that must not
  // undo the change. In a transaction it does not keep the link waiting for the disk.
  send({"MULTI"});
  send({"REPLCONF", "remember-role"});
  send({"EXEC"});
}

// INFO goes before the first PING, so a restart is known by the time that the server counts as up.
void Server::Greet() {
  Introduce(link_, "cmd");
  AskForInfo();
}

std::string Server::NameOf(std::string_view command) const {
  return group_.options.Renamed(command);
}

void Server::Introduce(Link& link, std::string_view purpose) {
  Instance::Introduce(link, group_.options.user, group_.options.password, purpose);
}

void Server::Subscribe() {
  Introduce(hellos_in_, "pubsub");
  hellos_in_.Send({NameOf("SUBSCRIBE"), std::string(kHelloChannel)});
}

void Server::OnPush(const Reply& push) {
  if (push.elements.size() != 3 || push.elements[0].text != "message") return;
  const std::optional<Hello> hello = Hello::Parse(push.elements[2].text);
  if (hello && hello->group == group_.name()) group_.OnHello(*hello);
}

Peer::Peer(Group& group, std::string id, net::Endpoint address)
    : Instance(group, std::move(address)), hello_at(context_.now), id_(std::move(id)) {}

void Peer::Advance() {
  KeepInTouch();
  SayHello(link_);
}

void Peer::AskForOpinion(Milliseconds period) {
  if (link_.IsFreeFor(Topic::kOpinion) && context_.Since(asked_at_) >= period) {
    Ask(Topic::kOpinion, context_.current_epoch, "*");
  }
}

void Peer::AskForVote(Epoch epoch) {
  if (link_.IsFreeFor(Topic::kVote) && !HasAnswered(epoch)) Ask(Topic::kVote, epoch, context_.id);
}

bool Peer::SaysPrimaryIsDown() const {
  const std::optional<SteadyTime>& down_here_since = group_.primary().down_since;
  return down_here_since && said_down_at_ && *said_down_at_ >= *down_here_since &&
         context_.Since(*said_down_at_) <= kOpinionLifetime;
}

void Peer::Greet() {
  const SentinelOptions& options = context_.options;
  const bool has_own_login = !options.peer_password.empty();
  Introduce(link_, has_own_login ? options.peer_user : "",
            has_own_login ? options.peer_password : context_.setup.password, "cmd");
  link_.Send({"SENTINEL", "MYID"}, Topic::kOther,
             [this](const Reply& reply) { is_mistaken_ = !IsError(reply) && reply.text != id_; });
}

void Peer::Ask(Topic topic, Epoch epoch, const std::string& candidate) {
  asked_at_ = context_.now;
  const net::Endpoint primary = context_.Announced(group_.primary().address());
  link_.Send({"SENTINEL", "is-master-down-by-addr", primary.host, std::to_string(primary.port),
              std::to_string(epoch), candidate},
             topic, [this, topic, epoch, asked_at = context_.now](const Reply& reply) {
               if (topic == Topic::kVote) answered_epoch_ = epoch;
               const std::vector<Reply>& answer = reply.elements;
               if (answer.size() != 3 || is_mistaken_) return Complain(reply);
               said_down_at_ = answer[0].text == "1" ? std::optional(asked_at) : std::nullopt;
               if (!IsSentinelId(answer[1].text)) return;
               vote_ = {ParseEpoch(answer[2].text).value_or(0), answer[1].text};
             });
}

}  // namespace shoal::sentinel
