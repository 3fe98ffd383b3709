#include "node/cluster/situation.h"

#include <algorithm>

#include "proto/bus.pb.h"

namespace shoal::cluster {

bool Situation::IsTrueOfMajority(FunctionRef<bool(const NodeId&)> holds) const {
  const size_t count = std::ranges::count_if(roster().seats, [&](const ShardRecord* seat) {
    const std::optional<NodeId> regent = RegentOf(*seat);
    return holds(seat->primary) && (!regent || holds(*regent));
  });
  return count >= roster().majority();
}

void Situation::Send(const NodeId& node, const wire::BusMessage& message) const {
  if (node != myself()) return gossip.SendTo(node, message);
  frames_to_itself.push_back(message.SerializeAsString());
}

std::string Situation::NameOf(const NodeId& node) const {
  const auto found = topology().nodes.find(node);
  if (found == topology().nodes.end()) return node.ToString();
  const NodeAddress& address = found->second.address;
  return fmt::format("{} ({})", node.ToString(),
                     address.human_name.empty()
                         ? net::Endpoint{address.ip, address.PortFor(false)}.ToString()
                         : address.human_name);
}

}  // namespace shoal::cluster
