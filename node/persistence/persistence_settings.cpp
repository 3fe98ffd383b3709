#include "node/persistence/persistence_settings.h"

#include "common/base/text.h"

namespace shoal {
namespace {

using namespace config;

SettingType FileName(std::string& variable) {
  return Checked(Text(&variable), "a name without a folder", [](Words words) {
    return IsPlainFileName(words.front())
               ? Status()
               : Fail("{} must be just a name, not a path", Quoted(words.front()));
  });
}

SettingType SavePoints(std::vector<SavePoint>& variable) {
  const auto assign = [&variable](Words words) -> Result<std::string> {
    std::vector<SavePoint> points;
    for (size_t i = 0; i < words.size(); i += 2) {
      const auto seconds = ParseIntegerIn(words[i], {0, kInt64Max});
      const auto changes = ParseIntegerIn(i + 1 < words.size() ? words[i + 1] : "", {0, kInt64Max});
      if (!seconds || !changes) return Error("Invalid save parameters");
      points.push_back({Seconds(*seconds), static_cast<uint64_t>(*changes)});
    }
    variable = std::move(points);
    return Join(words, " ");
  };
  return {"pairs of seconds and changes", assign, SettingType::Shape::kAccumulatedWords};
}

void Declare(Settings& settings, DumpSettings& dump) {
  settings.Declare({"dbfilename", FileName(dump.file_name), "dump.rdb",
                    "The dump: the RDB file that is loaded at the start, and that saves replace.",
                    Changes::kProtected});
  settings.Declare(
      {"save", SavePoints(dump.save_points), "3600 1 300 100 60 10000",
       "Save when so many seconds and changes have passed, and at shutdown; empty for never."});
  settings.Declare({"stop-writes-on-bgsave-error", YesNo(&dump.stops_writes_on_error), "yes",
                    "Refuse writes while there are `save` points and the last save has failed."});
  settings.Declare({"rdb-save-incremental-fsync", YesNo(&dump.writes_back_early), "yes",
                    "Send the dump to the disk every 4 MB, rather than all at its end."});
}

void Declare(Settings& settings, AofSettings& aof) {
  settings.Declare(
      {"appendonly", YesNo(&aof.enabled), "no",
       "Record every write in the append-only file (AOF), and load that at the start."});
  settings.Declare({"appenddirname", FileName(aof.folder_name), "appendonlydir",
                    "The folder of the AOF's parts.", Changes::kAtStartOnly});
  settings.Declare({"appendfilename", FileName(aof.file_name), "appendonly.aof",
                    "What the names of those parts start with.", Changes::kAtStartOnly});
  settings.Declare({"appendfsync", OneOf({"everysec", "always", "no"}, &aof.sync_policy),
                    "everysec",
                    "When the AOF is forced to the disk. With `always`, replies wait for that."});
  settings.Declare({"no-appendfsync-on-rewrite", YesNo(&aof.skips_sync_in_snapshot), "no",
                    "During a save or a rewrite, behave as with `appendfsync no`."});
  settings.Declare({"aof-timestamp-enabled", YesNo(&aof.has_timestamps), "no",
                    "Note the time in the AOF, so that it can be cut back to a moment."});
  settings.Declare({"aof-use-rdb-preamble", YesNo(&aof.has_rdb_base), "yes",
                    "A rewrite writes the AOF's base as RDB, rather than as commands."});
  settings.Declare({"aof-rewrite-incremental-fsync", YesNo(&aof.writes_back_early), "yes",
                    "Send the AOF's base to the disk every 4 MB, rather than all at its end."});
  settings.Declare({"auto-aof-rewrite-percentage", Integer({}, &aof.rewrite_percentage), "100",
                    "Rewrite the AOF when it has outgrown its base by this much; 0 for never."});
  settings.Declare({"auto-aof-rewrite-min-size", Size({0, kInt64Max}, &aof.rewrite_least_size),
                    "64mb", "Do not rewrite an AOF that is smaller than this unasked."});
  settings.Declare(
      {"aof-load-truncated", YesNo(&aof.cuts_torn_tail), "yes",
       "Cut an unfinished command or transaction off the AOF's end, rather than not start."});
  settings.Declare({"aof-load-skip-failed", YesNo(&aof.skips_failed_commands), "no",
                    "Pass over a command in the AOF that fails, rather than not start."});
}

}  // namespace

void PersistenceSettings::DeclareIn(Settings& settings) {
  settings.Declare(
      {"snapshot-mode", OneOf({"incremental", "fork"}, &snapshot_mode), "incremental",
       "Whether saves and rewrites run in steps between commands, or in a child process."});
  settings.Declare(
      {"rdbcompression", YesNo(&compresses), "yes", "Compress strings in RDB files with LZF."});
  settings.Declare({"rdbchecksum", YesNo(&has_checksums), "yes",
                    "Write a CRC64 at the end of RDB files, and verify it on loading.",
                    Changes::kAtStartOnly});
  Declare(settings, dump);
  Declare(settings, aof);
}

bool IsPlainFileName(std::string_view name) {
  return !name.empty() && name != "." && name != ".." &&
         name.find_first_of(std::string_view("/\\\0", 3)) == std::string_view::npos;
}

}  // namespace shoal
