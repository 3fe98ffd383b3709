// Client-side caching: tells clients when keys that they have read, or keys with the prefixes that
// they named, change. As in Redis, a key is known by its name alone, whatever its database.
#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "node/engine/call.h"
#include "node/engine/key_registry.h"

namespace shoal {

class Tracking final : public ChangeObserver {
 public:
  Tracking(Keyspace& keyspace, Clients& clients, const EngineSettings& settings);
  // CLIENT must be in the table.
  void AddCommands(CommandTable& table);

  size_t client_count() const { return trackers_.size(); }
  size_t key_count() const { return readers_.size(); }
  size_t prefix_count() const { return prefixes_.size(); }

  // After each command of a client that has tracking on.
  void OnCommand(const Call& call);

  // Invalidates some of the keys that are over the limit.
  void ForgetSurplus(Random& random, size_t most);

  bool has_news() const { return has_news_; }
  // Sends what was collected during a command, in one message for each prefix.
  void Broadcast();

  void AfterChange(DatabaseIndex database, const Key& key, const Event& event) override;
  void BeforeFlush(DatabaseIndex database) override;
  void AfterSwap(DatabaseIndex first, DatabaseIndex /*second*/) override { BeforeFlush(first); }

 private:
  struct Prefix {
    std::set<Client*> listeners;
    std::map<std::string, ClientId> changed;  // With who did it; zero for several, or nobody.
  };

  void Switch(Call& call);
  Status Start(Client& client, const TrackingOptions& options);
  void Stop(Client& client);

  void Invalidate(ByName<std::set<ClientId>>::iterator key, const Client* author);
  // No keys stand for all.
  void Send(Client& client, resp::Arguments keys);

  Clients& clients_;
  const EngineSettings& settings_;
  std::set<Client*> trackers_;
  // By id, so that a client that goes need not be looked for.
  ByName<std::set<ClientId>> readers_;
  std::map<std::string, Prefix> prefixes_;
  bool has_news_ = false;
  bool was_flushed_ = false;
};

}  // namespace shoal
