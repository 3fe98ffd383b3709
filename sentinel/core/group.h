// One primary, its replicas and the sentinels that watch them. A Group finds its members, decides
// which are down, and takes on a newer configuration when it hears of one. It changes no server.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "sentinel/core/instance.h"

namespace shoal::sentinel {

// Why this sentinel finds the primary down.
enum class Trouble : uint8_t {
  kNone,
  kGone,     // Its process seems dead, though `down-after-milliseconds` has not passed.
  kSilent,   // It has passed.
  kBehind,   // It restarted with less than a replica holds.
  kDemoted,  // It has long said that it is a replica.
};

class Group : Pinned {
 public:
  Group(Context& context, std::string name, const GroupState& state);

  // `is_urgent` has the servers asked for INFO all the time.
  void Advance(bool is_urgent);
  void OnHello(const Hello& hello);
  void OnInfo(Server& server, Role former_role, bool has_restarted);

  // Makes a server the primary, in this sentinel's eyes, and tells everyone.
  void SwitchTo(Server& successor, Epoch epoch, bool as_leader);
  void AskAllForInfo();
  // A sentinel or a replica, which must be down.
  Status Forget(std::string_view name);

  // Publishes an event about an instance. Those at kWarning also go to the notification script.
  void Report(LogLevel level, std::string_view channel, const Instance& about,
              std::string_view detail = {});
  void Report(LogLevel level, std::string_view channel, std::string message);
  std::string Describe(const Instance& instance) const;
  std::string HelloFrom(const std::string& local_ip) const;
  GroupState Save() const;

  Context& context() const { return context_; }
  const std::string& name() const { return name_; }
  Server& primary() const { return *primary_; }
  // In the order of their addresses, which is the same on every sentinel.
  const std::vector<std::unique_ptr<Server>>& replicas() const { return replicas_; }
  const std::vector<std::unique_ptr<Peer>>& peers() const { return peers_; }
  // By its address, or a sentinel also by its id.
  Instance* FindMember(std::string_view name) const;
  Server* FindServer(const net::Endpoint& address) const;
  Peer* FindPeer(std::string_view id) const;
  Epoch config_epoch() const { return config_epoch_; }
  // Counts the changes of configuration.
  uint64_t generation() const { return generation_; }
  SteadyTime configured_at() const { return configured_at_; }
  // When the primary was last seen to take writes, or else became the primary.
  SteadyTime served_at() const { return served_at_; }

  Trouble trouble() const { return trouble_; }
  // Whether the primary has been down for so short a time that news is worth asking for at once.
  bool IsTroubleRecent() const;
  // This sentinel included.
  size_t CountSayingDown() const;
  bool is_objectively_down() const { return is_objectively_down_; }

  GroupOptions options;
  Vote vote;

 private:
  Server* AddReplica(const net::Endpoint& address);
  void SortReplicas();
  Peer* Meet(const Hello& hello);
  bool IsNewer(const Hello& hello) const;
  void Judge();
  Trouble JudgePrimary() const;
  void SetDown(Instance& instance, bool is_down);

  Context& context_;
  std::string name_;
  std::unique_ptr<Server> primary_;
  std::vector<std::unique_ptr<Server>> replicas_;
  std::vector<std::unique_ptr<Peer>> peers_;
  Epoch config_epoch_;
  uint64_t generation_ = 0;
  SteadyTime configured_at_;
  SteadyTime served_at_;
  Trouble trouble_ = Trouble::kNone;
  bool is_objectively_down_ = false;
};

}  // namespace shoal::sentinel
