// What a sentinel tells of itself and its groups, with the field names that Redis's clients read.
#pragma once

#include <string>

#include "sentinel/faces/client_port.h"

namespace shoal::sentinel {

void WritePrimary(resp::ReplyWriter& reply, const Watched& watched);
void WriteReplica(resp::ReplyWriter& reply, const Watched& watched, const Server& replica);
void WritePeer(resp::ReplyWriter& reply, const Watched& watched, const Peer& peer);

// All sections, if none is named.
std::string RenderInfo(const ClientPort& port, const Sentinel& sentinel, resp::Arguments sections);

}  // namespace shoal::sentinel
