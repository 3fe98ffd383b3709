// The last moments of a node in its cluster.
#pragma once

#include "clusterctl/calls/access.h"
#include "clusterctl/diagnosis/layout.h"

namespace shoal::ctl {

// A node that has given its slots away sends clients on to the new owners, but answers CLUSTERDOWN
// once it is reset. So it stays until they have stopped coming, within reason.
void LetClientsLeave(const Node& node, const Access& access);

// Waits for as long as it is freeing the keys of slots that have left.
Outcome<void> ResetNode(const Node& node, const Access& access);

}  // namespace shoal::ctl
