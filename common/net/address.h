// Network addresses as people and peers write them. Nothing here asks DNS.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "common/base/result.h"

namespace shoal::net {

// Where a node's other ports are unless its settings say otherwise, relative to its RESP port.
inline constexpr int kBusPortOffset = 10000;
inline constexpr int kAdminPortOffset = 5000;
inline constexpr int kHighestPort = 65535;

struct Endpoint {
  std::string host;
  uint16_t port = 0;

  // "10.0.0.1:6379" or "[::1]:6379".
  std::string ToString() const;
  bool operator==(const Endpoint&) const = default;
};

// HOST:PORT. An IPv6 address may stand in brackets or, as Redis prints it, without.
Result<Endpoint> ParseEndpoint(std::string_view text);

// Of a server's two RESP ports, the one for a link with or without TLS; the other if that is zero.
constexpr uint16_t ChoosePort(bool uses_tls, uint16_t plain_port, uint16_t tls_port) {
  return (uses_tls && tls_port != 0) || plain_port == 0 ? tls_port : plain_port;
}

// From 1 to 65535.
std::optional<uint16_t> ToPort(int64_t number);
std::optional<uint16_t> ParsePort(std::string_view text);

// The usual spelling of an IPv4 or IPv6 address, if the text is one.
std::optional<std::string> NormalizeIp(std::string_view text);
bool IsIpv6(std::string_view ip);
bool IsLoopback(std::string_view ip);
// 0.0.0.0 or ::
bool IsWildcard(std::string_view ip);

// Letters, digits, dots, hyphens and underscores, 255 at most. One that ends in a number is a
// mistyped IP address.
bool IsHostName(std::string_view text);

// Whether the words of a `bind` setting are well-formed.
Status CheckBindAddresses(std::span<const std::string> addresses);

}  // namespace shoal::net
