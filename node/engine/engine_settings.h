// The settings that decide who may send requests, and how large those may be.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace shoal {

namespace config {
class Settings;
}  // namespace config

inline constexpr std::string_view kDefaultUser = "default";

struct EngineSettings {
  std::string password;
  uint64_t longest_string = 0;

  void DeclareIn(config::Settings& settings);

  bool requires_password() const { return !password.empty(); }
  bool Admits(std::string_view user, std::string_view offered_password) const;
};

}  // namespace shoal
