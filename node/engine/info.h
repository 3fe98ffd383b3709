// The text of INFO. Each part of the node adds its own fields to the sections where Redis has them.
#pragma once

#include <fmt/core.h>

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/pinned.h"
#include "common/resp/request_parser.h"

namespace shoal {

// Lines of "name:value". A value cannot break out of its line.
class InfoFields {
 public:
  template <typename Value>
  void Add(std::string_view name, const Value& value) {
    AddText(name, fmt::format("{}", value));
  }

  const std::string& text() const { return text_; }

 private:
  void AddText(std::string_view name, std::string_view value);

  std::string text_;
};

class Info : Pinned {
 public:
  enum class Section : uint8_t {
    kServer,
    kClients,
    kMemory,
    kPersistence,
    kStats,
    kReplication,
    kCpu,
    kCommandStats,
    kErrorStats,
    kLatencyStats,
    kCluster,
    kKeyspace,
  };

  void Add(Section section, std::function<void(InfoFields&)> fill);

  // For CONFIG RESETSTAT.
  void OnReset(std::function<void()> reset) { resets_.push_back(std::move(reset)); }
  void Reset() const;

  // Takes the names of sections, "default", "all" and "everything", as INFO does.
  std::string Render(resp::Arguments wanted) const;

 private:
  std::map<Section, std::vector<std::function<void(InfoFields&)>>> sections_;
  std::vector<std::function<void()>> resets_;
};

}  // namespace shoal
