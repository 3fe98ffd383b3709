// What a sentinel must remember across a restart, and how that combines with a configuration file
// that may have been edited meanwhile.
#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "sentinel/core/messages.h"
#include "sentinel/core/options.h"

namespace shoal::sentinel {

inline constexpr size_t kGroupLimit = 1024;
inline constexpr size_t kGroupNameLimit = 256;
// Of each group.
inline constexpr size_t kReplicaLimit = 128;
inline constexpr size_t kPeerLimit = 64;

struct Vote {
  Epoch epoch = 0;
  std::string leader;  // Empty if it is not known.

  bool operator==(const Vote&) const = default;
};

struct GroupState {
  net::Endpoint primary;
  GroupOptions options;
  Epoch config_epoch = 0;
  Vote vote;
  std::vector<net::Endpoint> replicas;
  std::map<std::string, net::Endpoint> peers;  // By id.
};

struct State {
  std::string id;
  Epoch current_epoch = 0;
  SentinelOptions options;
  std::map<std::string, GroupState, std::less<>> groups;
};

struct StateFile {
  State state;
  State configured;  // What the configuration said when the state was written.
};

// A name stands in hellos, events and INFO, and must not break their syntax.
Status CheckGroupName(std::string_view name);

// The latest change wins: what has been edited in the configuration since the file was written
// comes from there, and all else from the file.
State Reconcile(StateFile file, const State& configured);

std::string EncodeStateFile(const State& state, const State& configured);
// An error completes the sentence "The file ...".
Result<StateFile> DecodeStateFile(std::string_view bytes);

}  // namespace shoal::sentinel
