// The settings of the dump, of the append-only file, and of the snapshots that write both.
#pragma once

#include <cstdint>
#include <string>
#include <vector>
#include "common/base/clock.h"
#include "common/config/settings.h"

namespace shoal {

enum class SnapshotMode : uint8_t { kIncremental, kFork };
enum class SyncPolicy : uint8_t { kEverySecond, kAlways, kNever };

struct SavePoint {
  Seconds age;
  uint64_t changes;
};

struct DumpSettings {
  std::string file_name;
  std::vector<SavePoint> save_points;
  bool stops_writes_on_error = false;
  bool writes_back_early = false;
};

struct AofSettings {
  bool enabled = false;
  std::string folder_name;
  std::string file_name;
  SyncPolicy sync_policy{};
  bool skips_sync_in_snapshot = false;
  bool has_timestamps = false;
  bool has_rdb_base = false;
  bool writes_back_early = false;
  uint64_t rewrite_percentage = 0;
  uint64_t rewrite_least_size = 0;
  bool cuts_torn_tail = false;
  bool skips_failed_commands = false;
};

struct PersistenceSettings {
  SnapshotMode snapshot_mode{};
  bool compresses = false;
  bool has_checksums = false;
  DumpSettings dump;
  AofSettings aof;

  void DeclareIn(config::Settings& settings);
};

// A name that stays within its folder.
bool IsPlainFileName(std::string_view name);

}  // namespace shoal
