#include "node/cluster/cluster.h"

#include "common/base/log.h"
#include "common/base/secrets.h"
#include "node/cluster/trust.h"
#include "node/engine/engine.h"
#include "node/replication/replication.h"

namespace shoal::cluster {
namespace {

constexpr Seconds kStoreRetryPause{1};
constexpr Seconds kDropWarningPause{60};
constexpr Milliseconds kFailoverPoll{1};

// The bus port has been checked.
NodeAddress AnnouncedAddress(const Cluster::Surroundings& with) {
  const ClusterSettings& settings = with.settings;
  const net::TlsSettings& tls = with.policy.tls.settings();
  NodeAddress address{
      .ip = settings.announced_ip,
      .port = settings.announced_port != 0 ? settings.announced_port : with.port,
      .bus_port = settings.announced_bus_port != 0 ? settings.announced_bus_port
                                                   : *settings.BusPortBeside(with.port, tls),
      .admin_port = with.admin_port,
      .host_name = settings.announced_host_name,
      .human_name = settings.announced_human_name,
      .zone = settings.zone,
      .tls_port = settings.announced_tls_port != 0 ? settings.announced_tls_port : tls.port};
  // As in Redis, that setting then names the port for TLS.
  if (tls.secures_cluster && settings.announced_tls_port == 0 && settings.announced_port != 0)
    address.tls_port = std::exchange(address.port, with.port);
  if (with.port == 0) address.port = 0;
  return address;
}

}  // namespace

Result<std::unique_ptr<Cluster>> Cluster::Start(const Surroundings& surroundings) {
  const ClusterSettings& settings = surroundings.settings;
  const auto bus_port =
      settings.BusPortBeside(surroundings.port, surroundings.policy.tls.settings());
  if (!bus_port) return bus_port.error();

  auto store = std::make_unique<StateStore>(surroundings.node.loop, settings.state_file);
  auto saved = store->Open(AnnouncedAddress(surroundings));
  if (!saved) return saved.error();

  std::unique_ptr<Cluster> cluster(new Cluster(surroundings, std::move(store), std::move(*saved)));
  if (const Status listening = cluster->bus_.Listen(*bus_port); !listening) {
    return Fail("cluster bus (`cluster-port`): {}", listening.error().message);
  }
  Log(LogLevel::kNotice, "This is node {}, with its bus on port {}",
      cluster->membership().myself().ToString(), *bus_port);
  if (settings.announced_ip.empty()) cluster->CheckLearntIp();
  cluster->Review();
  return cluster;
}

Cluster::Cluster(const Surroundings& surroundings, std::unique_ptr<StateStore> store,
                 SavedState saved)
    : with_(surroundings),
      store_(std::move(store)),
      exports_(with_.node, with_.settings, [this] { Review(); }),
      imports_(with_.node, [this] { Review(); }),
      member_(std::move(saved), AnnouncedAddress(with_), with_.settings, {exports_, imports_},
              SecureRandomSeed()),
      router_(member_, with_.settings, clock()),
      routing_(router_, with_.node.keyspace),
      data_(with_.node, member_, router_, imports_),
      bus_(with_.node.loop, with_.settings, with_.policy, with_.node.trust,
           std::bind_front(&Cluster::Step, this)),
      seeds_(
          with_.node.loop, with_.settings, [this] { return gossip().misses_peers(); },
          [this](const net::Endpoint& seed) {
            Step([&](Gossip& gossip, SteadyTime now) { gossip.Probe(seed, now); });
          }) {
  with_.node.engine.executor().RouteBy(routing_);
  with_.node.engine.info().OnReset([this] { routing_.ResetTraffic(SlotSet::All()); });
  with_.node.engine.pubsub().RelayBy(std::bind_front(&Cluster::Relay, this));
  with_.node.replication.OnLinkChange([this] { Review(); });
  with_.all_settings.AfterChange("tls-replication", [this] { is_rearrangement_due_ = true; });
  with_.node.loop.Repeat(
      [this] {
        Tick();
        return Gossip::kTickPeriod;
      },
      net::Urgency::kUrgent);
}

PeerStatus Cluster::StatusOf(const NodeId& node) const {
  PeerStatus status = gossip().StatusOf(node);
  if (node != membership().myself()) return status;
  status.offset = with_.node.replication.stream().end();
  status.lacks_data = member_.lacks_data();
  return status;
}

Status Cluster::Change(FunctionRef<Status(Membership&)> change, Done done) {
  Status changed;
  Step([&](Gossip& /*gossip*/, SteadyTime /*now*/) { changed = change(member_.membership()); });
  Conclude(changed, std::move(done));
  return changed;
}

Status Cluster::AddSlots(const SlotSet& slots, Done done) {
  const auto add = [&](Membership& membership) -> Status {
    const SlotSet torn = (slots - membership.current().AssignedSlots()) &
                         (member_.importer().Incoming() | imports_.discarded());
    if (const auto slot = torn.First())
      return Fail("Slot {} has a part of an import here, which has yet to be freed",
                  slot->number());
    return membership.AddSlots(slots);
  };
  return Change(add, std::move(done));
}

Status Cluster::Replicate(const NodeId& primary, Done done) {
  const auto join = [&](Membership& membership) {
    if (data_.Standing().is_loading) return Status(Error("the node is loading its data"));
    if (Status idle = CheckNoImport(); !idle) return idle;
    return membership.Replicate(primary, with_.node.keyspace.is_empty());
  };
  Status joined = Change(join, std::move(done));
  if (joined) with_.node.replication.AcceptAnyPrimary();
  return joined;
}

Status Cluster::Reset(Identity identity, Done done) {
  const auto reset = [&](Membership& membership) -> Status {
    if (membership.is_primary() && with_.node.keyspace.key_count() > 0)
      return Error("CLUSTER RESET can't be called with master nodes containing keys");
    if (Status idle = CheckNoImport(); !idle) return idle;
    const NodeId id = identity == Identity::kNew ? FreshId<NodeId>() : membership.myself();
    member_.Reset(FreshId<ClusterId>(), id, FreshId<ShardId>());
    return {};
  };
  return Change(reset, std::move(done));
}

Status Cluster::Meet(net::Endpoint bus_address, Gossip::Patience patience, Done done,
                     std::string own_ip) {
  if (awaiting_meeting_.size() >= kMeetingLimit) {
    return Fail("{} MEETs are under way already", kMeetingLimit);
  }
  Step([&](Gossip& gossip, SteadyTime now) {
    awaiting_meeting_[gossip.Meet(std::move(bus_address), patience, now, std::move(own_ip))] =
        std::move(done);
  });
  return {};
}

Status Cluster::FailOver(FailoverMode mode, Done done) {
  if (!with_.node.replication.has_loaded()) return Error("the node is loading its data");
  const bool is_watched = !awaiting_failover_.empty();
  Status begun;
  Step([&](Gossip& /*gossip*/, SteadyTime /*now*/) {
    begun = member_.candidacy().Order(mode);
    if (begun) awaiting_failover_.push_back(std::move(done));
  });
  if (!is_watched) WatchFailover();
  return begun;
}

Status Cluster::CheckNoImport() const {
  return member_.importer().Incoming().empty() ? Status()
                                               : Error("Slots are on their way to this node");
}

void Cluster::CheckLearntIp() {
  const std::string& ip = membership().own_ip();
  if (ip.empty() || bus_.ListensOn(ip)) return;
  member_.membership().NoteMove();
  Log(LogLevel::kWarning,
      "Peers and clients are sent to {}, where this node does not listen. If it has moved, that "
      "mends itself once it reaches any member; behind NAT, set cluster-announce-ip",
      ip);
}

void Cluster::Relay(std::string_view channel, std::string_view message) {
  const size_t peers = membership().current().nodes.size() - 1;
  size_t sent = 0;
  if (peers > 0 && channel.size() + message.size() <= Publication::kSizeLimit) {
    const Publication publication{std::string(channel).append(message), channel.size()};
    const auto frames = std::make_shared<std::vector<std::string>>(publication.ToFrames());
    sent = std::ranges::count_if(gossip().LinksToPeers(),
                                 [&](LinkId id) { return bus_.Publish(id, frames); });
  }
  publish_traffic_.sent += sent;
  if (sent >= peers) return;
  publish_traffic_.dropped += peers - sent;
  if (clock().Steady() < next_drop_warning_) return;
  next_drop_warning_ = clock().Steady() + kDropWarningPause;
  Log(LogLevel::kWarning, "Published messages are not reaching {}, unlinked or too far behind",
      Counted(peers - sent, "node"));
}

void Cluster::Conclude(const Status& change, Done done) {
  if (change && membership().stored_revision() < membership().revision()) {
    awaiting_store_.emplace(membership().revision(), std::move(done));
  } else {
    with_.node.loop.Post([change, done = std::move(done)] { done(change); });
  }
}

// Writes are paused until the replica sees that it has caught up, which is no event of the bus.
void Cluster::WatchFailover() {
  if (awaiting_failover_.empty()) return;
  with_.node.loop.RunAfter(kFailoverPoll, [this] {
    Review();
    WatchFailover();
  });
}

void Cluster::Step(Bus::Event event) {
  const SteadyTime now = clock().Steady();
  member_.Begin(now, data_.Standing());
  event(member_.gossip(), now);
  member_.Conclude();

  Carry(member_.gossip().TakeOutbox());
  Apply();
  if (const std::optional<Status> outcome = member_.candidacy().TakeOutcome()) {
    for (Done& done : std::exchange(awaiting_failover_, {})) Conclude(*outcome, std::move(done));
  }
  if (now < next_store_attempt_) return;
  if (auto contents = member_.membership().BeginStore())
    store_->Write(std::move(*contents), [this](const Status& status) { OnStored(status); });
}

void Cluster::Review() {
  Step([](Gossip& /*gossip*/, SteadyTime /*now*/) {});
}

void Cluster::Tick() {
  bus_.CloseUnproved();
  Step([&](Gossip& /*gossip*/, SteadyTime /*now*/) {
    member_.membership().Announce(AnnouncedAddress(with_));
    member_.Tick();
  });
  router_.ReviewFailures();
  LogSummary();
}

void Cluster::Carry(const Outbox& outbox) {
  bus_.Carry(outbox);
  publish_traffic_.received += outbox.publications.size();
  for (const Publication& arrived : outbox.publications)
    with_.node.engine.pubsub().Deliver(arrived.channel(), arrived.message());
  for (const std::string& notice : outbox.notices) Log(LogLevel::kNotice, "{}", notice);
  for (const std::string& warning : outbox.warnings) Log(LogLevel::kWarning, "{}", warning);
  for (const auto& [meeting, outcome] : outbox.meetings) {
    if (!outcome) Log(LogLevel::kWarning, "MEET failed: {}", outcome.error().message);
    Conclude(outcome, std::move(awaiting_meeting_.extract(meeting).mapped()));
  }
  if (!outbox.seen_ip.empty() && bus_.ListensOn(outbox.seen_ip)) {
    Log(LogLevel::kNotice, "This node has moved to {}", outbox.seen_ip);
    member_.membership().MoveTo(outbox.seen_ip);
  }
}

void Cluster::Apply() {
  router_.ReviewStanding();
  if (std::exchange(applied_revision_, membership().revision()) != membership().revision()) {
    const SlotSet own_before = router_.own();
    router_.Refresh();
    routing_.ResetTraffic(router_.own() - own_before);
    exports_.Follow(membership().ledger());
    router_.ReviewFailures();
    is_rearrangement_due_ = true;
    LogSummary();
  }
  // The data cannot take a decision in the middle of a script.
  if (with_.node.engine.executor().script() != nullptr) {
    if (std::exchange(is_review_posted_, true)) return;
    return with_.node.loop.Post([this] {
      is_review_posted_ = false;
      Review();
    });
  }
  if (std::exchange(is_rearrangement_due_, false)) data_.Rearrange();
  data_.Review();
}

void Cluster::LogSummary() {
  const std::string summary = fmt::format(
      "{}, {} of {} slots covered, state {}", Counted(membership().current().nodes.size(), "node"),
      router_.covered_count(), kSlotCount, router_.IsUp() ? "ok" : "fail");
  if (std::exchange(last_summary_, summary) != summary) {
    Log(LogLevel::kNotice, "The cluster has {}", summary);
  }
}

void Cluster::OnStored(const Status& status) {
  Status outcome;
  if (status) {
    if (!store_error_.empty()) Log(LogLevel::kNotice, "The state file can be written again");
    store_error_.clear();
  } else {
    if (store_error_ != status.error().message) {
      Log(LogLevel::kWarning, "The state file is out of date: {}", status.error().message);
    }
    store_error_ = status.error().message;
    next_store_attempt_ = clock().Steady() + kStoreRetryPause;
    outcome = Fail(
        "the change holds here, but peers will not hear of it until it can be stored, "
        "which the node keeps trying: {}",
        store_error_);
  }
  Step(
      [&](Gossip& /*gossip*/, SteadyTime /*now*/) { member_.OnStored(static_cast<bool>(status)); });

  const auto end =
      status ? awaiting_store_.upper_bound(membership().stored_revision()) : awaiting_store_.end();
  for (auto waiting = awaiting_store_.begin(); waiting != end;) {
    with_.node.loop.Post([outcome, done = std::move(waiting->second)] { done(outcome); });
    waiting = awaiting_store_.erase(waiting);
  }
}

}  // namespace shoal::cluster
