#include "node/replication/primary_report.h"

#include "common/base/numbers.h"
#include "common/base/text.h"

namespace shoal {

PrimaryReport::PrimaryReport(std::string_view info) {
  for (const std::string_view line : Split(info, '\n')) {
    const size_t colon = line.find(':');
    if (colon == std::string_view::npos) continue;
    const std::string_view value = Trim(line.substr(colon + 1));
    fields_.emplace(line.substr(0, colon), value);
    if (line.starts_with("db") && value.starts_with("keys=")) has_keys_ = true;
  }
}

bool PrimaryReport::Continues(std::string_view followed_run,
                              const std::optional<StreamPosition>& position) const {
  if (!followed_run.empty() && run_id() == followed_run) return true;
  return position && (Field("master_replid") == position->history ||
                      (Field("master_replid2") == position->history &&
                       Number("second_repl_offset") > position->offset));
}

bool PrimaryReport::CameBackEmpty(std::string_view followed_run,
                                  const std::optional<StreamPosition>& position) const {
  const bool has_its_data = Field("loading") == "0" && Field("master_link_status") != "down";
  if (!has_its_data || awaits_reports() || Continues(followed_run, position)) return false;
  // Redis does not say how many keys an AOF has given it.
  const bool loaded_nothing =
      Number("keys_at_start") == 0 ||
      (Number("rdb_last_load_keys_loaded") == 0 && Field("aof_enabled") == "0");
  const bool started_empty = !followed_run.empty() && loaded_nothing && Field("role") == "master" &&
                             Number("second_repl_offset") < 0;
  return (!has_keys_ && Number("hidden_keys") <= 0) || started_empty;
}

std::string PrimaryReport::Field(const std::string& name) const {
  const auto found = fields_.find(name);
  return found != fields_.end() ? found->second : "";
}

std::optional<int64_t> PrimaryReport::Number(const std::string& name) const {
  return ParseInteger(Field(name));
}

}  // namespace shoal
