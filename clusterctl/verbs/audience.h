// The nodes that a verb sends one command to, each with its connection.
#pragma once

#include <memory>
#include <vector>

#include "clusterctl/calls/resp_client.h"
#include "clusterctl/diagnosis/layout.h"
#include "clusterctl/verbs/verbs.h"

namespace shoal::ctl {

inline constexpr Parameter kOnlyPrimaries{"--only-primaries,--only-masters", "",
                                          "Leave out the replicas"};
inline constexpr Parameter kOnlyReplicas{"--only-replicas", "", "Leave out the primaries"};

struct Listener {
  Node node;
  bool is_primary;
  std::unique_ptr<RespClient> client;
};

using Audience = std::vector<Listener>;

// At least one.
Outcome<Audience> GatherAudience(const Invocation& invocation);

// Side by side. The replies are in the order of the audience.
std::vector<Outcome<resp::Reply>> AskEveryone(const Audience& audience, const Command& command);

}  // namespace shoal::ctl
