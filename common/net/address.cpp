#include "common/net/address.h"

#include <arpa/inet.h>

#include <algorithm>
#include <array>

#include "common/base/numbers.h"
#include "common/base/text.h"

namespace shoal::net {
namespace {

constexpr size_t kMostBindAddresses = 16;
constexpr size_t kLongestHostName = 255;
constexpr std::string_view kMappedIpv4Prefix = "::ffff:";

}  // namespace

std::string Endpoint::ToString() const {
  return IsIpv6(host) ? fmt::format("[{}]:{}", host, port) : fmt::format("{}:{}", host, port);
}

Result<Endpoint> ParseEndpoint(std::string_view text) {
  const size_t colon = text.rfind(':');
  if (colon == std::string_view::npos) return Fail("{} has no port; write HOST:PORT", Quoted(text));
  const auto port = ParsePort(text.substr(colon + 1));
  if (!port) return Fail("the port in {} is not a number from 1 to 65535", Quoted(text));

  std::string_view host = text.substr(0, colon);
  if (host.starts_with('[') && host.ends_with(']')) host = host.substr(1, host.size() - 2);
  if (auto ip = NormalizeIp(host)) return Endpoint{std::move(*ip), *port};
  if (IsHostName(host)) return Endpoint{std::string(host), *port};
  return Fail("the host in {} is neither an IP address nor a host name", Quoted(text));
}

std::optional<uint16_t> ToPort(int64_t number) {
  if (number < 1 || number > kHighestPort) return std::nullopt;
  return static_cast<uint16_t>(number);
}

std::optional<uint16_t> ParsePort(std::string_view text) {
  return ToPort(ParseInteger(text).value_or(0));
}

std::optional<std::string> NormalizeIp(std::string_view text) {
  if (!IsOneVisibleWord(text)) return std::nullopt;
  const int family = IsIpv6(text) ? AF_INET6 : AF_INET;
  in6_addr binary{};
  std::array<char, INET6_ADDRSTRLEN> printed{};
  if (inet_pton(family, std::string(text).c_str(), &binary) != 1 ||
      inet_ntop(family, &binary, printed.data(), printed.size()) == nullptr) {
    return std::nullopt;
  }
  std::string_view ip = printed.data();
  if (family == AF_INET6 && IN6_IS_ADDR_V4MAPPED(&binary)) {
    ip.remove_prefix(kMappedIpv4Prefix.size());
  }
  return std::string(ip);
}

bool IsIpv6(std::string_view ip) { return ip.find(':') != std::string_view::npos; }

bool IsLoopback(std::string_view ip) {
  const auto normal = NormalizeIp(ip);
  return normal && (*normal == "::1" || normal->starts_with("127."));
}

bool IsWildcard(std::string_view ip) {
  const auto normal = NormalizeIp(ip);
  return normal == "::" || normal == "0.0.0.0";
}

bool IsHostName(std::string_view text) {
  if (text.ends_with('.')) text.remove_suffix(1);
  const std::string_view last_label = text.substr(text.rfind('.') + 1);
  return !std::ranges::all_of(last_label, IsDigit) && text.size() <= kLongestHostName &&
         std::ranges::all_of(text, [](char letter) {
           const char lower = LowerCase(letter);
           return (lower >= 'a' && lower <= 'z') || IsDigit(letter) || letter == '.' ||
                  letter == '-' || letter == '_';
         });
}

Status CheckBindAddresses(std::span<const std::string> addresses) {
  if (addresses.size() > kMostBindAddresses) return Fail("over {} addresses", kMostBindAddresses);
  for (std::string_view address : addresses) {
    if (address.starts_with('-')) address.remove_prefix(1);
    const std::string_view without_zone = address.substr(0, address.find('%'));
    if (address != "*" && address != "::*" && !NormalizeIp(without_zone) && !IsHostName(address)) {
      return Fail("{} is not an address", Quoted(address));
    }
  }
  return {};
}

}  // namespace shoal::net
