#include "node/engine/pause.h"

#include <algorithm>

namespace shoal {

void Pause::AddCommands(CommandTable& table) {
  table.Add({
      {"client|pause", With<&Pause::Begin>(*this), -3, flag::kOperator, acl::kConnection, kNoKeys,
       "milliseconds [WRITE | ALL]",
       "Holds back every client's commands, or its writes, for a time."},
      {"client|unpause", With<&Pause::Unpause>(*this), 2, flag::kOperator, acl::kConnection,
       kNoKeys, "", "Ends a pause early."},
  });
}

size_t Pause::CountHeld() const {
  const auto is_held = [](const auto& listed) {
    return listed.second->state == Client::State::kPostponed;
  };
  return is_on() ? std::ranges::count_if(clients_.all(), is_held) : 0;
}

bool Pause::Holds(const Client& client, CommandFlags flags) const {
  const Transaction* transaction = client.session.transaction.get();
  return holds_reads_ || flags.HasAny(flag::kWrite | flag::kMayWrite) ||
         (transaction != nullptr && transaction->writes && flags.HasAny(flag::kRunsTransaction));
}

std::optional<SteadyTime> Pause::EndIfOver() {
  if (end_ && *end_ <= clock_.Steady()) End();
  return end_;
}

void Pause::Begin(Call& call) {
  constexpr Milliseconds kLongest = std::chrono::years(100);
  if (call.args.remaining() > 2) return call.reply.Error(WrongSubcommandSyntax(call));
  const Milliseconds span(call.args.TakeInteger("ERR timeout is not an integer or out of range"));
  const bool writes_only = call.args.TakeIf("WRITE");
  if (span < Milliseconds(0)) call.args.Reject("ERR timeout is negative");
  if (!writes_only && call.args.More() && !call.args.TakeIf("ALL")) {
    call.args.Reject("ERR CLIENT PAUSE mode must be WRITE or ALL");
  }
  if (call.RejectBadArguments()) return;

  // A second pause can only make the first longer or stricter.
  end_ = std::max(end_.value_or(SteadyTime()), clock_.Steady() + std::min(span, kLongest));
  holds_reads_ = holds_reads_ || !writes_only;
  call.reply.Ok();
}

void Pause::Unpause(Call& call) {
  End();
  call.reply.Ok();
}

void Pause::End() {
  end_.reset();
  holds_reads_ = false;
  for (const auto& [id, client] : clients_.all()) {
    if (client->state != Client::State::kPostponed) continue;
    client->state = Client::State::kActive;
    client->link.Wake();
  }
}

}  // namespace shoal
