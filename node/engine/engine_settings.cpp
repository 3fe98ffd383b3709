#include "node/engine/engine_settings.h"

#include "common/base/numbers.h"
#include "common/base/text.h"
#include "common/config/settings.h"

namespace shoal {
namespace {

// By the bits of the event classes. "A" stands for all that come before "n".
constexpr std::string_view kClassLetters = "g$lshzxetdnm";
constexpr std::string_view kAllLetters = "g$lshzxetd";

Result<std::string> AssignNotifications(Notifications& variable, std::string letters) {
  if (letters.find_first_not_of("Ag$lshzxeKEtmdn") != std::string::npos) {
    return Error("Invalid event class character. Use 'Ag$lshzxeKEtmdn'.");
  }
  const auto has = [&](char letter) { return letters.find(letter) != std::string::npos; };
  if (has('A')) letters += kAllLetters;
  variable = {.by_key = has('K'), .by_event = has('E')};
  for (unsigned bit = 0; bit < kClassLetters.size(); ++bit) {
    if (has(kClassLetters[bit])) variable.events |= EventClasses::Bit(bit);
  }

  std::string shown;
  for (const char letter : std::string(kAllLetters) + "nKEm") {
    if (has(letter)) shown += letter;
  }
  return shown.starts_with(kAllLetters) ? shown.replace(0, kAllLetters.size(), "A") : shown;
}

Result<std::string> AssignPercentiles(std::vector<double>& variable, config::Words words) {
  std::vector<double> percentiles;
  std::vector<std::string> shown;
  for (const std::string& word : words) {
    const double percentile = ParseDouble(word).value_or(-1);
    if (percentile < 0 || percentile > 100) return Error("each must be a number from 0 to 100");
    percentiles.push_back(percentile);
    shown.push_back(FormatDouble(percentile));
  }
  variable = percentiles;
  return Join(shown, " ");
}

}  // namespace

void EngineSettings::DeclareIn(config::Settings& settings) {
  using namespace config;
  access.DeclareIn(settings);
  settings.Declare({"proto-max-bulk-len", Size({1 << 20, kInt64Max}, &longest_string), "512mb",
                    "The longest argument in a request, and the longest string."});
  settings.Declare({"enable-protected-configs", OneOf({"no", "yes", "local"}, &protected_settings),
                    "no", "Who may change `dbfilename` with CONFIG SET.", Changes::kAtStartOnly});
  settings.Declare({"enable-debug-command", OneOf({"no", "yes", "local"}, &debug_command), "no",
                    "Whether DEBUG may be run; local for only from this host.",
                    Changes::kAtStartOnly});
  settings.Declare({"latency-tracking", YesNo(&tracks_latency), "yes",
                    "Keep a histogram of each command's durations."});
  settings.Declare({"latency-tracking-info-percentiles",
                    {"numbers from 0 to 100",
                     [this](Words words) { return AssignPercentiles(latency_percentiles, words); },
                     SettingType::Shape::kWords},
                    "50 99 99.9",
                    "The percentiles that INFO latencystats gives."});
  settings.Declare({"latency-monitor-threshold", Integer({}, &latency_threshold), "0",
                    "LATENCY records what takes this many milliseconds; 0 for nothing."});
  settings.Declare({"slowlog-log-slower-than", Integer({-1, kInt64Max}, &slow_log_threshold),
                    "10000",
                    "SLOWLOG records commands that take this many microseconds; -1 for none."});
  settings.Declare({"slowlog-max-len", Integer({0, kInt64Max}, &slow_log_length), "128",
                    "How many commands SLOWLOG keeps."});
  settings.Declare(
      {"tracking-table-max-keys", Integer({0, kInt64Max}, &most_tracked_keys), "1000000",
       "Past this many keys that clients cache, some are invalidated; 0 for no limit."});
  settings.Declare(
      {"notify-keyspace-events",
       {"letters of Ag$lshzxeKEtmdn",
        [this](Words words) { return AssignNotifications(notifications, words.front()); }},
       "",
       "Which changes to keys are published, and on which channels."});
}

}  // namespace shoal
