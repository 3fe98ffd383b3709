// MULTI, EXEC and WATCH. The executor queues a transaction's commands; this runs them, unless a
// watched key has changed.
#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "node/engine/executor.h"
#include "node/engine/key_registry.h"

namespace shoal {

class Transactions final : public ChangeObserver {
 public:
  Transactions(CommandTable& table, Keyspace& keyspace, Clients& clients, Executor& executor);

  size_t watching_count() const { return watched_by_.size(); }

  void AfterChange(DatabaseIndex database, const Key& key, const Event& event) override;
  void BeforeFlush(DatabaseIndex database) override;
  void AfterSwap(DatabaseIndex first, DatabaseIndex second) override;

 private:
  void Exec(Call& call);
  void Discard(Call& call);
  void Watch(Call& call);
  void Unwatch(Call& call);

  bool IsWatchIntact(Client& client);
  void ForgetWatches(Client& client);

  Keyspace& keyspace_;
  Executor& executor_;
  // Each with whether the key existed for it. One that has expired may still be stored.
  using Watchers = std::map<Client*, bool>;
  KeyRegistry<Watchers> watchers_;
  std::map<ClientId, std::vector<std::pair<DatabaseIndex, std::string>>> watched_by_;
};

}  // namespace shoal
