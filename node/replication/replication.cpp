#include "node/replication/replication.h"

#include "common/base/log.h"
#include "common/base/text.h"

namespace shoal {
namespace {

// A replica that has been away for longer is not waited for after a restart.
constexpr std::chrono::hours kReplicaMemory{1};
constexpr size_t kMostReplicasRemembered = 1024;

std::string Spell(const StreamPosition& position) {
  return fmt::format("{} {}", position.history, position.offset);
}

}  // namespace

Replication::Replication(const Parts& parts, Dialling dialling)
    : all_settings_(parts.all_settings),
      stream_(parts.keyspace.effects(), parts.engine.gate()),
      with_{parts.loop,        parts.engine,   parts.keyspace,
            parts.persistence, parts.settings, parts.clock,
            stream_,           reaper_,        place_},
      store_(parts.loop, parts.settings.state_file.empty() ? parts.usual_state_file
                                                           : parts.settings.state_file),
      replicas_(with_),
      upstream_(with_, replicas_, std::move(dialling)),
      guard_(with_, [this] { BeginToServe(); }),
      failover_(with_, replicas_, std::bind_front(&Replication::HandOver, this)),
      waits_(with_, replicas_),
      local_expiry_(with_) {
  AddCommands();
  with_.engine.info().Add(Info::Section::kReplication,
                          [this](InfoFields& fields) { Describe(fields); });
  with_.persistence.dump().NoteBy([this] { return stream_.Notes(); });
  replicas_.OnAcknowledged([this] { failover_.Review(); });
  with_.loop.Repeat([this] { return Tick(); });
  for (const std::string_view name : {"replica-read-only", "replica-serve-stale-data",
                                      "min-replicas-to-write", "min-replicas-max-lag"}) {
    all_settings_.OnChange(name, [this] {
      ApplyRole();
      return Status();
    });
  }
}

Status Replication::Open() {
  Result<Remembered> remembered = store_.Open();
  if (!remembered) return remembered.error();
  remembered_ = std::move(*remembered);
  std::optional<net::Endpoint> primary = with_.settings.primary;
  started_with_ = SpellPrimary(primary);
  configured_ = {started_with_};

  std::optional<Remembered::Role>& role = remembered_.role;
  if (role && (!role->configured.contains(started_with_) || with_.keyspace.cluster_mode())) {
    Log(LogLevel::kNotice,
        "Forgetting the role that a failover gave this node, since its settings have changed");
    role.reset();
  }
  if (role && role->primary != primary) {
    Log(LogLevel::kNotice,
        "Taking the role that a failover gave this node, not that of `replicaof`");
    primary = role->primary;
  }
  if (role) configured_ = role->configured;
  ChangeRole(primary, Memory::kAsBefore);
  if (primary) upstream_.Recall(remembered_.primary);
  return {};
}

bool Replication::is_replicated() const {
  return upstream_.primary() || stream_.is_kept() || !remembered_.replicas.empty();
}

void Replication::OnLoaded(const Loader::Outcome& loaded) {
  const std::optional<StreamPosition> position = StreamPosition::Of(loaded.notes);
  if (std::exchange(has_loaded_, true)) {
    // The data has been reloaded. Unless it is the same, nobody can continue from here.
    const bool is_same =
        !loaded.has_replaced_data || !loaded.aof_sizes.empty() ||
        (position && position->history == stream_.history() && position->offset == stream_.end());
    if (is_same || !stream_.is_kept()) return;
    replicas_.DropAll();
    upstream_.Follow(upstream_.primary());
    return stream_.Forget();
  }

  if (position) stream_.StartAt(*position);
  if (upstream_.primary()) return upstream_.Tick();
  const bool has_every_write = loaded.aof_sizes.empty()
                                   ? position && Spell(*position) == remembered_.stopped_at
                                   : remembered_.has_whole_aof;
  // So that they are waited for again if this run ends before they are back.
  for (const std::string& replica : remembered_.replicas)
    replicas_seen_at_[replica] = with_.now() - kReplicaMemory + with_.settings.timeout;
  guard_.Begin(has_every_write ? Remembered() : remembered_);
  ApplyRole();
}

Result<bool> Replication::Follow(const std::optional<net::Endpoint>& primary, Memory memory) {
  if (with_.keyspace.cluster_mode()) return Error("REPLICAOF not allowed in cluster mode.");
  if (failover_.is_under_way()) return Error("REPLICAOF not allowed while failing over.");
  if (with_.keyspace.is_loading()) return Error("the node is loading its data");

  const bool changes = primary != upstream_.primary();
  if (guard_.is_on()) {
    guard_.Lift();
    if (!primary) BeginToServe();
  }
  if (changes) ChangeRole(primary, memory);
  if (memory == Memory::kRemember) remembered_.role = {primary, configured_};
  upstream_.AcceptAnyPrimary();
  Remember();
  return changes;
}

void Replication::TakePlace(const ShardPlace& place) {
  const std::optional<ShardPlace> before = std::exchange(place_, place);
  if (!has_loaded_) remembered_.replicas = place.mates;
  const bool has_new_shard = before && before->shard != place.shard;
  const bool has_new_primary = has_new_shard || (before && before->primary != place.primary);

  if (guard_.is_on() && place.primary_address) guard_.Lift();
  guard_.KeepOnly(place.mates);
  if (has_new_primary || place.primary_address != upstream_.primary()) {
    const Acquaintance known = before ? upstream_.acquaintance() : remembered_.primary;
    // A primary that has restarted, and only then hears of its successor, can still continue.
    if (!upstream_.primary() && place.primary_address) stream_.Retract();
    ChangeRole(place.primary_address, Memory::kAsBefore);
    if (!has_new_primary) upstream_.Recall(known);
  }
  if (has_new_shard) {
    replicas_.DropAll();
    stream_.Forget();
    // Or they could pass for a copy of the new shard's.
    if (with_.keyspace.key_count() > 0 && !with_.keyspace.is_loading())
      with_.persistence.KeepEmpty();
  }
  Remember();
}

void Replication::AwaitReplicas(Seconds patience, const std::function<void()>& done) {
  replicas_.DropThoseInSync();
  const int64_t offset = stream_.end();
  if (!replicas_.HaveAllReached(offset)) stream_.Say({"REPLCONF", "GETACK", "*"});
  PollReplicas(offset, with_.now() + patience, done);
}

void Replication::NoteFinalDump() {
  Remember();
  has_stopped_ = true;
  const std::optional<StreamPosition> position = stream_.position();
  if (!position || guard_.is_on() || remembered_.replicas.empty()) return;
  remembered_.stopped_at = Spell(*position);
  store_.Store(remembered_);
}

void Replication::NoteRewrite() {
  configured_ = {started_with_, SpellPrimary(upstream_.primary())};
  if (remembered_.role) remembered_.role->configured = configured_;
  Remember();
}

void Replication::PollReplicas(int64_t offset, SteadyTime end, const std::function<void()>& done) {
  constexpr Milliseconds kPause{2};
  if (replicas_.HaveAllReached(offset)) return done();
  if (with_.now() < end)
    return with_.loop.RunAfter(kPause, [=, this] { PollReplicas(offset, end, done); });
  Log(LogLevel::kWarning, "Not waiting any longer for the replicas that lag");
  done();
}

void Replication::ChangeRole(const std::optional<net::Endpoint>& primary, Memory memory,
                             std::function<void(Upstream::Handover)> on_handover) {
  const bool was_replica = upstream_.primary().has_value();
  upstream_.Follow(primary, std::move(on_handover));
  if (primary) {
    Log(LogLevel::kNotice, "This node is a replica of {}", primary->ToString());
  } else if (was_replica) {
    Log(LogLevel::kNotice, "This node is a primary, from offset {} on", stream_.end());
    stream_.TakeOver();
    replicas_.DropAll();
  }
  ApplyRole();
  if (primary && !was_replica) {
    with_.engine.blocking().DismissAll(
        "UNBLOCKED force unblock from blocking operation, instance state changed (master -> "
        "replica?)");
  }

  if (primary != with_.settings.primary && !place_) {
    const std::string words = SpellPrimary(primary);
    SHOAL_CHECK(all_settings_.Change(std::array{config::Settings::Pair("replicaof", words)},
                                     config::Changes::kAtStartOnly));
  }
  if (memory == Memory::kRemember || remembered_.role) remembered_.role = {primary, configured_};
  Remember();
}

// Without a successor, the handover is taken back.
void Replication::HandOver(const std::optional<net::Endpoint>& successor,
                           std::function<void(Upstream::Handover)> on_handover) {
  if (successor) {
    role_before_failover_ = remembered_.role;
  } else {
    remembered_.role = role_before_failover_;
  }
  ChangeRole(successor, successor ? Memory::kRemember : Memory::kAsBefore, std::move(on_handover));
}

// What it writes from now on is not what it wrote before the restart.
void Replication::BeginToServe() {
  stream_.TakeOver();
  ApplyRole();
  Remember();
}

void Replication::ApplyRole() {
  const bool is_replica = upstream_.primary().has_value();
  Availability& availability = with_.engine.availability();
  availability.set_replica(is_replica);
  if (is_replica && with_.settings.is_read_only) {
    availability.RefuseWrites(Availability::Party::kReadOnly,
                              "READONLY You can't write against a read only replica.");
  } else {
    availability.Allow(Availability::Party::kReadOnly);
  }
  stream_.set_source_of_effects(!is_replica && !guard_.is_on());
  replicas_.JudgeWrites();
  upstream_.JudgeReads();
  local_expiry_.Review();
}

void Replication::Remember() {
  if (!has_loaded_ || has_stopped_) return;
  // While the guard is on, the file still has to say whom to wait for.
  if (!guard_.is_on()) RememberReplicas();
  remembered_.primary = upstream_.acquaintance();
  store_.Store(remembered_);
}

void Replication::RememberReplicas() {
  const SteadyTime now = with_.now();
  for (const auto& [id, replica] : replicas_.all()) {
    const std::string address = replica.address().ToString();
    const bool fits =
        replicas_seen_at_.size() < kMostReplicasRemembered || replicas_seen_at_.contains(address);
    if (replica.is_copy() && fits) replicas_seen_at_[address] = now;
  }
  std::erase_if(replicas_seen_at_, [&](const auto& seen) {
    return upstream_.primary() || now - seen.second > kReplicaMemory;
  });

  remembered_ = {.role = remembered_.role};
  for (const auto& [address, time] : replicas_seen_at_) remembered_.replicas.insert(address);
  // Also as a replica, which may be the primary by the time that it restarts.
  if (place_) remembered_.replicas = place_->mates;
  if (!remembered_.replicas.empty()) {
    remembered_.histories = {stream_.history(), stream_.earlier_history()};
    remembered_.has_whole_aof = with_.persistence.aof().is_whole();
  }
}

Microseconds Replication::Tick() {
  guard_.Tick();
  failover_.Review();
  upstream_.Tick();
  const Microseconds pause = replicas_.Tick();
  Remember();
  return local_expiry_.ExpireSome() ? Keyspace::kDutyStep : pause;
}

}  // namespace shoal
