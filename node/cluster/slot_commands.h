// The CLUSTER subcommands that are about slots, and ASKING.
#pragma once

#include "node/engine/command_table.h"

namespace shoal::cluster {

class Cluster;

// CLUSTER must be in the table. The cluster is null outside cluster mode.
void AddSlotCommands(CommandTable& table, Cluster* cluster);

}  // namespace shoal::cluster
