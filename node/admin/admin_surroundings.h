// The parts of a node that its admin API works on.
#pragma once

#include "common/net/listener.h"
#include "node/cluster/node_parts.h"
#include "node/engine/engine_settings.h"

namespace shoal {

namespace cluster {
class Cluster;
}  // namespace cluster

namespace scripting {
class FunctionLibraries;
}
struct NetworkStatistics;

struct AdminSurroundings {
  cluster::NodeParts node;
  const net::ListenPolicy& policy;
  const NetworkStatistics& network;
  scripting::FunctionLibraries& libraries;
  cluster::Cluster* cluster;  // Null outside cluster mode.
};

}  // namespace shoal
