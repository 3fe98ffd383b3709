#include "node/replication/replicas.h"

#include "common/base/log.h"
#include "node/engine/call.h"

namespace shoal {
namespace {

using Stage = Replica::Stage;

constexpr Milliseconds kTickPause{100};
constexpr Milliseconds kTickPauseInSync{10};

std::string_view NameOf(Stage stage) {
  if (stage == Stage::kAwaitingSnapshot) return "wait_bgsave";
  return stage == Stage::kReceivingImage ? "send_bulk" : "online";
}

}  // namespace

Replicas::Replicas(const ReplicationSurroundings& surroundings)
    : with_(surroundings), full_syncs_(surroundings, replicas_) {
  with_.stream.OnGrowth([this](size_t size) { OnGrowth(size); });
  with_.engine.clients().OnSessionEnd([this](Client& client) { Forget(client); });
  with_.engine.info().Add(Info::Section::kStats, [this](InfoFields& fields) {
    fields.Add("sync_full", statistics_.full_syncs);
    fields.Add("sync_partial_ok", statistics_.continued);
    fields.Add("sync_partial_err", statistics_.not_continued);
  });
  // A block more, since its ends fall anywhere in theirs.
  const auto usual = [this] {
    return std::min(with_.stream.backlog().allocated(),
                    static_cast<size_t>(with_.settings.backlog_size) + Backlog::kBlockSize);
  };
  MemoryLimit& memory = with_.keyspace.memory();
  memory.Track(MemoryLimit::Overhead::kBacklog, usual);
  memory.Track(MemoryLimit::Overhead::kReplicas,
               [this, usual] { return with_.stream.backlog().allocated() - usual(); });
  with_.engine.info().OnReset([this] { statistics_ = {}; });
}

void Replicas::Admit(Call& call, const std::optional<StreamPosition>& position) {
  Client& client = call.client;
  Replica& replica =
      replicas_.try_emplace(client.id, with_, client, IntroductionOf(client)).first->second;
  client.role = Client::Role::kReplica;
  client.session.replies = Client::Replies::kOff;
  replica.acknowledges = position.has_value();
  if (replicas_.size() == 1) last_ping_at_ = with_.now();

  if (position && !replica.said.wants_only_image &&
      with_.stream.CanContinue(position->history, position->offset)) {
    ++statistics_.continued;
    call.reply.Simple(replica.said.knows_renaming ? "CONTINUE " + with_.stream.history()
                                                  : "CONTINUE");
    replica.stage = Stage::kFed;
    replica.next = position->offset;
    client.feed = &replica;
    Log(LogLevel::kNotice, "Replica {} continues, {} behind", replica.address().ToString(),
        FormatByteCount(replica.size()));
    return JudgeWrites();
  }

  ++statistics_.full_syncs;
  const bool had_asked = position && IsHistoryId(position->history);
  if (had_asked) ++statistics_.not_continued;
  Log(LogLevel::kNotice, "Replica {} needs a full sync{}", replica.address().ToString(),
      had_asked ? fmt::format(": it is at {} of {}, and the backlog has {} to {} of {}",
                              position->offset, position->history, with_.stream.backlog().start(),
                              with_.stream.end(), with_.stream.history())
                : "");
  full_syncs_.Begin(replica);
}

void Replicas::Acknowledge(const Client& client, int64_t offset, std::optional<int64_t> durable) {
  const auto found = replicas_.find(client.id);
  if (found == replicas_.end() || found->second.stage == Stage::kAwaitingSnapshot) return;
  Replica& replica = found->second;
  replica.acknowledged = std::max(replica.acknowledged.value_or(0), offset);
  replica.durable = durable;
  replica.acknowledged_at = with_.now();
  full_syncs_.OnAcknowledged(replica);
  JudgeWrites();
  with_.engine.blocking().EndSatisfiedWaits();
  on_acknowledged_();
}

void Replicas::RequestAcknowledgements() {
  if (replicas_.empty() || std::exchange(is_request_posted_, true)) return;
  with_.loop.Post([this] {
    is_request_posted_ = false;
    if (!with_.engine.is_paused() && !with_.engine.availability().is_frozen())
      with_.stream.Say({"REPLCONF", "GETACK", "*"});
  });
}

size_t Replicas::CountAt(int64_t offset, bool durably) const {
  return std::ranges::count_if(replicas_, [&](const auto& listed) {
    const Replica& replica = listed.second;
    return !replica.client.is_closing() &&
           (durably ? replica.durable : replica.acknowledged) >= offset;
  });
}

bool Replicas::HaveAllReached(int64_t offset) const {
  return std::ranges::all_of(replicas_, [&](const auto& listed) {
    const Replica& replica = listed.second;
    return !replica.is_copy() || replica.client.is_closing() || replica.acknowledged >= offset;
  });
}

void Replicas::DropAll() {
  for (auto& [id, replica] : replicas_) replica.client.Drop();
  replicas_.clear();
}

void Replicas::DropThoseInSync() {
  for (auto& [id, replica] : replicas_) {
    if (!replica.is_online()) replica.client.Drop();
  }
}

Microseconds Replicas::Tick() {
  full_syncs_.Tick();
  DropSilent();
  Ping();
  TrimBacklog();
  ReviewBacklog();
  JudgeWrites();
  const bool has_sync = std::ranges::any_of(
      replicas_, [](const auto& listed) { return listed.second.stage != Stage::kFed; });
  return has_sync ? kTickPauseInSync : kTickPause;
}

void Replicas::JudgeWrites() {
  Availability& availability = with_.engine.availability();
  const ReplicationSettings& settings = with_.settings;
  if (is_primary() && settings.most_lag > Seconds(0) && CountGood() < settings.least_replicas)
    return availability.RefuseWrites(Availability::Party::kReplicas,
                                     "NOREPLICAS Not enough good replicas to write.");
  full_syncs_.is_overrun() ? availability.DelayWrites(Availability::Party::kReplicas)
                           : availability.Allow(Availability::Party::kReplicas);
}

void Replicas::Describe(InfoFields& fields) const {
  fields.Add("connected_slaves", replicas_.size());
  if (with_.settings.least_replicas > 0 && with_.settings.most_lag > Seconds(0))
    fields.Add("min_slaves_good_slaves", CountGood());
  size_t number = 0;
  for (const auto& [id, replica] : replicas_) {
    const auto [host, port] = replica.address();
    fields.Add(fmt::format("slave{}", number++),
               fmt::format("ip={},port={},state={},offset={},lag={}", host, port,
                           NameOf(replica.stage), replica.acknowledged.value_or(0),
                           replica.is_online() ? replica.lag().count() : 0));
  }
}

void Replicas::OnGrowth(size_t size) {
  for (auto& [id, replica] : replicas_) {
    if (size > replica.largest_write || replica.next >= replica.largest_write_end) {
      replica.largest_write = size;
      replica.largest_write_end = with_.stream.end();
    }
    if (replica.stage == Stage::kFed) {
      replica.client.link.Wake();
    } else if (replica.size() >= Backlog::kBlockSize) {
      FullSyncs::Pump(replica);
      JudgeWrites();
    }
  }
  TrimBacklog();
}

void Replicas::TrimBacklog() {
  int64_t needed_from = with_.stream.end() - with_.settings.backlog_size;
  for (const auto& [id, replica] : replicas_)
    needed_from = std::min(needed_from, replica.next.value_or(needed_from));
  with_.stream.backlog().DropBefore(needed_from);
}

void Replicas::Forget(Client& client) {
  introductions_.erase(client.id);
  const auto found = replicas_.find(client.id);
  if (found == replicas_.end()) return;
  Log(LogLevel::kNotice, "Replica {} has gone", found->second.address().ToString());
  client.state = Client::State::kDropped;
  replicas_.erase(found);
  JudgeWrites();
}

void Replicas::DropSilent() {
  for (auto& [id, replica] : replicas_) {
    const Seconds silence = replica.silence.Review(replica.client, with_.now());
    if (!replica.is_online() || !replica.acknowledges || silence <= with_.settings.timeout ||
        replica.client.is_closing())
      continue;
    Log(LogLevel::kWarning, "Closing replica {}, which has been silent for {} s",
        replica.address().ToString(), silence.count());
    replica.client.Drop();
  }
}

// Not while writes are frozen: a replica must be able to catch up with an offset that stands still.
void Replicas::Ping() {
  if (replicas_.empty() || with_.now() - last_ping_at_ < with_.settings.ping_period ||
      with_.engine.availability().is_frozen() || with_.keyspace.is_loading())
    return;
  last_ping_at_ = with_.now();
  with_.stream.Say({"PING"});
}

void Replicas::ReviewBacklog() {
  if (!replicas_.empty() || !with_.stream.is_kept() || with_.engine.availability().is_frozen())
    last_needed_backlog_at_ = with_.now();
  const Seconds lifetime = with_.settings.backlog_lifetime;
  if (lifetime == Seconds(0) ||
      WholeSeconds(with_.now() - last_needed_backlog_at_) < lifetime.count())
    return;
  Log(LogLevel::kNotice, "Dropping the backlog after {} s without a replica", lifetime.count());
  with_.stream.Forget();
}

size_t Replicas::CountGood() const {
  return std::ranges::count_if(replicas_, [&](const auto& listed) {
    const Replica& replica = listed.second;
    return replica.is_copy() && replica.is_online() && replica.lag() <= with_.settings.most_lag;
  });
}

}  // namespace shoal
