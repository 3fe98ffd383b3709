// clusterctl restore: sends each file of a backup to each primary that has any of its slots.

#include <atomic>

#include "clusterctl/calls/at_once.h"
#include "clusterctl/formats/manifest.h"
#include "clusterctl/terminal/progress_display.h"
#include "clusterctl/text/report_text.h"
#include "clusterctl/verbs/verbs.h"
#include "clusterctl/work/cluster_lock.h"
#include "common/base/files.h"
#include "common/base/numbers.h"

namespace shoal::ctl {
namespace {

constexpr Parameter kBackupFolder{"folder", "FOLDER", "What clusterctl backup has written",
                                  Parameter::Count::kOne, Parameter::Kind::kPath};
constexpr size_t kRestorePieceSize = size_t{512} << 10;
constexpr size_t kFilesCheckedAtOnce = 4;

// Reads a file of a backup, and fails at its end unless it is the one that the manifest lists.
class PieceReader {
 public:
  PieceReader(const std::string& folder, const BackupManifest::Piece& piece)
      : piece_(piece), file_(File::OpenToRead(folder + '/' + piece.file())) {}

  // Empty at the end.
  Outcome<std::string> Next() {
    Result<std::string> bytes = file_ ? file_->ReadAt(offset_, kRestorePieceSize) : file_.error();
    if (!bytes) return Failure{ExitCode::kFileFault, bytes.error().message};
    offset_ += bytes->size();
    checksum_.Add(*bytes);
    if (!bytes->empty() || (offset_ == piece_.size() && checksum_.Finish() == piece_.sha256()))
      return std::move(*bytes);
    return FailWith(ExitCode::kFileFault, "{} is damaged: {}", Printable(file_->path()),
                    offset_ == piece_.size() ? "its SHA-256 is not the one in the manifest"
                                             : fmt::format("it has {} bytes, and should have {}",
                                                           offset_, piece_.size()));
  }

