// The last moments of a node in its cluster.
#pragma once

#include "clusterctl/calls/access.h"
#include "clusterctl/calls/node_client.h"
#include "clusterctl/diagnosis/layout.h"
#include "common/base/function_ref.h"

namespace shoal::ctl {

// A node that has given its slots away sends clients on to the new owners, but answers CLUSTERDOWN
// once it is reset. So it stays until they have stopped coming, within reason.
void LetClientsLeave(const Node& node, const Access& access);

// Makes a change that a primary refuses while it has keys. It waits for as long as the node is
// freeing those of slots that have left.
Outcome<void> ChangeOnceEmpty(const Node& node, const Access& access,
                              FunctionRef<Outcome<void>(NodeClient&)> change);

}  // namespace shoal::ctl
