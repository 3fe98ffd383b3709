#include "common/net/refusals.h"

#include <bit>

#include "common/base/log.h"

namespace shoal::net {

void FailedHandshakes::Note(std::string_view peer, const Break& ending) {
  if (ending.kind != Break::Kind::kUntrusted) return;
  Log(std::has_single_bit(++count_) ? LogLevel::kWarning : LogLevel::kVerbose, "Turned {} away: {}",
      peer, ending.cause);
}

void Refusals::TurnAway(Socket socket, std::string_view reply) {
  if (!socket.uses_tls()) {
    std::ignore = socket.Send({&reply, 1});
    return;
  }
  if (waiting_.size() == kLimit) waiting_.erase(waiting_.begin());
  const uint64_t id = ++last_id_;
  const auto close = [this, id](const auto&...) { waiting_.erase(id); };
  const Channel::Events events{
      .received = [](std::string_view) {}, .written = close, .ended = close};
  waiting_.try_emplace(id, loop_, std::move(socket), events)
      .first->second.Write(std::string(reply));
}

}  // namespace shoal::net