 private:
  const BackupManifest::Piece& piece_;
  Result<File> file_;
  uint64_t offset_ = 0;
  Checksum checksum_;
};

Outcome<void> VerifyFiles(const std::string& folder, const BackupManifest& manifest,
                          const Console& console) {
  Progress progress;
  for (const BackupManifest::Piece& piece : manifest.pieces()) progress.bytes_total += piece.size();
  std::atomic<uint64_t> bytes_read = 0;
  std::atomic<uint64_t> keys = 0;
  const auto verify = [&](size_t i) -> Outcome<void> {
    const BackupManifest::Piece& piece = manifest.pieces(static_cast<int>(i));
    for (PieceReader reader(folder, piece);;) {
      const Outcome<std::string> bytes = reader.Next();
      if (!bytes) return bytes.error();
      if (bytes->empty()) break;
      bytes_read += bytes->size();
    }
    keys += piece.keys();
    return {};
  };
  console.Tell(fmt::format("Checking {}, {} ...\n", Counted(manifest.pieces().size(), "file"),
                           FormatByteCount(progress.bytes_total)));
  return WithProgress(
      console, [&] { return Progress{0, 0, keys, bytes_read, progress.bytes_total}; },
      [&] { return TryAtOnce(manifest.pieces().size(), verify, kFilesCheckedAtOnce); });
}

struct Delivery {
  const BackupManifest::Piece* piece;
  RestoreReport::Delivery* entry;
};

// For each shard of the layout.
using Deliveries = std::vector<std::vector<Delivery>>;

Outcome<Deliveries> PlanDeliveries(const Layout& layout, const BackupManifest& manifest,
                                   RestoreReport& report) {
  Outcome<void> fit = RequireWorkingPrimaries(layout);
  if (fit) fit = RequireCoverage(layout);
  if (fit) fit = RequireAtRest(layout, SlotSet::All());
  if (!fit) return fit.error();
  Deliveries deliveries;
  uint64_t keys = 0;
  for (const Shard& shard : layout.shards) {
    keys += shard.primary().keys;
    std::vector<Delivery>& own = deliveries.emplace_back();
    for (const BackupManifest::Piece& piece : manifest.pieces()) {
      const size_t common = (ToSlotSet(piece.slots()) & shard.slots).size();
      if (common == 0) continue;
      RestoreReport::Delivery& entry = *report.add_plan();
      entry.set_file(piece.file());
      entry.set_node(shard.primary().name());
      entry.set_slot_count(static_cast<uint32_t>(common));
      own.push_back({&piece, &entry});
    }
  }
  if (keys > 0) {
    report.add_warnings(fmt::format(
        "the cluster has {}: those that the backup has too are replaced, and the others stay",
        Counted(keys, "key")));
  }
  return deliveries;
}

std::string RenderDeliveries(const BackupManifest& manifest, const RestoreReport& report,
                             const Style& style) {
  uint64_t keys = 0;
  for (const BackupManifest::Piece& piece : manifest.pieces()) keys += piece.keys();
  std::vector<Row> rows{{"TO", "FILE", "SLOTS"}};
  for (const RestoreReport::Delivery& entry : report.plan())
    rows.push_back({entry.node(), entry.file(), std::to_string(entry.slot_count())});
  return fmt::format("\nPlan: restore {}, as cluster {} had them at {}\n\n{}\n{}",
                     Counted(keys, "key"), ShortId(manifest.cluster_id()),
                     Printable(manifest.taken_at()), RenderTable(rows, style),
                     RenderWarnings(report.warnings(), style));
}

Outcome<void> Deliver(const Layout& layout, const Deliveries& deliveries, const std::string& folder,
                      const Invocation& invocation, RestoreReport& report) {
  uint64_t bytes_total = 0;
  for (const std::vector<Delivery>& own : deliveries) {
    for (const Delivery& delivery : own) bytes_total += delivery.piece->size();
  }
  std::atomic<uint64_t> slots = 0;
  std::atomic<uint64_t> keys = 0;
  std::atomic<uint64_t> expired = 0;
  std::atomic<uint64_t> bytes_sent = 0;
  const auto send = [&](size_t shard) -> Outcome<void> {
    NodeClient client(layout.shards[shard].primary().target, invocation.access);
    for (const auto& [piece, entry] : deliveries[shard]) {
      PieceReader reader(folder, *piece);
      const Outcome<admin::RestoreReply> reply = client.Restore([&] {
        Outcome<std::string> bytes = reader.Next();
        if (bytes) bytes_sent += bytes->size();
        return bytes;
      });
      if (!reply) return reply.error();
      entry->set_keys_restored(reply->keys_restored());
      slots += entry->slot_count();
      keys += reply->keys_restored();
      expired += reply->keys_expired();
    }
    return {};
  };
  Outcome<void> sent = WithProgress(
      invocation.console,
      [&] { return Progress{slots, kSlotCount, keys, bytes_sent, bytes_total}; },
      [&] { return TryAtOnce(deliveries.size(), send); });
  report.set_changed(true);
  report.set_keys_restored(keys);
  report.set_keys_expired(expired);
  return sent;
}

// A primary passes over the keys of slots that it has lost, and a successor may lack the last ones.
Outcome<void> RequireSameOwners(const Layout& planned_for, const Outcome<Picture>& now) {
  if (!now) return now.error();
  for (const Shard& shard : planned_for.shards) {
    const Shard* same = now->layout.FindShard(shard.id);
    if (shard.slots.empty() ||
        (same != nullptr && same->slots == shard.slots && same->primary().id == shard.primary().id))
      continue;
    return FailWith(ExitCode::kRefused,
                    "the shard of {} has other slots, or another primary, than was planned for",
                    shard.primary().name());
  }
  return RequireAtRest(now->layout, SlotSet::All());
}

Outcome<ExitCode> Restore(const Invocation& invocation) {
  const Console& console = invocation.console;
  const std::string folder = invocation.arguments.Text(kBackupFolder);
  const OnInterruption early_farewell(std::string("nothing was changed"));
  const Result<BackupManifest> manifest = ReadManifest(folder);
  if (!manifest) return Failure{ExitCode::kFileFault, manifest.error().message};
  if (const auto sound = VerifyFiles(folder, *manifest, console); !sound) return sound.error();

  Contacts contacts(invocation.nodes.front(), invocation.access);
  const Outcome<Picture> picture = contacts.LookAgreed();
  if (!picture) return picture.error();
  RestoreReport report;
  const Outcome<Deliveries> deliveries = PlanDeliveries(picture->layout, *manifest, report);
  if (!deliveries) return deliveries.error();
  console.Tell(RenderDeliveries(*manifest, report, console.style()));
  if (invocation.is_dry_run()) {
    console.Finish(report, kDryRunEnd);
    return ExitCode::kSuccess;
  }
  if (const auto agreed = invocation.Confirm("Go ahead?"); !agreed) return agreed.error();
  ClusterLock lock(invocation.verb.name, invocation.access);
  if (const auto same = RequireSameOwners(picture->layout, lock.Acquire(contacts)); !same)
    return same.error();

  const std::string remedy = "some keys may be restored; the same command restores all";
  const OnInterruption farewell(remedy);
  Outcome<void> done = Deliver(picture->layout, *deliveries, folder, invocation, report);
  if (done) done = RequireSameOwners(picture->layout, contacts.Look());
  if (!done) return Extended(done.error(), "By now " + remedy);
  console.Finish(report, fmt::format("Restored {}{}.\n", Counted(report.keys_restored(), "key"),
                                     report.keys_expired() == 0
                                         ? ""
                                         : fmt::format("; {} had expired", report.keys_expired())));
  return ExitCode::kSuccess;
}

}  // namespace

Verb RestoreVerb() {
  return {"restore",
          "Load a backup into a cluster, of any number of shards",
          {"clusterctl restore 10.0.0.1:6379 /backups/monday"},
          {kAnyNode, kBackupFolder, kYes, kDryRun},
          Restore};
}

}  // namespace shoal::ctl
