#include "node/replication/upstream.h"

#include "common/base/log.h"
#include "common/base/text.h"
#include "common/net/tls.h"

namespace shoal {
namespace {

constexpr Milliseconds kFirstRetryPause{50};
constexpr Milliseconds kLongestRetryPause{1000};
// A primary that denies INFO has to take a snapshot for each refusal.
constexpr Milliseconds kCostlyRetryPause{60'000};
constexpr Seconds kAcknowledgementPause{1};
constexpr size_t kMostMilestones = 64;

}  // namespace

Upstream::Upstream(const ReplicationSurroundings& surroundings, Replicas& replicas,
                   Dialling dialling)
    : with_(surroundings), replicas_(replicas), dialling_(std::move(dialling)) {
  with_.engine.dispatcher().Observe({.on_served = std::bind_front(&Upstream::OnServed, this),
                                     .on_garbled = std::bind_front(&Upstream::OnGarbled, this)});
  with_.engine.clients().OnSessionEnd([this](Client& client) {
    if (&client != link_) return;
    Log(LogLevel::kWarning, "The link to the primary is lost");
    client.state = Client::State::kDropped;
    NoteLoss();
  });
}

std::string_view Upstream::state_name() const {
  if (is_linked()) return "connected";
  if (!attempt_) return "connect";
  if (full_sync() != nullptr) return "sync";
  return attempt_->stage() == SyncAttempt::Stage::kConnecting ? "connecting" : "handshake";
}

const SyncAttempt* Upstream::full_sync() const {
  return attempt_ && attempt_->stage() == SyncAttempt::Stage::kFullSync ? attempt_.get() : nullptr;
}

void Upstream::Follow(std::optional<net::Endpoint> primary,
                      std::function<void(Handover)> on_handover) {
  EndAttempt();
  Unlink();
  if (!primary) lost_at_.reset();
  primary_ = std::move(primary);
  on_handover_ = std::move(on_handover);
  accepts_any_primary_ = is_refusing_ = false;
  known_ = {};
  last_error_.clear();
  next_attempt_at_ = {};
  retry_pause_ = {};
  JudgeReads();
  with_.loop.Post([this] { Tick(); });
}

void Upstream::AcceptAnyPrimary() {
  accepts_any_primary_ = !is_linked();
  next_attempt_at_ = {};
}

void Upstream::Acknowledge() {
  if (std::exchange(is_acknowledgement_posted_, true)) return;
  with_.loop.Post([this] {
    is_acknowledgement_posted_ = false;
    if (is_linked()) SendAcknowledgement();
  });
}

void Upstream::Tick() {
  if (!primary_ || primary_->port == 0) return;
  if (!is_linked()) {
    if (!attempt_ && with_.now() >= next_attempt_at_ && !with_.keyspace.is_loading())
      StartAttempt();
    return;
  }
  if (const Seconds silence = silence_.Review(*link_, with_.now());
      silence > with_.settings.timeout) {
    Log(LogLevel::kWarning, "Closing the link to the primary, which has been silent for {} s",
        silence.count());
    return Unlink();
  }
  if (ReviewMilestones() || with_.now() - acknowledged_at_ >= kAcknowledgementPause)
    SendAcknowledgement();
}

void Upstream::JudgeReads() {
  constexpr auto kParty = Availability::Party::kLink;
  Availability& availability = with_.engine.availability();
  if (!primary_ || is_linked() || with_.settings.serves_stale_data)
    return availability.Allow(kParty);
  availability.WithholdData(
      kParty, "MASTERDOWN Link with MASTER is down and replica-serve-stale-data is set to 'no'.",
      flag::kStale);
}

void Upstream::Describe(InfoFields& fields) const {
  if (!primary_) return;
  fields.Add("master_host", primary_->host);
  fields.Add("master_port", primary_->port);
  fields.Add("master_link_status", is_linked() ? "up" : "down");
  fields.Add("master_last_io_seconds_ago", is_linked() ? silence_.Since(with_.now()).count() : -1);
  fields.Add("master_sync_in_progress", full_sync() != nullptr ? 1 : 0);
  fields.Add("slave_read_repl_offset", with_.stream.end() + open_transaction_.size() +
                                           (is_linked() ? link_->link.buffered_input().size : 0));
  fields.Add("slave_repl_offset", with_.stream.end());
  if (const SyncAttempt* sync = full_sync()) {
    const uint64_t total = sync->total_bytes();
    const uint64_t received = sync->received_bytes();
    fields.Add("master_sync_total_bytes", total);
    fields.Add("master_sync_read_bytes", received);
    fields.Add("master_sync_left_bytes", total - std::min(total, received));
    fields.Add("master_sync_perc",
               fmt::format("{:.2f}", total > 0 ? 100.0 * static_cast<double>(received) /
                                                     static_cast<double>(total)
                                               : 0));
  }
  if (!is_linked())
    fields.Add("master_link_down_since_seconds",
               lost_at_ ? WholeSeconds(with_.now() - *lost_at_) : -1);
  if (!last_error_.empty())
    fields.Add(is_refusing_ ? "master_sync_refused" : "master_link_error", last_error_);
  fields.Add("slave_priority", with_.settings.priority);
  fields.Add("slave_read_only", with_.settings.is_read_only ? 1 : 0);
  fields.Add("replica_announced", with_.settings.is_announced ? 1 : 0);
}

void Upstream::StartAttempt() {
  const Keyspace& keyspace = with_.keyspace;
  const bool has_data = !keyspace.is_empty();
  const net::TlsSettings& tls = dialling_.tls.settings();
  SyncAttempt::Request request{
      .settings = with_.settings,
      .primary = primary_.value_or(net::Endpoint()),
      .origin = {dialling_.source_ip, dialling_.tls.replication_context()},
      .own_port = tls.PortFor(tls.secures_replication, dialling_.plain_port),
      .place = with_.place,
      .position = with_.stream.position(),
      .hands_over = on_handover_ != nullptr,
      .has_data = has_data,
      // Keys of other shards' slots are not worth a broken link.
      .protects_data = keyspace.key_count() > keyspace.CountHidden() && !accepts_any_primary_ &&
                       !with_.settings.accepts_empty_primary,
      .known = known_,
      .loading = {.database_count = keyspace.database_count(),
                  .by_slot = keyspace.cluster_mode(),
                  .limits = keyspace.limits(),
                  .now = ToWallTime(with_.clock.Wall()),
                  .verifies_checksum = with_.persistence.settings().has_checksums},
  };
  const auto on_loop = [this, &loop = with_.loop,
                        number = ++attempt_count_](void (Upstream::*step)()) {
    return [=, this, &loop] {
      loop.Post([=, this] {
        if (attempt_ && number == attempt_count_) (this->*step)();
      });
    };
  };
  attempt_ = std::make_shared<SyncAttempt>(
      std::move(request),
      SyncAttempt::Events{on_loop(&Upstream::DiscardData), on_loop(&Upstream::OnAttemptEnd)});
}

void Upstream::DiscardData() {
  if (with_.keyspace.is_loading()) return;
  Log(LogLevel::kWarning,
      "Dropping the old data before the primary's is loaded: there is no memory for both");
  has_discarded_data_ = true;
  lost_at_.reset();
  replicas_.DropAll();
  with_.stream.Forget();
  with_.persistence.Discard();
}

void Upstream::OnAttemptEnd() {
  SyncAttempt::Outcome& outcome = attempt_->outcome();
  const Status linked = outcome.link ? Adopt(*outcome.link) : outcome.link.error();
  const Handover failed_handover =
      outcome.may_have_handed_over ? Handover::kUnknown : Handover::kRefused;
  if (linked) {
    known_ = {.followed = outcome.run_id};
    accepts_any_primary_ = is_refusing_ = false;
    last_error_.clear();
  } else {
    is_refusing_ = !outcome.refused.empty();
    if (is_refusing_) known_.refused = outcome.refused;
    if (std::exchange(last_error_, linked.error().message) != linked.error().message)
      Log(LogLevel::kWarning, "Cannot follow {}: {}", primary_.value_or(net::Endpoint()).ToString(),
          last_error_);
  }
  // Also after a success, so that a link that is lost at once is not made again without a pause.
  retry_pause_ = linked ? kFirstRetryPause
                        : std::clamp(retry_pause_ * 2, kFirstRetryPause, kLongestRetryPause);
  next_attempt_at_ =
      with_.now() + (is_refusing_ && outcome.run_id.empty() ? kCostlyRetryPause : retry_pause_);
  EndAttempt();
  if (const auto tell = linked ? std::exchange(on_handover_, nullptr) : on_handover_)
    tell(linked ? Handover::kDone : failed_handover);
}

void Upstream::EndAttempt() {
  if (attempt_) attempt_->CallOff();
  with_.Dispose(std::move(attempt_));
  if (std::exchange(has_discarded_data_, false)) with_.persistence.KeepEmpty();
}

Status Upstream::Adopt(SyncAttempt::Link& link) {
  const StreamPosition& position = link.position;
  if (with_.keyspace.is_loading() && !has_discarded_data_)
    return Error("the data is being reloaded");
  if (position.database >= with_.keyspace.database_count())
    return Fail("its stream is in database {}, beyond `databases`", position.database);
  link_ = dialling_.adopt(std::move(link.connection), link.early_input);
  if (link_ == nullptr) return Error("its connection cannot be watched");
  link_->role = Client::Role::kPrimary;
  link_->session = {
      .database = position.database, .replies = Client::Replies::kOff, .authenticated = true};

  if (link.image || position.history != with_.stream.history()) replicas_.DropAll();
  if (link.image) {
    Log(LogLevel::kNotice, "Following the primary after a full sync of {}",
        Counted(link.image->keys, "key"));
    has_discarded_data_ = false;
    with_.stream.StartAt(position);
    with_.persistence.Replace(std::move(*link.image));
  } else {
    Log(LogLevel::kNotice, "Following the primary from offset {} on", position.offset);
    if (position.history != with_.stream.history()) with_.stream.Rename(position.history);
  }
  silence_ = Silence(with_.now());
  milestones_.clear();
  durable_.reset();
  JudgeReads();
  SendAcknowledgement();
  if (on_link_change_) with_.loop.Post(on_link_change_);
  return {};
}

// The offset moves by whole transactions, so that one which is cut off is sent again.
void Upstream::OnServed(std::string_view request) {
  if (!is_linked()) return;
  if (request.front() != '*' && !Trim(request).empty())
    return OnGarbled("a command is not an array");
  if (!link_->session.transaction && open_transaction_.empty())
    return with_.stream.Relay(request, link_->session.database);
  open_transaction_ += request;
  if (!link_->session.transaction)
    with_.stream.Relay(std::exchange(open_transaction_, ""), link_->session.database);
}

// The same bytes would come again, and what went before them cannot be trusted.
void Upstream::OnGarbled(std::string_view cause) {
  if (!is_linked()) return;
  last_error_ = fmt::format("its stream makes no sense at offset {}: {}", with_.stream.end(),
                            Printable(cause));
  Log(LogLevel::kWarning, "Asking the primary for a full sync, since {}", last_error_);
  Unlink();
  replicas_.DropAll();
  with_.stream.Forget();
}

void Upstream::Unlink() {
  if (!is_linked()) return;
  link_->Drop();
  NoteLoss();
}

void Upstream::NoteLoss() {
  link_ = nullptr;
  open_transaction_.clear();
  lost_at_ = with_.now();
  if (on_link_change_) with_.loop.Post(on_link_change_);
  JudgeReads();
  with_.loop.Post([this] { Tick(); });
}

void Upstream::SendAcknowledgement() {
  ReviewMilestones();
  acknowledged_at_ = with_.now();
  std::vector<std::string> words{"REPLCONF", "ACK", std::to_string(with_.stream.end())};
  if (durable_) words.insert(words.end(), {"FACK", std::to_string(*durable_)});
  link_->Replier().Bulks(words);
  link_->link.Wake();
}

// Tells whether more of the stream has become durable.
bool Upstream::ReviewMilestones() {
  const AppendOnlyFile& aof = with_.persistence.aof();
  if (aof.is_off()) {
    milestones_.clear();
    durable_.reset();
    return false;
  }
  if (milestones_.size() == kMostMilestones) milestones_.pop_back();
  milestones_.push_back({with_.engine.gate().end(), with_.stream.end()});
  const std::optional<int64_t> before = durable_;
  for (; !milestones_.empty() && aof.IsDurable(milestones_.front().in_log); milestones_.pop_front())
    durable_ = milestones_.front().offset;
  return durable_ != before;
}

}  // namespace shoal
