// clusterctl backup: an RDB file of each shard, and a manifest that ties them together.

#include <fmt/chrono.h>
#include <unistd.h>

#include <filesystem>

#include "clusterctl/calls/at_once.h"
#include "clusterctl/formats/json.h"
#include "clusterctl/formats/manifest.h"
#include "clusterctl/plans/seating.h"
#include "clusterctl/terminal/progress_display.h"
#include "clusterctl/verbs/verbs.h"
#include "clusterctl/work/cluster_lock.h"
#include "common/base/numbers.h"
#include "common/base/staged_file.h"

namespace shoal::ctl {
namespace {

constexpr Parameter kNewFolder{"folder", "FOLDER", "Where it goes; made if need be",
                               Parameter::Count::kOne, Parameter::Kind::kPath};
constexpr Parameter kFromReplicas{"--from-replicas", "",
                                  "Spare the primaries, where a shard has a linked replica"};

Failure FileFault(const Error& error) { return {ExitCode::kFileFault, error.message}; }

struct Tally {
  std::atomic<uint64_t> slots = 0;
  std::atomic<uint64_t> keys = 0;
  std::atomic<uint64_t> bytes = 0;
};

// The result keeps other backups out of the folder.
Outcome<File> ClaimFolder(const std::string& folder) {
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (error)
    return FailWith(ExitCode::kFileFault, "cannot make {}: {}", Quoted(folder), error.message());
  Result<File> opened = File::OpenToRead(folder);
  const Result<bool> locked = opened ? opened->TryLock() : opened.error();
  if (!locked) return FileFault(locked.error());
  if (!*locked || FileExists(fmt::format("{}/{}", folder, kManifestName))) {
    return FailWith(ExitCode::kFileFault, "{} {} a backup already; name another folder",
                    Quoted(folder), *locked ? "holds" : "is getting");
  }
  StagedFile::RemoveAbandoned(folder);
  return std::move(*opened);
}

Outcome<void> Fetch(const Node& node, const std::string& folder, const Access& access,
                    BackupManifest::Piece& entry, Tally& tally) {
  const std::string temporary_path = StagedFile::UniquePathIn(folder);
  const OnInterruption tidy([&] {
    unlink(temporary_path.c_str());
    return std::string();
  });
  const auto file = StagedFile::Create(folder + '/' + entry.file(), temporary_path);
  if (!file) return FileFault(file.error());
  Checksum checksum;
  Outcome<void> fetched =
      NodeClient(node.target, access).Backup([&](const admin::BackupPiece& piece) -> Outcome<void> {
        entry.mutable_slots()->MergeFrom(piece.slots());
        entry.set_keys(entry.keys() + piece.keys());
        checksum.Add(piece.content());
        tally.bytes += piece.content().size();
        const Status written = (*file)->Append(piece.content());
        return written ? Outcome<void>() : FileFault(written.error());
      });
  if (!fetched) return fetched;
  if (const Status committed = (*file)->Commit(); !committed) return FileFault(committed.error());
  entry.set_node(node.name());
  entry.set_size((*file)->size());
  entry.set_sha256(checksum.Finish());
  tally.slots += ToSlotSet(entry.slots()).size();
  tally.keys += entry.keys();
  return {};
}

Outcome<std::vector<const Node*>> ChooseSources(const Layout& layout, bool spares_primaries) {
  Outcome<void> fit = RequireWorkingPrimaries(layout);
  if (fit) fit = RequireCoverage(layout);
  if (fit) fit = RequireAtRest(layout, SlotSet::All());
  if (!fit) return fit.error();
  std::vector<const Node*> sources;
  for (const Shard& shard : layout.shards) {
    const Node* replica =
        FindSuccessor(shard, [&](const Node& node) { return spares_primaries && node.is_linked; });
    if (!shard.slots.empty()) sources.push_back(replica != nullptr ? replica : &shard.primary());
  }
  return sources;
}

std::string RenderBackup(const BackupReport& report, const Style& style) {
  std::vector<Row> rows{{"FILE", "FROM", "SLOTS", "KEYS", "SIZE"}};
  for (const BackupManifest::Piece& piece : report.manifest().pieces()) {
    rows.push_back({piece.file(), piece.node(), std::to_string(ToSlotSet(piece.slots()).size()),
                    std::to_string(piece.keys()), FormatByteCount(piece.size())});
  }
  return fmt::format("{}\nBacked up {}, {}, to {}.\n", RenderTable(rows, style),
                     Counted(report.keys(), "key"), FormatByteCount(report.bytes()),
                     report.folder());
}

Outcome<ExitCode> BackUp(const Invocation& invocation) {
  const std::string folder = invocation.arguments.Text(kNewFolder);
  const OnInterruption farewell(std::string("there is no backup; the same command starts it anew"));
  Contacts contacts(invocation.nodes.front(), invocation.access);
  // So that no slot moves from a shard that is yet to be read to one that has been.
  ClusterLock lock(invocation.verb.name, invocation.access);
  const Outcome<Picture> picture = lock.Acquire(contacts);
  if (!picture) return picture.error();
  const auto sources = ChooseSources(picture->layout, invocation.arguments.Has(kFromReplicas));
  if (!sources) return sources.error();
  const Outcome<File> claim = ClaimFolder(folder);
  if (!claim) return claim.error();

  BackupReport report;
  BackupManifest& manifest = *report.mutable_manifest();
  manifest.set_format(kManifestFormat);
  manifest.set_cluster_id(picture->layout.cluster_id);
  manifest.set_taken_at(fmt::format("{:%FT%TZ}", fmt::gmtime(std::time(nullptr))));
  for (size_t i = 1; i <= sources->size(); ++i)
    manifest.add_pieces()->set_file(fmt::format("shard-{}.rdb", i));
  Tally tally;
  const auto fetch = [&](size_t i) {
    return Fetch(*(*sources)[i], folder, invocation.access,
                 *manifest.mutable_pieces(static_cast<int>(i)), tally);
  };
  const Outcome<void> fetched = WithProgress(
      invocation.console,
      [&] { return Progress{tally.slots, kSlotCount, tally.keys, tally.bytes}; },
      [&] { return TryAtOnce(sources->size(), fetch); });
  if (!fetched) return fetched.error();
  if (const Status whole = CheckManifest(manifest); !whole) {
    return FailWith(ExitCode::kRefused,
                    "there is no backup, since slots changed hands meanwhile: {}",
                    whole.error().message);
  }
  const Status written =
      ReplaceFileDurably(fmt::format("{}/{}", folder, kManifestName), ToJson(manifest));
  if (!written) return FileFault(written.error());

  report.set_folder(Printable(folder));
  report.set_keys(tally.keys);
  report.set_bytes(tally.bytes);
  invocation.console.Finish(report, RenderBackup(report, invocation.console.style()));
  return ExitCode::kSuccess;
}

}  // namespace

Verb BackupVerb() {
  return {"backup",
          "Write an RDB file of each shard, and a manifest, to a folder",
          {"clusterctl backup 10.0.0.1:6379 /backups/monday --from-replicas"},
          {kAnyNode, kNewFolder, kFromReplicas},
          BackUp};
}

}  // namespace shoal::ctl
