#include "sentinel/core/context.h"

#include "common/base/text.h"

namespace shoal::sentinel {
namespace {

constexpr size_t kNameLimit = 16384;
constexpr Seconds kNameRefreshPeriod{2};
// A name that is in use is refreshed far more often than this.
constexpr Seconds kNameLifetime{600};

// Addresses have been checked by now, so what is no name is an IP address.
bool IsName(const std::string& host) { return net::IsHostName(host); }

}  // namespace

void Context::Report(LogLevel level, std::string_view channel, std::string message) {
  actions.emplace_back(action::Event{level, std::string(channel), std::move(message)});
}

void Context::RaiseEpochTo(Epoch epoch) {
  if (epoch <= current_epoch) return;
  current_epoch = epoch;
  ++revision;
  Report(LogLevel::kWarning, "+new-epoch", std::to_string(epoch));
}

std::optional<std::string> Context::IpOf(const std::string& host) {
  if (!IsName(host)) return host;
  const Name* name = Use(host);
  return name == nullptr ? std::nullopt : name->ip;
}

bool Context::AwaitsLookUp(const std::string& host) {
  const Name* name = IsName(host) ? Use(host) : nullptr;
  return name != nullptr && !name->answered_at;
}

bool Context::CanIdentify(const net::Endpoint& address) {
  return !IsName(address.host) || (options.resolves_names && IpOf(address.host));
}

bool Context::AreSame(const net::Endpoint& left, const net::Endpoint& right) {
  if (left.port != right.port) return false;
  if (EqualsIgnoringCase(left.host, right.host)) return true;
  const std::optional<std::string> ip = IpOf(left.host);
  return ip && ip == IpOf(right.host);
}

net::Endpoint Context::Announced(const net::Endpoint& address) {
  if (options.announces_names) return address;
  return {IpOf(address.host).value_or(address.host), address.port};
}

void Context::OnLookedUp(const std::string& host, const Result<std::string>& ip) {
  Name& name = names_[host];
  if (!ip && !name.has_failed) {
    Report(LogLevel::kWarning, "-resolve", fmt::format("{} {}", host, ip.error().message));
  }
  name = {.ip = ip ? *ip : name.ip, .answered_at = now, .has_failed = !ip};
}

Context::Name* Context::Use(const std::string& host) {
  if (names_.size() >= kNameLimit && !names_.contains(host)) {
    const size_t dropped = std::erase_if(names_, [this](const auto& entry) {
      return !entry.second.is_asked && now - entry.second.answered_at.value_or(now) > kNameLifetime;
    });
    if (dropped == 0) return nullptr;
  }
  Name& name = names_[host];
  if (!name.is_asked && (!name.answered_at || now - *name.answered_at >= kNameRefreshPeriod)) {
    name.is_asked = true;
    actions.emplace_back(action::LookUp{host});
  }
  return &name;
}

}  // namespace shoal::sentinel
