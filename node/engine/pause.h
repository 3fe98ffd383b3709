// CLIENT PAUSE: holds back all commands, or those that write, until a time or until told.
#pragma once

#include <optional>

#include "node/engine/call.h"

namespace shoal {

class Pause : Pinned {
 public:
  Pause(Clients& clients, const Clock& clock) : clients_(clients), clock_(clock) {}
  // CLIENT must be in the table.
  void AddCommands(CommandTable& table);

  bool is_on() const { return end_.has_value(); }
  size_t CountHeld() const;
  bool Holds(const Client& client, CommandFlags flags) const;

  // Returns when it will be over, if it is not.
  std::optional<SteadyTime> EndIfOver();

 private:
  void Begin(Call& call);
  void Unpause(Call& call);
  void End();

  Clients& clients_;
  const Clock& clock_;
  std::optional<SteadyTime> end_;
  bool holds_reads_ = false;
};

}  // namespace shoal
