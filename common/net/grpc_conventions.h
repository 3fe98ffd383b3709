// What Shoal's gRPC servers and clients agree on beyond the .proto files.
#pragma once

#include <string>
#include <string_view>

namespace shoal::net {

inline constexpr const char* kUserMetadata = "shoal-user-bin";
inline constexpr const char* kPasswordMetadata = "shoal-password-bin";

// From gRPC's name for a peer, such as "ipv4:10.0.0.1:5000" or "ipv6:%5B::1%5D:5000". Empty if
// there is no IP address in it.
std::string IpOfGrpcPeer(std::string_view peer);

}  // namespace shoal::net
