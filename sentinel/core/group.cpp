#include "sentinel/core/group.h"

#include <algorithm>

#include "common/base/text.h"
#include "sentinel/core/succession.h"

namespace shoal::sentinel {
namespace {

using enum LogLevel;

constexpr Milliseconds kUrgentPeriod{15};
constexpr Milliseconds kTroubledPeriod{250};
constexpr Seconds kRecentTrouble{1};

auto OrderOf(const net::Endpoint& address) { return std::tie(address.host, address.port); }

}  // namespace

Group::Group(Context& context, std::string name, const GroupState& state)
    : options(state.options),
      vote(state.vote),
      context_(context),
      name_(std::move(name)),
      primary_(std::make_unique<Server>(*this, state.primary)),
      config_epoch_(state.config_epoch),
      configured_at_(context.now),
      served_at_(context.now) {
  for (const net::Endpoint& address : state.replicas) {
    replicas_.push_back(std::make_unique<Server>(*this, address));
  }
  SortReplicas();
  for (const auto& [id, address] : state.peers) {
    if (id != context.id) peers_.push_back(std::make_unique<Peer>(*this, id, address));
  }
}

void Group::Advance(bool is_urgent) {
  if (!context_.tilted_at) Judge();

  Milliseconds period = primary_->is_down() ? kTroubledPeriod : kInfoPeriod;
  const bool is_awaiting =
      primary_->HasFreshInfo() && primary_->info().guard == RestartGuard::kAwaitingReplicas;
  if (is_urgent || is_awaiting || IsTroubleRecent()) period = kUrgentPeriod;

  primary_->Advance(period);
  for (const auto& replica : replicas_) replica->Advance(period);
  for (const auto& peer : peers_) {
    peer->Advance();
    if (primary_->is_down() && !context_.tilted_at) peer->AskForOpinion(period);
  }
}

void Group::Judge() {
  for (const auto& replica : replicas_) SetDown(*replica, !replica->Answers());
  for (const auto& peer : peers_) SetDown(*peer, !peer->Answers());
  trouble_ = JudgePrimary();
  if (trouble_ != Trouble::kNone && !primary_->is_down()) AskAllForInfo();
  SetDown(*primary_, trouble_ != Trouble::kNone);

  const size_t agreeing = CountSayingDown();
  if (is_objectively_down_ == (agreeing >= options.quorum)) return;
  is_objectively_down_ = !is_objectively_down_;
  if (!is_objectively_down_) return Report(kWarning, "-odown", *primary_);
  Report(kWarning, "+odown", *primary_, fmt::format("#quorum {}/{}", agreeing, options.quorum));
}

Trouble Group::JudgePrimary() const {
  const Server& primary = *primary_;
  const ServerInfo& info = primary.info();
  if (HasRestartedBehind(*this)) return Trouble::kBehind;
  if (primary.IsSilent()) return Trouble::kSilent;
  if (primary.IsGone()) return Trouble::kGone;
  // It is back, but does not know yet whether it may serve.
  if (info.guard == RestartGuard::kAwaitingReplicas) return trouble_;

  // The wait lets the hellos of whoever demoted it arrive.
  const Milliseconds in_role = context_.Since(std::max(primary.role_since(), configured_at_));
  if (info.role == Role::kReplica && in_role > options.down_after + (2 * kHelloPeriod)) {
    return Trouble::kDemoted;
  }
  const std::optional<SteadyTime> restarted_at = primary.restarted_at();
  const bool loads_for_too_long = info.is_loading && restarted_at &&
                                  options.reboot_down_after > Milliseconds() &&
                                  context_.Since(*restarted_at) > options.reboot_down_after;
  return loads_for_too_long ? Trouble::kSilent : Trouble::kNone;
}

void Group::SetDown(Instance& instance, bool is_down) {
  if (instance.is_down() == is_down) return;
  instance.down_since = is_down ? std::optional(context_.now) : std::nullopt;
  Report(kWarning, is_down ? "+sdown" : "-sdown", instance);
}

bool Group::IsTroubleRecent() const {
  const std::optional<SteadyTime>& since = primary_->down_since;
  return since && context_.Since(*since) < kRecentTrouble;
}

size_t Group::CountSayingDown() const {
  if (!primary_->is_down()) return 0;
  return 1 + std::ranges::count_if(peers_, &Peer::SaysPrimaryIsDown);
}

void Group::OnInfo(Server& server, Role former_role, bool has_restarted) {
  const ServerInfo& info = server.info();
  const bool is_primary = &server == primary_.get();
  if (has_restarted) Report(kNotice, "+reboot", server);
  if (has_restarted && is_primary) AskAllForInfo();
  if (former_role != Role::kUnknown && former_role != info.role) {
    const bool says_primary = info.role == Role::kPrimary;
    Report(kVerbose, says_primary == is_primary ? "+role-change" : "-role-change", server,
           says_primary ? "new reported role is master" : "new reported role is slave");
  }
  if (info.is_linked && server.Follows(*primary_)) server.in_sync_at = context_.now;
  if (!is_primary) return;
  if (info.role == Role::kPrimary && info.guard == RestartGuard::kNone && !info.is_loading) {
    server.in_sync_at = served_at_ = context_.now;
  }
  for (const net::Endpoint& address : info.replicas) {
    if (FindServer(address) == nullptr) AddReplica(address);
  }
}

void Group::OnHello(const Hello& hello) {
  if (hello.sender_id == context_.id) return;
  Peer* sender = Meet(hello);
  if (sender == nullptr) return;
  context_.RaiseEpochTo(std::max(hello.current_epoch, hello.config_epoch));
  if (!IsNewer(hello)) {
    sender->hello_at = context_.now;
    return;
  }

  Server* successor = FindServer(hello.primary);
  if (successor == nullptr) successor = AddReplica(hello.primary);
  if (successor == nullptr) return;
  sender->hello_at = context_.now;
  if (successor == primary_.get()) {
    config_epoch_ = hello.config_epoch;
    ++generation_;
    ++context_.revision;
    return;
  }
  Report(kWarning, "+config-update-from", *sender);
  SwitchTo(*successor, hello.config_epoch, false);
}

// Two operators can give one epoch to two primaries, since they need no votes. The address decides.
bool Group::IsNewer(const Hello& hello) const {
  if (hello.config_epoch != config_epoch_) return hello.config_epoch > config_epoch_;
  if (config_epoch_ == 0) return false;
  const Server* theirs = FindServer(hello.primary);
  return theirs != nullptr && OrderOf(context_.Announced(theirs->address())) <
                                  OrderOf(context_.Announced(primary_->address()));
}

// An id has one address and an address one id, so that no sentinel counts twice.
Peer* Group::Meet(const Hello& hello) {
  Peer* known = FindPeer(hello.sender_id);
  if (known != nullptr && context_.AreSame(known->address(), hello.sender)) return known;
  if (!context_.CanIdentify(hello.sender)) return known;
  // One with several addresses gives that of each route, and any that works will do.
  if (known != nullptr && known->IsReachable() && known->is_genuine()) return known;

  const bool has_moved = known != nullptr;
  std::erase_if(peers_, [&](const auto& peer) {
    if (peer->id() == hello.sender_id) return true;
    if (!context_.AreSame(peer->address(), hello.sender)) return false;
    Report(kNotice, "-dup-sentinel", *peer);
    return true;
  });
  if (peers_.size() >= kPeerLimit) return nullptr;
  Peer& peer = *peers_.emplace_back(std::make_unique<Peer>(*this, hello.sender_id, hello.sender));
  ++context_.revision;
  Report(kNotice, has_moved ? "+sentinel-address-switch" : "+sentinel", peer);
  return &peer;
}

void Group::SwitchTo(Server& successor, Epoch epoch, bool as_leader) {
  const net::Endpoint from = context_.Announced(primary_->address());
  const net::Endpoint to = context_.Announced(successor.address());
  primary_->in_sync_at.reset();
  const auto place = std::ranges::find(replicas_, &successor, &std::unique_ptr<Server>::get);
  if (place != replicas_.end()) std::swap(*place, primary_);
  SortReplicas();
  config_epoch_ = epoch;
  configured_at_ = served_at_ = context_.now;
  ++generation_;
  ++context_.revision;
  // What was said of the former primary must not count against this one.
  primary_->down_since.reset();
  trouble_ = Trouble::kNone;
  is_objectively_down_ = false;

  Report(kWarning, "+switch-master",
         fmt::format("{} {} {} {} {}", name_, from.host, from.port, to.host, to.port));
  if (!options.reconfiguration_script.empty()) {
    context_.actions.emplace_back(action::RunScript{
        {options.reconfiguration_script, name_, as_leader ? "leader" : "observer", "start",
         from.host, std::to_string(from.port), to.host, std::to_string(to.port)}});
  }
  AskAllForInfo();
  primary_->SayHelloSoon();
  for (const auto& peer : peers_) peer->SayHelloSoon();
  for (const auto& replica : replicas_) {
    replica->SayHelloSoon();
    Report(kNotice, "+slave", *replica);
  }
}

void Group::AskAllForInfo() {
  primary_->AskForInfo();
  for (const auto& replica : replicas_) replica->AskForInfo();
}

Status Group::Forget(std::string_view name) {
  const Instance* member = FindMember(name);
  if (member == nullptr) return Fail("{} is no sentinel or replica of {}", Quoted(name), name_);
  if (member == primary_.get()) return Fail("{} is the primary", Quoted(name));
  if (!member->is_down()) return Fail("{} is not down; stop it first", Quoted(name));
  Report(kWarning, "-forgotten", *member);
  const auto is_it = [member](const auto& instance) { return instance.get() == member; };
  std::erase_if(peers_, is_it);
  std::erase_if(replicas_, is_it);
  ++context_.revision;
  return {};
}

Instance* Group::FindMember(std::string_view name) const {
  const Result<net::Endpoint> address = net::ParseEndpoint(name);
  if (!address) return FindPeer(name);
  for (const auto& peer : peers_) {
    if (context_.AreSame(peer->address(), *address)) return peer.get();
  }
  return FindServer(*address);
}

Server* Group::FindServer(const net::Endpoint& address) const {
  if (context_.AreSame(primary_->address(), address)) return primary_.get();
  const auto found = std::ranges::find_if(replicas_, [&](const auto& replica) {
    return context_.AreSame(replica->address(), address);
  });
  return found == replicas_.end() ? nullptr : found->get();
}

Peer* Group::FindPeer(std::string_view id) const {
  const auto found = std::ranges::find(peers_, id, &Peer::id);
  return found == peers_.end() ? nullptr : found->get();
}

// While a name is unresolved, the address may be that of a server which is known by the name.
Server* Group::AddReplica(const net::Endpoint& address) {
  const auto may_be_it = [&](const std::unique_ptr<Server>& server) {
    return server->address().port == address.port && context_.AwaitsLookUp(server->address().host);
  };
  if (replicas_.size() >= kReplicaLimit || !context_.CanIdentify(address) || may_be_it(primary_) ||
      std::ranges::any_of(replicas_, may_be_it)) {
    return nullptr;
  }
  Server* replica = replicas_.emplace_back(std::make_unique<Server>(*this, address)).get();
  SortReplicas();
  ++context_.revision;
  Report(kNotice, "+slave", *replica);
  return replica;
}

void Group::SortReplicas() {
  std::ranges::sort(replicas_, {}, [](const auto& server) { return OrderOf(server->address()); });
}

void Group::Report(LogLevel level, std::string_view channel, const Instance& about,
                   std::string_view detail) {
  Report(level, channel, fmt::format("{}{}{}", Describe(about), detail.empty() ? "" : " ", detail));
}

void Group::Report(LogLevel level, std::string_view channel, std::string message) {
  if (level == kWarning && !options.notification_script.empty()) {
    context_.actions.emplace_back(
        action::RunScript{{options.notification_script, std::string(channel), message}});
  }
  context_.Report(level, channel, std::move(message));
}

std::string Group::Describe(const Instance& instance) const {
  const net::Endpoint primary = context_.Announced(primary_->address());
  const std::string group = fmt::format("{} {} {}", name_, primary.host, primary.port);
  if (&instance == primary_.get()) return "master " + group;
  const net::Endpoint address = context_.Announced(instance.address());
  const auto* peer = dynamic_cast<const Peer*>(&instance);
  return fmt::format("{} {} {} {} @ {}", peer == nullptr ? "slave" : "sentinel",
                     peer == nullptr ? address.ToString() : peer->id(), address.host, address.port,
                     group);
}

std::string Group::HelloFrom(const std::string& local_ip) const {
  const SentinelOptions& own = context_.options;
  const net::Endpoint sender{own.announced_host.empty() ? local_ip : own.announced_host,
                             own.announced_port == 0 ? context_.setup.port : own.announced_port};
  return Hello{sender,
               context_.id,
               context_.current_epoch,
               name_,
               context_.Announced(primary_->address()),
               config_epoch_}
      .ToString();
}

GroupState Group::Save() const {
  GroupState state{primary_->address(), options, config_epoch_, vote};
  for (const auto& replica : replicas_) state.replicas.push_back(replica->address());
  for (const auto& peer : peers_) state.peers[peer->id()] = peer->address();
  return state;
}

}  // namespace shoal::sentinel
