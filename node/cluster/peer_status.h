// What a node knows of a peer from its own links to it.
#pragma once

#include <cstdint>
#include <optional>

#include "common/base/clock.h"

namespace shoal::cluster {

enum class Suspicion : uint8_t {
  kNone,
  kRefusing,  // It has closed its links and refuses a new one, so its process is most likely gone.
  kSilent,    // It has left a question unanswered, and sent nothing else, for the whole timeout.
};

struct PeerStatus {
  bool linked = false;
  bool refuses = false;  // A new link, in place of one that was open.
  Suspicion suspicion = Suspicion::kNone;
  std::optional<SteadyTime> unanswered_since;  // A ping, or a dial.
  std::optional<SteadyTime> last_answer;
  SteadyTime last_answered_question = SteadyTime::min();  // When that was sent.
  SteadyTime last_heard = SteadyTime::min();              // On any link.

  // When the last question was sent whose answer showed that both have the same topology.
  SteadyTime last_agreement = SteadyTime::min();
  // As of its last heartbeat.
  int64_t offset = 0;
  bool lacks_data = true;
  bool is_loading = false;
};

}  // namespace shoal::cluster
