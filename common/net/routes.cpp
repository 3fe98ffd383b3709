#include "common/net/routes.h"

#include <netdb.h>
#include <sys/socket.h>

#include <array>
#include <memory>

#include "common/base/files.h"
#include "common/net/address.h"

namespace shoal::net {
namespace {

// A datagram socket that has been bound or connected to the address; none if that fails.
FileDescriptor Probe(const std::string& ip, const char* port,
                     int (*attach)(int, const sockaddr*, socklen_t)) {
  const addrinfo hints{.ai_flags = AI_NUMERICHOST | AI_NUMERICSERV, .ai_socktype = SOCK_DGRAM};
  addrinfo* found = nullptr;
  if (getaddrinfo(ip.c_str(), port, &hints, &found) != 0) return {};
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> address(found, freeaddrinfo);
  FileDescriptor probe(socket(address->ai_family, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  if (!probe || attach(probe.get(), address->ai_addr, address->ai_addrlen) != 0) return {};
  return probe;
}

}  // namespace

bool IsOfThisHost(const std::string& ip) { return static_cast<bool>(Probe(ip, "0", bind)); }

std::optional<std::string> RoutedSourceIp(const std::string& target_ip) {
  const FileDescriptor probe = Probe(target_ip, "1", connect);
  sockaddr_storage storage{};
  auto* source = reinterpret_cast<sockaddr*>(&storage);
  socklen_t size = sizeof storage;
  std::array<char, NI_MAXHOST> ip{};
  if (!probe || getsockname(probe.get(), source, &size) != 0 ||
      getnameinfo(source, size, ip.data(), ip.size(), nullptr, 0, NI_NUMERICHOST) != 0) {
    return std::nullopt;
  }
  return NormalizeIp(ip.data());
}

}  // namespace shoal::net
