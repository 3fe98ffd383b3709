// The topology in the forms of CLUSTER INFO, NODES, SLOTS, SHARDS and LINKS, which clients parse.
#pragma once

#include "node/cluster/ids.h"

namespace shoal {
struct Call;
}  // namespace shoal

namespace shoal::cluster {

class Cluster;

void ReportInfo(const Cluster& cluster, Call& call);
void ReportNodes(const Cluster& cluster, Call& call);
void ReportSlots(const Cluster& cluster, Call& call);
void ReportShards(const Cluster& cluster, Call& call);
void ReportLinks(const Cluster& cluster, Call& call);
void ReportReplicas(const Cluster& cluster, Call& call, const NodeId& primary);

}  // namespace shoal::cluster
