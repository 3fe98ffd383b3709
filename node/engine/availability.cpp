#include "node/engine/availability.h"

#include <algorithm>

namespace shoal {
namespace {

// The commands that a request brings with it: those of the transaction, if it is an EXEC.
std::span<const Transaction::Queued> QueuedBehind(const Client& client, const Command& command) {
  const Transaction* transaction = client.session.transaction.get();
  if (transaction == nullptr || !command.runs_transaction()) return {};
  return transaction->commands;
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

Status Availability::Admit(const Client& client, const Command& command) const {
  if (client.is_primary()) return {};
  for (const Transaction::Queued& queued : QueuedBehind(client, command)) {
    if (Status admitted = Admit(client, *queued.command); !admitted) return admitted;
  }
  if (keyspace_.is_loading() && !command.flags.HasAny(flag::kLoading))
    return Error("LOADING Redis is loading the dataset in memory");
  // A write that is frozen is judged when that ends, by the role that the node then has.
  const bool is_judged_as_write = command.flags.HasAny(flag::kWrite) && !(delays_ && freezes_);
  for (const Decision& decision : decisions_) {
    if (decision.refusal.empty()) continue;
    const bool applies =
        decision.exempt ? !command.flags.HasAny(*decision.exempt) : is_judged_as_write;
    if (applies) return Error(decision.refusal);
  }
  return {};
}

bool Availability::Delays(Client& client, const Command& command, resp::Arguments arguments) {
  DatabaseIndex database = client.session.database;
  const auto is_ready = [&](const Transaction::Queued& queued) {
    const std::vector<std::string_view> words(queued.arguments.begin(), queued.arguments.end());
    if (queued.command->name == "select") {
      if (const Database* selected = keyspace_.Find(ParseInteger(words[1]).value_or(-1)))
        database = selected->index();
    }
    return IsReadyFor(client, database, *queued.command, words);
  };
  if (IsReadyFor(client, database, command, arguments) &&
      std::ranges::all_of(QueuedBehind(client, command), is_ready))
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

bool Availability::IsHeld(const Database& database, const Command& command,
                          resp::Arguments arguments) const {
  if (!command.has_keys()) return command.flags.HasAny(flag::kWrite);
  bool is_held = false;
  command.ForEachKey(arguments, [&](size_t position, const KeySpec& /*spec*/) {
    is_held = is_held || IsHeld(database.Locate(arguments[position]).slot, command.writes());
  });
  return is_held;
}

bool Availability::IsReadyFor(const Client& client, DatabaseIndex index, const Command& command,
                              resp::Arguments arguments) {
  const bool writes = command.flags.HasAny(flag::kWrite);
  if (delays_ && (writes || (freezes_ && (command.writes() || client.is_primary())))) return false;
  if (client.is_primary()) {
    const bool aof_fails = !decisions_[static_cast<size_t>(Party::kAppendOnlyFile)].refusal.empty();
    if (keyspace_.is_loading() || (writes && aof_fails)) return false;
  }
  if (holds_slots_ && !client.is_replaying() && IsHeld(keyspace_[index], command, arguments))
    return false;

  WriteBarrier* barrier = keyspace_.changes().barrier();
  if (barrier == nullptr || !writes) return true;
  if (!barrier->HasRoom()) return false;

  Database& database = keyspace_[index];
  bool is_ready = true;
  command.ForEachKey(arguments, [&](size_t position, const KeySpec& spec) {
    if (!database.IsReadyForWrite(database.Locate(arguments[position]),
                                  spec.flags.HasAny(key::kReadOnly)))
      is_ready = false;
  });
  return is_ready;
}

}  // namespace shoal
