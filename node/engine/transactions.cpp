#include "node/engine/transactions.h"

namespace shoal {
namespace {

void Multi(Call& call) {
  std::unique_ptr<Transaction>& transaction = call.client.session.transaction;
  if (transaction) return call.reply.Error("ERR MULTI calls can not be nested");
  transaction = std::make_unique<Transaction>();
  call.reply.Ok();
}

void Break(const std::map<Client*, bool>& watchers, bool only_if_key_existed) {
  for (const auto& [client, existed] : watchers) {
    if (existed || !only_if_key_existed) client->session.watch_broken = true;
  }
}

}  // namespace

Transactions::Transactions(CommandTable& table, Keyspace& keyspace, Clients& clients,
                           Executor& executor)
    : keyspace_(keyspace), executor_(executor) {
  keyspace.changes().Subscribe(*this);
  clients.OnSessionEnd([this](Client& client) { ForgetWatches(client); });
  executor.OnAbort([this](Client& client) { ForgetWatches(client); });

  using namespace flag;
  constexpr CommandFlags kControl = kNoScript | kAnyTime | kFast | kAllowBusy;
  table.Add({
      {"multi", Multi, 1, kControl | kNotQueued, acl::kTransaction, kNoKeys, "",
       "Starts to queue commands for EXEC."},
      {"exec", With<&Transactions::Exec>(*this), 1,
       kNoScript | kAnyTime | kSkipSlowLog | kNotQueued | kRunsTransaction, acl::kTransaction,
       kNoKeys, "", "Runs the queued commands, with nothing in between."},
      {"discard", With<&Transactions::Discard>(*this), 1, kControl | kNotQueued, acl::kTransaction,
       kNoKeys, "", "Drops the queued commands."},
      {"watch", With<&Transactions::Watch>(*this), -2, kControl | kNotQueued, acl::kTransaction,
       AllKeys(key::kReadOnly), "key [key ...]",
       "Makes the next EXEC fail if any of the keys changes."},
      {"unwatch", With<&Transactions::Unwatch>(*this), 1, kControl, acl::kTransaction, kNoKeys, "",
       "Stops watching all keys."},
  });
}

void Transactions::AfterChange(DatabaseIndex database, const Key& key, const Event& event) {
  if (watchers_.empty() || !event.changes_value()) return;
  if (const auto* watchers = watchers_.Find(database, key.name))
    Break(*watchers, event.kind == Event::Kind::kUnasked);
}

void Transactions::BeforeFlush(DatabaseIndex database) {
  watchers_.ForEachIn(database, [](const std::string& /*name*/, const Watchers& watchers) {
    Break(watchers, true);
  });
}

void Transactions::AfterSwap(DatabaseIndex first, DatabaseIndex second) {
  for (const DatabaseIndex index : {first, second}) {
    const Database& database = keyspace_[index];
    watchers_.ForEachIn(index, [&](const std::string& name, const Watchers& watchers) {
      const Entry* entry = database.store().Find(database.Locate(name));
      Break(watchers, entry == nullptr || entry->ExpiredAt(keyspace_.expiry_time()));
    });
  }
}

void Transactions::Exec(Call& call) {
  Client& client = call.client;
  const std::unique_ptr<Transaction> transaction = std::move(client.session.transaction);
  if (!transaction) return call.reply.Error("ERR EXEC without MULTI");
  const bool is_intact = IsWatchIntact(client);
  ForgetWatches(client);

  if (const Status routed = executor_.Route(client, *transaction); !routed)
    return call.reply.Error(routed.error());
  if (transaction->failed) {
    return call.reply.Error("EXECABORT Transaction discarded because of previous errors.");
  }
  if (!is_intact) return call.reply.NullArray();

  call.effect_replaced = true;
  call.reply.Array(transaction->commands.size());
  for (const auto& [command, flags, words] : transaction->commands) {
    executor_.RunInside(call, *command, std::vector<std::string_view>(words.begin(), words.end()));
  }
}

void Transactions::Discard(Call& call) {
  if (!call.client.session.transaction) return call.reply.Error("ERR DISCARD without MULTI");
  call.client.session.transaction.reset();
  Unwatch(call);
}

void Transactions::Watch(Call& call) {
  if (call.client.session.transaction)
    return call.reply.Error("ERR WATCH inside MULTI is not allowed");
  while (call.args.More()) {
    const auto key = call.args.Take<Key>();
    const bool exists = call.db.Peek(key) != nullptr;
    if (watchers_.At(call.db.index(), key.name).emplace(&call.client, exists).second) {
      watched_by_[call.client.id].emplace_back(call.db.index(), key.name);
      ++call.client.session.watched_keys;
      call.client.session.footprint.watches += Client::Footprint::Of(key.name);
    }
  }
  call.reply.Ok();
}

void Transactions::Unwatch(Call& call) {
  ForgetWatches(call.client);
  call.reply.Ok();
}

bool Transactions::IsWatchIntact(Client& client) {
  // A key may have expired without having been removed.
  if (const auto keys = watched_by_.find(client.id); keys != watched_by_.end()) {
    for (const auto& [index, name] : keys->second) {
      Database& database = keyspace_[index];
      if (database.Peek(database.Locate(name)) == nullptr &&
          watchers_.Find(index, name)->at(&client))
        return false;
    }
  }
  return !client.session.watch_broken;
}

void Transactions::ForgetWatches(Client& client) {
  client.session.watch_broken = false;
  client.session.watched_keys = 0;
  client.session.footprint.watches = 0;
  const auto keys = watched_by_.extract(client.id);
  if (!keys) return;
  for (const auto& [database, name] : keys.mapped()) {
    Watchers& watchers = *watchers_.Find(database, name);
    watchers.erase(&client);
    if (watchers.empty()) watchers_.Erase(database, name);
  }
}

}  // namespace shoal
