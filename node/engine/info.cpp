#include "node/engine/info.h"

#include <algorithm>
#include <array>

#include "common/base/text.h"

namespace shoal {
namespace {

// In the order of Info::Section.
constexpr auto kTitles = std::to_array<std::string_view>(
    {"Server", "Clients", "Memory", "Persistence", "Stats", "Replication", "CPU", "Commandstats",
     "Errorstats", "Latencystats", "Cluster", "Keyspace"});

}  // namespace

void InfoFields::AddText(std::string_view name, std::string_view value) {
  text_ += fmt::format("{}:{}\r\n", name, Printable(value));
}

void Info::Add(Section section, std::function<void(InfoFields&)> fill) {
  sections_[section].push_back(std::move(fill));
}

void Info::Reset() const {
  for (const auto& reset : resets_) reset();
}

std::string Info::Render(resp::Arguments wanted) const {
  const auto names = [&](std::string_view word) {
    return std::ranges::any_of(wanted, [=](auto name) { return EqualsIgnoringCase(name, word); });
  };
  const bool all = names("all") || names("everything");
  const bool defaults = wanted.empty() || names("default");

  std::string text;
  for (const auto& [section, fills] : sections_) {
    const std::string_view title = kTitles.at(static_cast<size_t>(section));
    const bool is_long = section == Section::kCommandStats || section == Section::kLatencyStats;
    if (!all && !names(title) && (!defaults || is_long)) continue;
    InfoFields fields;
    for (const auto& fill : fills) fill(fields);
    text += fmt::format("{}# {}\r\n{}", text.empty() ? "" : "\r\n", title, fields.text());
  }
  return text;
}

}  // namespace shoal
