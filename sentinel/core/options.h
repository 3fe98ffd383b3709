// What an operator can set, for one group and for the whole sentinel. The configuration file, the
// commands and the state file all go through Set, so they accept the same values.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>

#include "common/base/clock.h"
#include "common/base/result.h"

namespace shoal::sentinel {

// Values by name, as they were written. That of a renamed command is "rename-command NAME".
using OptionTexts = std::map<std::string, std::string, std::less<>>;

inline constexpr std::string_view kRenameOption = "rename-command";
inline constexpr size_t kOptionSizeLimit = 4096;

struct GroupOptions {
  size_t quorum = 1;
  Milliseconds down_after{30'000};
  Milliseconds failover_timeout{180'000};
  Milliseconds reboot_down_after{0};
  size_t parallel_syncs = 1;
  std::string user;
  std::string password;
  std::string notification_script;
  std::string reconfiguration_script;
  OptionTexts texts;

  static bool Knows(std::string_view name);
  static bool IsScript(std::string_view name) { return name.ends_with("-script"); }

  // The name is in lower case. Changes nothing if it fails, and never repeats a secret.
  Status Set(std::string_view name, std::string_view value);

  // What the group's servers call a command.
  std::string Renamed(std::string_view command) const;
};

std::string RenameOptionFor(std::string_view command);

struct SentinelOptions {
  bool resolves_names = false;
  bool announces_names = false;
  std::string announced_host;
  uint16_t announced_port = 0;
  std::string peer_user;
  std::string peer_password;
  OptionTexts texts;

  // Every name, with its default.
  static const OptionTexts& Defaults();

  Status Set(std::string_view name, std::string_view value);
};

}  // namespace shoal::sentinel
