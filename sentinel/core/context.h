// What the parts of a sentinel share: the time, its identity, the host names that it knows, and the
// list of actions that it wants its shell to carry out.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <unordered_map>
#include <variant>
#include <vector>

#include "common/base/log.h"
#include "common/base/random.h"
#include "sentinel/core/messages.h"
#include "sentinel/core/options.h"

namespace shoal::sentinel {

class Link;

using LinkId = uint64_t;
using Command = std::vector<std::string>;

namespace action {

struct Dial {
  LinkId link;
  net::Endpoint target;  // An IP address.
};
struct Send {
  LinkId link;
  Command command;
};
struct Close {
  LinkId link;
};
struct LookUp {
  std::string name;
};
// For the log and for subscribers.
struct Event {
  LogLevel level;
  std::string channel;
  std::string message;
};
struct RunScript {
  Command command;
};

}  // namespace action

using Action = std::variant<action::Dial, action::Send, action::Close, action::LookUp,
                            action::Event, action::RunScript>;

// What stays as it is while the process runs.
struct Setup {
  uint16_t port = 0;
  std::string password;
  bool trusts_refusals = true;
};

class Context : Pinned {
 public:
  Context(Setup given, SteadyTime start, uint64_t seed)
      : setup(std::move(given)), now(start), random(seed) {}

  const Setup setup;
  SteadyTime now;
  Random random;
  std::string id;
  Epoch current_epoch = 0;
  SentinelOptions options;
  std::optional<SteadyTime> tilted_at;

  // Each change to what must be remembered raises the first, and the second follows the disk.
  uint64_t revision = 0;
  uint64_t stored_revision = 0;

  std::vector<Action> actions;
  std::unordered_map<LinkId, Link*> links;
  LinkId last_link = 0;

  Milliseconds Since(SteadyTime time) const {
    return std::chrono::duration_cast<Milliseconds>(now - time);
  }
  void Report(LogLevel level, std::string_view channel, std::string message);
  void RaiseEpochTo(Epoch epoch);

  // None of these waits. A name is looked up when it is first used and every few seconds after, and
  // keeps its last address meanwhile, also if the lookup fails.
  std::optional<std::string> IpOf(const std::string& host);
  bool AwaitsLookUp(const std::string& host);
  // Whether an address from the network can be compared with those that are known.
  bool CanIdentify(const net::Endpoint& address);
  bool AreSame(const net::Endpoint& left, const net::Endpoint& right);
  // As clients, servers and other sentinels are told it.
  net::Endpoint Announced(const net::Endpoint& address);
  void OnLookedUp(const std::string& host, const Result<std::string>& ip);

 private:
  struct Name {
    std::optional<std::string> ip;
    std::optional<SteadyTime> answered_at;
    bool is_asked = false;
    bool has_failed = false;
  };

  Name* Use(const std::string& host);

  std::map<std::string, Name> names_;
};

}  // namespace shoal::sentinel
