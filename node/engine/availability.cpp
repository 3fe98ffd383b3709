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

Status Availability::Admit(const Client& client, const Command& command) const {
  for (const Transaction::Queued& queued : QueuedBehind(client, command)) {
    if (Status admitted = Admit(client, *queued.command); !admitted) return admitted;
  }
  if (keyspace_.is_loading() && !command.flags.HasAny(flag::kLoading))
    return Error("LOADING Redis is loading the dataset in memory");
  if (!command.flags.HasAny(flag::kWrite)) return {};
  for (const Decision& decision : decisions_) {
    if (!decision.refusal.empty()) return Error(decision.refusal);
  }
  return {};
}

bool Availability::Delays(Client& client, const Command& command, resp::Arguments arguments) {
  const auto is_ready = [&](const Transaction::Queued& queued) {
    const std::vector<std::string_view> words(queued.arguments.begin(), queued.arguments.end());
    return IsReadyFor(client, *queued.command, words);
  };
  if (IsReadyFor(client, command, arguments) &&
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
  restricts_writes_ = decisions_ != decltype(decisions_){};
  WakeDelayed();
}

bool Availability::IsReadyFor(const Client& client, const Command& command,
                              resp::Arguments arguments) {
  const bool writes = command.flags.HasAny(flag::kWrite);
  if (writes && std::ranges::any_of(decisions_, &Decision::delays)) return false;
  WriteBarrier* barrier = keyspace_.changes().barrier();
  if (barrier == nullptr) return true;
  if (writes && !barrier->HasRoom()) return false;

  Database& database = keyspace_[client.session.database];
  bool is_ready = true;
  command.ForEachKey(arguments, [&](size_t position, const KeySpec& spec) {
    if (spec.flags.HasAny(key::kNotKey)) return;
    const bool is_written = writes && !spec.flags.HasAny(key::kReadOnly);
    if (!database.IsReadyFor(database.Locate(arguments[position]), is_written)) is_ready = false;
  });
  return is_ready;
}

}  // namespace shoal
