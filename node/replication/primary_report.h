// What a primary says of itself in INFO, and what that means for a replica that holds data.
#pragma once

#include <map>
#include <optional>
#include <string>
#include "node/replication/replication_stream.h"

namespace shoal {

class PrimaryReport {
 public:
  // Empty if the primary would not tell.
  PrimaryReport() = default;
  explicit PrimaryReport(std::string_view info);

  // Changes with each start.
  std::string run_id() const { return Field("run_id"); }
  std::optional<int64_t> used_memory() const { return Number("used_memory"); }

  // It has restarted, and wants to hear how far its replicas are.
  bool awaits_reports() const {
    return !Field("restart_guard").empty() && Field("restart_guard") != "none";
  }

  // Whether it is known to have had no restart and no other data since the replica followed it, as
  // the run that is named, up to the position.
  bool Continues(std::string_view followed_run,
                 const std::optional<StreamPosition>& position) const;
  // Whether it has lost what the replica holds. It may have been written to since.
  bool CameBackEmpty(std::string_view followed_run,
                     const std::optional<StreamPosition>& position) const;

 private:
  std::string Field(const std::string& name) const;
  std::optional<int64_t> Number(const std::string& name) const;

  std::map<std::string, std::string> fields_;
  bool has_keys_ = false;
};

}  // namespace shoal
