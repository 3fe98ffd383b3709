#include "node/engine/availability.h"

#include <algorithm>

namespace shoal {
namespace {

// The commands that a request brings with it: those of the transaction, if it is an EXEC.
std::span<const Transaction::Queued> QueuedBehind(const Client& client, CommandFlags flags) {
  const Transaction* transaction = client.session.transaction.get();
  if (transaction == nullptr || !flags.HasAny(flag::kRunsTransaction)) return {};
  return transaction->commands;
}

// A script that has not said that it only reads is taken to write.
bool ChangesData(CommandFlags flags) {
  return flags.HasAny(flag::kWrite) ||
         (flags.HasAny(flag::kRunsScript) && flags.HasAny(flag::kMayWrite));
}

}  // namespace

void Availability::HoldSlots(Holder holder, const Hold& hold) {
  if (HoldOf(holder) == hold) return;
  holds_.at(static_cast<size_t>(holder)) = hold;
  holds_slots_ = holds_ != decltype(holds_){};
  WakeDelayed();
}

Result<bool> Availability::IsReadyToWrite(Slot slot) const {
  if (is_replica_) return Error("the node is a replica");
  for (const Decision& decision : decisions_) {
    if (!decision.refusal.empty()) return Error(decision.refusal);
  }
  WriteBarrier* barrier = keyspace_.changes().barrier();
  return !delays_ && !keyspace_.is_loading() && !IsHeld(slot, true) &&
         (barrier == nullptr || barrier->HasRoom());
}

Status Availability::Admit(const Client& client, CommandFlags flags) const {
  if (client.is_primary()) return {};
  for (const Transaction::Queued& queued : QueuedBehind(client, flags)) {
    if (Status admitted = Admit(client, queued.flags); !admitted) return admitted;
  }
  if (keyspace_.is_loading() && !flags.HasAny(flag::kLoading))
    return Error("LOADING Redis is loading the dataset in memory");
  if (keyspace_.memory().is_exhausted() && flags.HasAny(flag::kDenyOom) && !client.is_replaying())
    return Error("OOM command not allowed when used memory > 'maxmemory'.");
  // A write that is frozen is judged when that ends, by the role that the node then has.
  const bool is_judged_as_write = flags.HasAny(flag::kWrite) && !(delays_ && freezes_);
  for (const Decision& decision : decisions_) {
    if (decision.refusal.empty()) continue;
    const bool applies = decision.exempt ? !flags.HasAny(*decision.exempt) : is_judged_as_write;
    if (applies) return Error(decision.refusal);
  }
  return {};
}

bool Availability::Delays(Client& client, const Request& request) {
  DatabaseIndex database = client.session.database;
  const auto is_ready = [&](const Transaction::Queued& queued) {
    const std::vector<std::string_view> words(queued.arguments.begin(), queued.arguments.end());
    if (queued.command->name == "select") {
      if (const Database* selected = keyspace_.Find(ParseInteger(words[1]).value_or(-1)))
        database = selected->index();
    }
    return IsReadyFor(client, database, {words, queued.command, queued.command->flags});
  };
  if (IsReadyFor(client, database, request) &&
      std::ranges::all_of(QueuedBehind(client, request.flags), is_ready))
    return false;
  client.state = Client::State::kDelayed;
  delayed_.push_back(client.id);
  return true;
}

void Availability::WakeDelayed() {
  for (const ClientId id : std::exchange(delayed_, {})) {
    Client* client = clients_.Find(id);
    if (client == nullptr || client->state != Client::State::kDelayed) continue;
    client->state = Client::State::kActive;
    client->link.Wake();
  }
}

void Availability::Decide(Party party, Decision decision) {
  Decision& present = decisions_.at(static_cast<size_t>(party));
  if (present == decision) return;
  present = std::move(decision);
  restricts_ = decisions_ != decltype(decisions_){};
  delays_ = std::ranges::any_of(decisions_, &Decision::delays);
  freezes_ = std::ranges::any_of(decisions_, &Decision::freezes);
  WakeDelayed();
}

bool Availability::IsHeld(Slot slot, bool writes) const {
  return std::ranges::any_of(holds_, [&](const Hold& hold) {
    return hold.all.Contains(slot) || (writes && hold.writes.Contains(slot));
  });
}

bool Availability::IsHeld(const Database& database, const Request& request) const {
  const bool may_write = request.flags.HasAny(flag::kWrite | flag::kMayWrite);
  bool has_keys = false;
  bool is_held = false;
  request.command->ForEachKey(request.arguments, [&](size_t position, const KeySpec& /*spec*/) {
    has_keys = true;
    is_held = is_held || IsHeld(database.Locate(request.arguments[position]).slot, may_write);
  });
  return has_keys ? is_held : ChangesData(request.flags);
}

bool Availability::IsReadyFor(const Client& client, DatabaseIndex index, const Request& request) {
  const bool writes = ChangesData(request.flags);
  const bool may_give_effect = writes || request.flags.HasAny(flag::kMayWrite);
  if (delays_ && (writes || (freezes_ && (may_give_effect || client.is_primary())))) return false;
  if (client.is_primary()) {
    const bool aof_fails = !decisions_[static_cast<size_t>(Party::kAppendOnlyFile)].refusal.empty();
    if (keyspace_.is_loading() || (writes && aof_fails)) return false;
  }
  if (holds_slots_ && !client.is_replaying() && IsHeld(keyspace_[index], request)) return false;

  WriteBarrier* barrier = keyspace_.changes().barrier();
  if (barrier == nullptr || !writes) return true;
  if (!barrier->HasRoom()) return false;

  Database& database = keyspace_[index];
  bool is_ready = true;
  request.command->ForEachKey(request.arguments, [&](size_t position, const KeySpec& spec) {
    if (!database.IsReadyForWrite(database.Locate(request.arguments[position]),
                                  spec.flags.HasAny(key::kReadOnly)))
      is_ready = false;
  });
  return is_ready;
}

}  // namespace shoal
