#include "common/net/grpc_conventions.h"

#include "common/net/address.h"

namespace shoal::net {

std::string IpOfGrpcPeer(std::string_view peer) {
  if (!peer.starts_with("ipv4:") && !peer.starts_with("ipv6:")) return "";
  peer.remove_prefix(peer.find(':') + 1);
  peer = peer.substr(0, peer.rfind(':'));
  for (const std::string_view bracket : {"[", "]", "%5B", "%5D"}) {
    if (peer.starts_with(bracket)) peer.remove_prefix(bracket.size());
    if (peer.ends_with(bracket)) peer.remove_suffix(bracket.size());
  }
  return NormalizeIp(peer).value_or("");
}

}  // namespace shoal::net
