// Clients that wait for a key. When a key changes, the commands that wait for it are run again, in
// the order in which they came; one that finds nothing keeps its place and its timeout.
#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "node/engine/call.h"
#include "node/engine/key_registry.h"

namespace shoal {

class Blocking final : public ChangeObserver {
 public:
  // Runs a client's request again, and tells whether it has replied.
  using Retry = FunctionRef<bool(Client&, resp::Arguments)>;

  Blocking(Keyspace& keyspace, Clients& clients, const Clock& clock);

  size_t size() const { return turn_of_.size(); }

  void Block(Client& client, resp::Arguments request, Blockage blockage);

  // Ends a wait with the error, or as its timeout would if there is none. Tells whether there was
  // one.
  bool Unblock(ClientId id, std::string_view error = {});

  // With the error, and then closes their connections.
  void DismissAll(std::string_view error);
  // Ends the wait of each request that fails the check, with that error.
  void EndRefusedWaits(FunctionRef<Status(const Client&, resp::Arguments)> check);
  bool has_ready_keys() const { return !ready_.empty(); }
  // After each command or transaction, never inside one.
  void ServeReadyKeys(Retry retry);

  // Ends the waits without keys that are over.
  void EndSatisfiedWaits();
  // Returns when the next timeout is due.
  std::optional<SteadyTime> EndOverdueWaits();

  void AfterChange(DatabaseIndex database, const Key& key, const Event& event) override;
  void BeforeFlush(DatabaseIndex database) override { MarkAllReady(database); }
  void AfterSwap(DatabaseIndex first, DatabaseIndex second) override;

 private:
  // Rises with each wait, and so orders them.
  using Turn = uint64_t;

  struct Waiter {
    Client* client;
    std::vector<std::string> request;
    std::set<std::string> keys;
    ValueType type;
    bool minds_removal;
    std::function<bool(const Entry&)> has_nothing;
    std::function<void(resp::ReplyWriter&)> conclude;
    std::optional<SteadyTime> deadline;

    bool Wants(const Entry* entry) const {
      if (entry == nullptr || entry->type() != type) return minds_removal;
      return !has_nothing || !has_nothing(*entry);
    }
  };

  struct Queue {
    std::set<Turn> turns;
    size_t minding_removal = 0;
    bool is_ready = false;
  };

  void MarkReady(DatabaseIndex database, std::string_view name, Queue& queue);
  void MarkAllReady(DatabaseIndex database);
  void Serve(DatabaseIndex database, const std::string& name, Retry retry);
  void Forget(const Client& client);

  Keyspace& keyspace_;
  Clients& clients_;
  const Clock& clock_;
  std::map<Turn, Waiter> waiters_;
  std::map<ClientId, Turn> turn_of_;
  KeyRegistry<Queue> queues_;
  std::map<ClientId, std::function<bool()>> conditions_;
  std::set<std::pair<SteadyTime, ClientId>> deadlines_;
  std::deque<std::pair<DatabaseIndex, std::string>> ready_;
  Turn last_turn_ = 0;
};

}  // namespace shoal
