// The processes that a group is made of, as one sentinel sees them. An instance keeps its links up
// and records what it hears; what follows from that is for its Group to say.
#pragma once

#include <optional>
#include <set>
#include <string>

#include "sentinel/core/link.h"
#include "sentinel/core/state.h"

namespace shoal::sentinel {

class Group;

inline constexpr Seconds kHelloPeriod{2};
inline constexpr Seconds kInfoPeriod{1};

class Instance : Pinned {
 public:
  virtual ~Instance() = default;

  const net::Endpoint& address() const { return address_; }
  const Link& link() const { return link_; }
  // Since the first sign of trouble that no good reply to PING has followed.
  Milliseconds SilentFor() const;
  bool IsSilent() const;
  bool IsGone() const;
  bool Answers() const { return !IsSilent() && !IsGone(); }
  SteadyTime ping_answered_at() const { return ping_answered_at_; }
  SteadyTime ping_accepted_at() const { return ping_accepted_at_; }

  bool is_down() const { return down_since.has_value(); }
  bool IsReachable() const { return !is_down() && link_.is_open(); }
  void SayHelloSoon() { next_hello_at_ = {}; }

  // Subjectively down, which its group decides.
  std::optional<SteadyTime> down_since;

 protected:
  Instance(Group& group, net::Endpoint address);

  void KeepInTouch();
  void Maintain(Link& link) const;
  void SayHello(Link& link);
  void Introduce(Link& link, const std::string& user, const std::string& password,
                 std::string_view purpose);
  // Reports an error reply, unless it has been lately.
  void Complain(const resp::Reply& reply);

  Group& group_;
  Context& context_;
  Link link_;

 private:
  virtual void Greet() = 0;
  virtual std::string NameOf(std::string_view command) const = 0;
  void OnPingReply(const resp::Reply& reply);

  net::Endpoint address_;
  std::optional<SteadyTime> silent_since_;
  SteadyTime next_ping_at_;
  SteadyTime ping_answered_at_;
  SteadyTime ping_accepted_at_;
  SteadyTime next_hello_at_;
  std::set<std::string> complaints_;
  SteadyTime complaints_since_;
};

// A primary or a replica.
class Server final : public Instance {
 public:
  Server(Group& group, net::Endpoint address);

  void Advance(Milliseconds info_period);
  void AskForInfo();
  // After a change of the credentials.
  void Reconnect();

  // Each also has the server remember its role, and sends its clients back to the sentinels.
  void Promote() { Reconfigure({"SLAVEOF", "NO", "ONE"}); }
  void Follow(const net::Endpoint& primary);
  void ConfirmRole() { Reconfigure({}); }
  // Any other command that may change its role.
  void Order(Command command, Link::OnReply on_reply);

  const ServerInfo& info() const { return info_; }
  const std::string& info_text() const { return info_text_; }
  std::optional<SteadyTime> info_asked_at() const { return info_asked_at_; }
  // Whether info() is recent, and shows the effect of every order.
  bool HasFreshInfo() const;
  bool HasInfoSince(SteadyTime time) const { return HasFreshInfo() && info_asked_at_ >= time; }
  bool Follows(const Server& other) const;

  // When its role, or whom it follows, was first seen to be what it is.
  SteadyTime role_since() const { return role_since_; }
  SteadyTime ordered_at() const { return ordered_at_; }
  std::optional<SteadyTime> restarted_at() const { return restarted_at_; }

  // When this run of it was last seen serving as the primary, or linked to that of the time.
  std::optional<SteadyTime> in_sync_at;

 private:
  void Greet() override;
  std::string NameOf(std::string_view command) const override;
  void Introduce(Link& link, std::string_view purpose);
  void Subscribe();
  void OnPush(const resp::Reply& push);
  void OnInfo(const std::string& text, SteadyTime asked_at);
  void Reconfigure(Command change);

  // PUBLISH waits while a server's writes are paused, and must not keep PING waiting behind it.
  Link hellos_out_;
  Link hellos_in_;

  ServerInfo info_;
  std::string info_text_;
  std::optional<SteadyTime> info_asked_at_;
  SteadyTime last_info_request_at_;
  uint64_t orders_ = 0;
  uint64_t orders_in_info_ = 0;
  SteadyTime role_since_;
  SteadyTime ordered_at_;
  std::optional<SteadyTime> restarted_at_;
};

// Another sentinel of the same group.
class Peer final : public Instance {
 public:
  Peer(Group& group, std::string id, net::Endpoint address);

  void Advance();
  // Whether it finds the primary down.
  void AskForOpinion(Milliseconds period);
  void AskForVote(Epoch epoch);
  void Reconnect() { link_.Close(); }

  const std::string& id() const { return id_; }
  bool is_genuine() const { return !is_mistaken_; }
  bool SaysPrimaryIsDown() const;
  const Vote& vote() const { return vote_; }
  // Whether it has answered the request for a vote in that epoch, in any way.
  bool HasAnswered(Epoch epoch) const { return answered_epoch_ == epoch; }

  SteadyTime hello_at;

 private:
  void Greet() override;
  std::string NameOf(std::string_view command) const override { return std::string(command); }
  void Ask(Link::Topic topic, Epoch epoch, const std::string& candidate);

  std::string id_;
  // Another sentinel answers at its address, and would be counted twice.
  bool is_mistaken_ = false;
  SteadyTime asked_at_;
  std::optional<SteadyTime> said_down_at_;  // When it was asked.
  Vote vote_;
  Epoch answered_epoch_ = 0;
};

}  // namespace shoal::sentinel
