// The replica's side: keeps a link to the primary, and makes a new one whenever that is lost. While
// it is up the primary is a client like any other, whose commands are never refused or answered.
#pragma once

#include <deque>
#include <functional>
#include <memory>
#include "node/replication/replicas.h"
#include "node/replication/sync_attempt.h"

namespace shoal {

// How the node is known to others, and its way into the loop.
struct Dialling {
  uint16_t plain_port;
  const std::string& source_ip;
  const net::Tls& tls;
  // Null if the connection cannot be served.
  std::function<Client*(net::Accepted, std::string_view early_input)> adopt;
};

class Upstream : Pinned {
 public:
  enum class Handover : uint8_t { kDone, kRefused, kUnknown };

  Upstream(const ReplicationSurroundings& surroundings, Replicas& replicas, Dialling dialling);

  const std::optional<net::Endpoint>& primary() const { return primary_; }
  bool is_linked() const { return link_ != nullptr; }
  // For how much longer than between two pings the link has been silent.
  Seconds overdue_by() const {
    return std::max(silence_.Since(with_.now()) - with_.settings.ping_period, Seconds(0));
  }
  // As ROLE gives it.
  std::string_view state_name() const;
  // Why there is no link; empty if there is, or nothing has failed yet.
  const std::string& last_error() const { return last_error_; }
  // Null unless a full sync is under way.
  const SyncAttempt* full_sync() const;

  // None to follow nobody. If there is `on_handover`, the peer is asked to become the primary, and
  // that is told the outcome of each attempt until one is done or refused.
  void Follow(std::optional<net::Endpoint> primary,
              std::function<void(Handover)> on_handover = nullptr);
  // Runs on the loop, after the link has come up or been lost.
  void OnLinkChange(std::function<void()> react) { on_link_change_ = std::move(react); }

  const Acquaintance& acquaintance() const { return known_; }
  void Recall(Acquaintance known) { known_ = std::move(known); }
  // The next sync may replace the data with none.
  void AcceptAnyPrimary();

  // Soon.
  void Acknowledge();
  void Tick();
  void JudgeReads();
  void Describe(InfoFields& fields) const;

 private:
  // The AOF holds the stream up to `offset` once it is durable up to `in_log`.
  struct Milestone {
    uint64_t in_log;
    int64_t offset;
  };

  void StartAttempt();
  void DiscardData();
  void OnAttemptEnd();
  void EndAttempt();
  Status Adopt(SyncAttempt::Link& link);
  void OnServed(std::string_view request);
  void OnGarbled(std::string_view cause);
  void Unlink();
  void NoteLoss();
  void SendAcknowledgement();
  bool ReviewMilestones();

  ReplicationSurroundings with_;
  Replicas& replicas_;
  Dialling dialling_;

  std::optional<net::Endpoint> primary_;
  std::function<void(Handover)> on_handover_;
  std::function<void()> on_link_change_;
  bool accepts_any_primary_ = false;
  Acquaintance known_;

  std::shared_ptr<SyncAttempt> attempt_;
  uint64_t attempt_count_ = 0;
  bool has_discarded_data_ = false;
  SteadyTime next_attempt_at_;
  Milliseconds retry_pause_{};
  std::string last_error_;
  bool is_refusing_ = false;

  Client* link_ = nullptr;
  std::string open_transaction_;  // Its bytes so far.
  Silence silence_{SteadyTime()};
  std::optional<SteadyTime> lost_at_;  // None if this data has had no link.
  SteadyTime acknowledged_at_;
  bool is_acknowledgement_posted_ = false;
  std::deque<Milestone> milestones_;
  std::optional<int64_t> durable_;
};

}  // namespace shoal
