#include "node/cluster/cluster.h"

#include "common/base/log.h"
#include "node/engine/pubsub.h"
#include "node/keyspace/keyspace.h"

namespace shoal::cluster {
namespace {

constexpr Seconds kStoreRetryPause{1};
constexpr Seconds kDropWarningPause{60};
// Keys dropped between two looks at the clock.
constexpr size_t kDropBatch = 64;

}  // namespace

Result<std::unique_ptr<Cluster>> Cluster::Start(const Surroundings& surroundings) {
  const ClusterSettings& settings = surroundings.settings;
  const auto bus_port = settings.BusPortBeside(surroundings.port);
  if (!bus_port) return bus_port.error();
  const NodeAddress address{
      .ip = settings.announced_ip,
      .port = settings.announced_port != 0 ? settings.announced_port : surroundings.port,
      .bus_port = settings.announced_bus_port != 0 ? settings.announced_bus_port : *bus_port,
      .admin_port = surroundings.admin_port};

  auto store = std::make_unique<StateStore>(surroundings.loop, settings.state_file);
  auto saved = store->Open(address);
  if (!saved) return saved.error();

  std::unique_ptr<Cluster> cluster(
      new Cluster(surroundings, std::move(store), std::move(*saved), address));
  if (const Status listening = cluster->bus_.Listen(*bus_port); !listening) {
    return Fail("cluster bus (`cluster-port`): {}", listening.error().message);
  }
  Log(LogLevel::kNotice, "This is node {}, with its bus on port {}",
      cluster->membership_.myself().ToString(), *bus_port);
  if (settings.announced_ip.empty()) cluster->CheckLearntIp();
  cluster->OnTopologyChanged();
  return cluster;
}

Cluster::Cluster(const Surroundings& surroundings, std::unique_ptr<StateStore> store,
                 SavedState saved, const NodeAddress& address)
    : loop_(surroundings.loop),
      clock_(surroundings.clock),
      keyspace_(surroundings.keyspace),
      pubsub_(surroundings.pubsub),
      store_(std::move(store)),
      membership_(std::move(saved), address),
      gossip_(membership_, surroundings.settings.node_timeout),
      router_(membership_, surroundings.settings),
      bus_(loop_, gossip_, surroundings.settings, surroundings.policy, clock_,
           [this] { Settle(); }) {
  router_.set_caught_up(gossip_.is_caught_up());
  pubsub_.RelayBy(std::bind_front(&Cluster::Relay, this));
  loop_.Repeat([this] {
    gossip_.Tick(clock_.Steady());
    Settle();
    return Gossip::kTickPeriod;
  });
  loop_.Repeat([this] { return DropLostKeys(); });
}

void Cluster::CheckLearntIp() {
  const std::string& ip = membership_.own_ip();
  if (ip.empty() || bus_.ListensOn(ip)) return;
  membership_.NoteMove();
  Log(LogLevel::kWarning,
      "Peers and clients are sent to {}, where this node does not listen. If it has moved, a "
      "CLUSTER MEET between it and any member mends that; behind NAT, set cluster-announce-ip",
      ip);
}

Status Cluster::Meet(net::Endpoint bus_address, Gossip::Patience patience, Done done,
                     std::string own_ip) {
  if (awaiting_meeting_.size() >= kMeetingLimit) {
    return Fail("{} MEETs are under way already", kMeetingLimit);
  }
  awaiting_meeting_[gossip_.Meet(std::move(bus_address), patience, clock_.Steady(),
                                 std::move(own_ip))] = std::move(done);
  Settle();
  return {};
}

Status Cluster::AddSlots(const SlotSet& slots, Done done) {
  Status change = membership_.AddSlots(slots);
  Conclude(change, std::move(done));
  Settle();
  return change;
}

Status Cluster::DeleteSlots(const SlotSet& slots, Done done) {
  Status change = membership_.DeleteSlots(slots);
  Conclude(change, std::move(done));
  Settle();
  return change;
}

void Cluster::Relay(std::string_view channel, std::string_view message) {
  const size_t peers = membership_.current().nodes.size() - 1;
  size_t sent = 0;
  if (peers > 0 && channel.size() + message.size() <= Publication::kSizeLimit) {
    const Publication publication{std::string(channel).append(message), channel.size()};
    const auto frames = std::make_shared<std::vector<std::string>>(publication.ToFrames());
    sent = std::ranges::count_if(gossip_.LinksToPeers(),
                                 [&](LinkId id) { return bus_.Publish(id, frames); });
  }
  publish_traffic_.sent += sent;
  if (sent >= peers) return;
  publish_traffic_.dropped += peers - sent;
  if (clock_.Steady() < next_drop_warning_) return;
  next_drop_warning_ = clock_.Steady() + kDropWarningPause;
  Log(LogLevel::kWarning, "Published messages are not reaching {}, unlinked or too far behind",
      Counted(peers - sent, "node"));
}

void Cluster::Conclude(const Status& change, Done done) {
  if (change && membership_.stored_revision() < membership_.revision()) {
    awaiting_store_.emplace(membership_.revision(), std::move(done));
  } else {
    loop_.Post([change, done = std::move(done)] { done(change); });
  }
}

void Cluster::Settle() {
  const Outbox outbox = gossip_.TakeOutbox();
  bus_.Carry(outbox);
  publish_traffic_.received += outbox.publications.size();
  for (const Publication& arrived : outbox.publications)
    pubsub_.Deliver(arrived.channel(), arrived.message());
  for (const std::string& warning : outbox.warnings) Log(LogLevel::kWarning, "{}", warning);
  for (const auto& [meeting, outcome] : outbox.meetings) {
    if (!outcome) Log(LogLevel::kWarning, "MEET failed: {}", outcome.error().message);
    Conclude(outcome, std::move(awaiting_meeting_.extract(meeting).mapped()));
  }

  if (applied_revision_ != membership_.revision()) OnTopologyChanged();
  if (gossip_.is_caught_up() && !router_.is_caught_up()) {
    router_.set_caught_up(true);
    LogSummary();
  }
  if (clock_.Steady() < next_store_attempt_) return;
  if (auto contents = membership_.BeginStore()) {
    store_->Write(std::move(*contents), [this](const Status& status) { OnStored(status); });
  }
}

void Cluster::LogSummary() {
  const std::string summary = fmt::format(
      "{}, {} of {} slots covered, state {}", Counted(membership_.current().nodes.size(), "node"),
      router_.covered_count(), kSlotCount, router_.IsUp() ? "ok" : "fail");
  if (std::exchange(last_summary_, summary) != summary) {
    Log(LogLevel::kNotice, "The cluster has {}", summary);
  }
}

void Cluster::OnTopologyChanged() {
  applied_revision_ = membership_.revision();
  router_.Refresh();
  LogSummary();
  FindLostKeys();
}

void Cluster::FindLostKeys() {
  const bool was_dropping = !lost_slots_.empty();
  const SlotSet foreign = router_.foreign();
  lost_slots_.clear();
  for (size_t number = 0; number < kSlotCount; ++number) {
    const Slot slot = Slot::Wrapping(number);
    if (foreign.Contains(slot) && keyspace_[0].store().CountIn(slot) > 0)
      lost_slots_.push_back(slot);
  }
  if (!was_dropping && !lost_slots_.empty()) {
    Log(LogLevel::kWarning, "Dropping the keys of {} that another shard now owns",
        Counted(lost_slots_.size(), "slot"));
  }
}

void Cluster::OnStored(const Status& status) {
  membership_.EndStore(static_cast<bool>(status));
  Status outcome;
  auto end = awaiting_store_.upper_bound(membership_.stored_revision());
  if (status) {
    if (!store_error_.empty()) Log(LogLevel::kNotice, "The state file can be written again");
    store_error_.clear();
  } else {
    if (store_error_ != status.error().message) {
      Log(LogLevel::kWarning, "The state file is out of date: {}", status.error().message);
    }
    store_error_ = status.error().message;
    next_store_attempt_ = clock_.Steady() + kStoreRetryPause;
    outcome = Fail(
        "the change holds here, but peers will not hear of it until it can be stored, "
        "which the node keeps trying: {}",
        store_error_);
    end = awaiting_store_.end();
  }

  for (auto waiting = awaiting_store_.begin(); waiting != end;) {
    loop_.Post([outcome, done = std::move(waiting->second)] { done(outcome); });
    waiting = awaiting_store_.erase(waiting);
  }
  gossip_.Tick(clock_.Steady());
  Settle();
}

// Left in place, such keys would come back to life if the slot ever returned.
Microseconds Cluster::DropLostKeys() {
  const SteadyTime end = clock_.Steady() + Keyspace::kDutyStep;
  while (!lost_slots_.empty() && !keyspace_.is_loading()) {
    const size_t dropped = keyspace_[0].RemoveFrom(lost_slots_.back(), kDropBatch);
    const bool is_emptied = keyspace_[0].store().CountIn(lost_slots_.back()) == 0;
    if (is_emptied) lost_slots_.pop_back();
    const bool waits_for_snapshot = dropped == 0 && !is_emptied;
    if (waits_for_snapshot || clock_.Steady() >= end) return Keyspace::kDutyStep;
  }
  return Gossip::kTickPeriod;
}

}  // namespace shoal::cluster
