// Expires the keys that clients have written to a writable replica, which its primary knows nothing
// of. A key is the primary's again once the primary writes to it.
#pragma once

#include <map>
#include <set>
#include <string>
#include <tuple>
#include "node/replication/surroundings.h"

namespace shoal {

class LocalExpiry final : private ChangeObserver {
 public:
  explicit LocalExpiry(const ReplicationSurroundings& surroundings) : with_(surroundings) {}
  ~LocalExpiry() override { with_.keyspace.changes().Unsubscribe(*this); }

  // After a change of the role, or of `replica-read-only`.
  void Review();
  // Tells whether it has left some for later.
  bool ExpireSome();

 private:
  using Name = std::pair<DatabaseIndex, std::string>;

  void AfterChange(DatabaseIndex database, const Key& key, const Event& event) override;
  void BeforeFlush(DatabaseIndex database) override;
  void AfterSwap(DatabaseIndex first, DatabaseIndex second) override;
  void Track(const Name& name);
  void Untrack(const Name& name);

  ReplicationSurroundings with_;
  // By the earliest deadline of the key or its fields.
  std::map<Name, WallTime> deadlines_;
  std::set<std::pair<WallTime, Name>> in_order_;
};

}  // namespace shoal
