#include "node/replication/local_expiry.h"

namespace shoal {

void LocalExpiry::Review() {
  const bool is_replica = with_.engine.availability().is_replica();
  if (!is_replica) {
    deadlines_.clear();
    in_order_.clear();
  }
  with_.keyspace.changes().Unsubscribe(*this);
  if (is_replica && (!with_.settings.is_read_only || !deadlines_.empty()))
    with_.keyspace.changes().Subscribe(*this);
}

bool LocalExpiry::ExpireSome() {
  if (in_order_.empty() || with_.engine.is_paused()) return false;
  Keyspace& keyspace = with_.keyspace;
  keyspace.BeginCommand(with_.engine.executor().ReadClock(), false);
  const auto has_due = [&] {
    return !in_order_.empty() && in_order_.begin()->first < keyspace.expiry_time();
  };
  for (const SteadyTime end = with_.now() + Keyspace::kDutyStep; has_due() && with_.now() < end;) {
    const Name name = in_order_.begin()->second;
    Database& database = keyspace[name.first];
    if (!database.IsReadyForWrite(database.Locate(name.second))) break;
    database.ExpireWhole(database.Locate(name.second));
    Track(name);
  }
  with_.engine.executor().Settle();
  return has_due();
}

void LocalExpiry::AfterChange(DatabaseIndex database, const Key& key, const Event& event) {
  const Client* writer = with_.engine.clients().running();
  if (writer == nullptr || !event.changes_value() || (writer->is_primary() && deadlines_.empty()))
    return;
  const Name name(database, key.name);
  writer->is_primary() ? Untrack(name) : Track(name);
}

void LocalExpiry::BeforeFlush(DatabaseIndex database) {
  for (auto next = deadlines_.lower_bound({database, ""});
       next != deadlines_.end() && next->first.first == database;)
    Untrack(Name((next++)->first));
}

void LocalExpiry::AfterSwap(DatabaseIndex first, DatabaseIndex second) {
  std::vector<Name> moved;
  for (const auto& [name, deadline] : deadlines_) {
    if (name.first == first || name.first == second)
      moved.emplace_back(first + second - name.first, name.second);
  }
  BeforeFlush(first);
  BeforeFlush(second);
  for (const Name& name : moved) Track(name);
}

void LocalExpiry::Track(const Name& name) {
  Untrack(name);
  const Database& database = with_.keyspace[name.first];
  const Entry* entry = database.store().Find(database.Locate(name.second));
  if (entry == nullptr || (!entry->deadline() && !entry->field_deadline())) return;
  const WallTime earliest = std::min(entry->deadline().value_or(WallTime::max()),
                                     entry->field_deadline().value_or(WallTime::max()));
  deadlines_[name] = earliest;
  in_order_.emplace(earliest, name);
}

void LocalExpiry::Untrack(const Name& name) {
  if (const auto tracked = deadlines_.extract(name)) in_order_.erase({tracked.mapped(), name});
}

}  // namespace shoal
