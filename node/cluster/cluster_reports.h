// The topology in the forms of CLUSTER INFO, NODES, SLOTS and SHARDS, which clients parse.
#pragma once

namespace shoal {
struct Call;
}  // namespace shoal

namespace shoal::cluster {

class Cluster;

void ReportInfo(const Cluster& cluster, Call& call);
void ReportNodes(const Cluster& cluster, Call& call);
void ReportSlots(const Cluster& cluster, Call& call);
void ReportShards(const Cluster& cluster, Call& call);

}  // namespace shoal::cluster
