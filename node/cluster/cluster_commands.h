// CLUSTER and its subcommands. They are in the table outside cluster mode too, and say that it is
// off.
#pragma once

namespace shoal {
class CommandTable;
}  // namespace shoal

namespace shoal::cluster {

class Cluster;

// The cluster is null outside cluster mode.
void AddClusterCommands(CommandTable& table, Cluster* cluster);

}  // namespace shoal::cluster
