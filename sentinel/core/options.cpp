#include "sentinel/core/options.h"

#include <algorithm>

#include "common/base/text.h"
#include "common/config/setting_types.h"
#include "common/net/address.h"

namespace shoal::sentinel {
namespace {

using config::Integer;
using config::kInt32Max;
using config::SettingType;
using config::Text;

constexpr size_t kOptionCountLimit = 256;

std::optional<SettingType> TypeOf(std::string_view name, GroupOptions& options) {
  constexpr config::Range kPositive{1, kInt32Max};
  if (name == "quorum") return Integer(kPositive, &options.quorum);
  if (name == "down-after-milliseconds") return Integer(kPositive, &options.down_after);
  if (name == "failover-timeout") return Integer(kPositive, &options.failover_timeout);
  if (name == "master-reboot-down-after-period") return Integer({}, &options.reboot_down_after);
  if (name == "parallel-syncs") return Integer(kPositive, &options.parallel_syncs);
  if (name == "auth-user") return Text(&options.user);
  if (name == "auth-pass") return config::Secret(&options.password);
  if (name == "notification-script") return Text(&options.notification_script);
  if (name == "client-reconfig-script") return Text(&options.reconfiguration_script);
  if (name.starts_with(RenameOptionFor(""))) return Text();
  return std::nullopt;
}

Status CheckHost(config::Words words) {
  const std::string& host = words.front();
  if (host.empty() || net::NormalizeIp(host) || net::IsHostName(host)) return {};
  return Fail("{} is neither an IP address nor a host name", Quoted(host));
}

std::optional<SettingType> TypeOf(std::string_view name, SentinelOptions& options) {
  if (name == "resolve-hostnames") return config::YesNo(&options.resolves_names);
  if (name == "announce-hostnames") return config::YesNo(&options.announces_names);
  if (name == "announce-ip") return Checked(Text(&options.announced_host), "a host", CheckHost);
  if (name == "announce-port") return Integer({0, net::kHighestPort}, &options.announced_port);
  if (name == "sentinel-user") return Text(&options.peer_user);
  if (name == "sentinel-pass") return config::Secret(&options.peer_password);
  return std::nullopt;
}

Status Assign(const std::optional<SettingType>& type, OptionTexts& texts, std::string_view name,
              std::string_view value) {
  if (!type) return Fail("there is no option {}", Quoted(name));
  if (std::max(name.size(), value.size()) > kOptionSizeLimit) {
    return Fail("{} is longer than {} bytes", Quoted(name), kOptionSizeLimit);
  }
  if (texts.size() >= kOptionCountLimit && !texts.contains(name)) {
    return Fail("a group has at most {} options", kOptionCountLimit);
  }
  const std::string word(value);
  const Result<std::string> shown = type->assign({&word, 1});
  if (!shown) return Fail("{}: {}", name, shown.error().message);
  texts[std::string(name)] = *shown;
  return {};
}

}  // namespace

bool GroupOptions::Knows(std::string_view name) {
  GroupOptions unused;
  return TypeOf(name, unused).has_value();
}

Status GroupOptions::Set(std::string_view name, std::string_view value) {
  return Assign(TypeOf(name, *this), texts, name, value);
}

std::string GroupOptions::Renamed(std::string_view command) const {
  const auto found = texts.find(RenameOptionFor(command));
  return found == texts.end() ? std::string(command) : found->second;
}

std::string RenameOptionFor(std::string_view command) {
  return fmt::format("{} {}", kRenameOption, LowerCase(command));
}

const OptionTexts& SentinelOptions::Defaults() {
  static const OptionTexts defaults{{"resolve-hostnames", "no"}, {"announce-hostnames", "no"},
                                    {"announce-ip", ""},         {"announce-port", "0"},
                                    {"sentinel-user", ""},       {"sentinel-pass", ""}};
  return defaults;
}

Status SentinelOptions::Set(std::string_view name, std::string_view value) {
  return Assign(TypeOf(name, *this), texts, name, value);
}

}  // namespace shoal::sentinel
