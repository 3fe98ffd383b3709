#include "node/persistence/aof_folder.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>
#include <algorithm>
#include "common/base/log.h"
#include "common/base/staged_file.h"
#include "common/base/text.h"

namespace shoal {
namespace {

constexpr size_t kManifestSizeLimit = size_t{64} << 20;
constexpr mode_t kFolderPermissions = 0700;

// Empty files. The first tells the parts of a first rewrite that was cut short from those that have
// lost their manifest; the others are NoteNewerDump's.
constexpr std::string_view kUnfinished = "unfinished";
constexpr std::string_view kSuperseded = "superseded";
constexpr std::string_view kBypassed = "bypassed";

}  // namespace

Result<AofManifest> ReadManifest(const std::string& path) {
  const Result<std::string> text = ReadFile(path, kManifestSizeLimit);
  if (!text) return text.error();
  Result<AofManifest> manifest = AofManifest::Parse(*text);
  if (!manifest) return Fail("{}:{}", Printable(path), manifest.error().message);
  return manifest;
}

Status CheckAofFolder(const std::string& folder) {
  const std::string holder = FileExists(folder) ? folder + "/." : FolderOf(folder);
  return access(holder.c_str(), W_OK | X_OK) == 0 ? Status() : FailedTo("write the AOF in", folder);
}

Result<std::vector<std::string>> AofFolder::FindParts(const std::string& dump_path) {
  const std::scoped_lock lock(mutex_);
  if (const Status opened = Open(); !opened) return opened.error();

  std::vector<std::string> paths;
  if (Exists() && FileExists(dump_path) && FileExists(MarkerPath(kBypassed))) {
    return Fail(
        "{} was saved by a node that had not loaded the AOF, so each may have data that the other "
        "lacks. To load the dump, "
        "move {} away; to load the AOF, remove {}",
        Quoted(dump_path), Quoted(folder_), Quoted(MarkerPath(kBypassed)));
  }
  if (FileExists(dump_path) && FileExists(MarkerPath(kSuperseded))) {
    Log(LogLevel::kWarning,
        "The AOF was switched off before the dump was saved, and is replaced by that");
    return paths;
  }
  for (const AofManifest::Part& part : manifest_.LiveParts()) {
    const bool is_yet_to_move =
        part.name == name_ && !FileExists(PathOf(name_)) && FileExists(name_);
    paths.push_back(is_yet_to_move ? name_ : PathOf(part.name));
  }
  if (!paths.empty()) return paths;
  if (FileExists(name_)) return std::vector{name_};
  if (FileExists(MarkerPath(kUnfinished))) return paths;
  for (const std::string& name : ListFolder(folder_)) {
    if (!IsPartName(name)) continue;
    return Fail("{} is a part of an AOF, but {} is missing; restore that, or move the folder away",
                Quoted(PathOf(name)), Quoted(ManifestPath()));
  }
  return paths;
}

Result<File> AofFolder::Resume() {
  const std::scoped_lock lock(mutex_);
  if (const Status adopted = AdoptSingleFile(); !adopted) return adopted.error();
  RemoveMarkers();
  if (manifest_.increments.empty()) return Create(NextIncrement(), true);
  return File::Open(PathOf(manifest_.increments.back().name), O_WRONLY);
}

Result<AofFolder::Plan> AofFolder::PlanRewrite(Rewrite kind, bool has_rdb_base) {
  const std::scoped_lock lock(mutex_);
  Status status = Open(kind == Rewrite::kContinuing);
  if (status && manifest_.LiveParts().empty()) status = Mark(kUnfinished);
  if (!status) return status.error();
  if (kind == Rewrite::kContinuing && !manifest_.increments.empty()) {
    // Writes wait while the log syncs this file for its switch, so most of that is done beforehand.
    // A failure shows on the log's own descriptor too.
    if (const auto present = File::OpenToRead(PathOf(manifest_.increments.back().name)))
      std::ignore = present->Sync();
  }
  ++last_base_;
  return Plan{
      {fmt::format("{}.{}.base.{}", name_, last_base_, has_rdb_base ? "rdb" : "aof"), last_base_},
      kind != Rewrite::kBaseOnly ? std::optional(NextIncrement()) : std::nullopt};
}

Result<File> AofFolder::CreateIncrement(const AofManifest::Part& part, bool continues) {
  const std::scoped_lock lock(mutex_);
  return Create(part, continues);
}

Result<uint64_t> AofFolder::Commit(const Plan& plan) {
  const std::scoped_lock lock(mutex_);
  const Result<File> base = File::OpenToRead(PathOf(plan.base.name));
  Result<uint64_t> size = base ? base->Size() : base.error();
  if (!size) return size;

  const std::vector<AofManifest::Part> old_parts = manifest_.LiveParts();
  AofManifest next{.base = plan.base};
  if (plan.increment) next.increments.push_back(*plan.increment);
  if (const Status stored = Store(std::move(next)); !stored) return stored.error();

  RemoveMarkers();
  for (const AofManifest::Part& part : old_parts) Remove(part.name);
  for (const std::string& name : ListFolder(folder_)) {
    if (IsPartName(name)) Remove(name);
  }
  return size;
}

void AofFolder::Discard(const Plan& plan) {
  const std::scoped_lock lock(mutex_);
  if (is_in_doubt_) return;
  Remove(plan.base.name);
  if (plan.increment) Remove(plan.increment->name);
}

void AofFolder::NoteNewerDump(bool follows_from_aof) {
  const std::scoped_lock lock(mutex_);
  const std::string_view marker = follows_from_aof ? kSuperseded : kBypassed;
  if (!FileExists(ManifestPath()) || FileExists(MarkerPath(marker))) return;
  // Another node's AOF is none of this one's business.
  if (!lock_ && !LockFile(ManifestPath())) return;
  if (const Status marked = Mark(marker); !marked)
    Log(LogLevel::kWarning,
        "A start with `appendonly yes` would load an AOF that is out of date: {}",
        marked.error().message);
}

Status AofFolder::Mark(std::string_view marker) const {
  const Result<File> file = File::Open(MarkerPath(marker), O_WRONLY | O_CREAT);
  return file ? SyncFolder(folder_) : file.error();
}

// Durably, since one that came back would have the writes from now on passed over.
void AofFolder::RemoveMarkers() const {
  bool has_removed = false;
  for (const std::string_view marker : {kUnfinished, kSuperseded, kBypassed})
    has_removed = unlink(MarkerPath(marker).c_str()) == 0 || has_removed;
  if (has_removed) std::ignore = SyncFolder(folder_);
}

bool AofFolder::IsPartName(std::string_view name) const {
  if (!name.starts_with(name_ + '.')) return false;
  name.remove_prefix(name_.size() + 1);
  const size_t digits = name.find_first_not_of("0123456789");
  const std::string_view ending = name.substr(std::min(digits, name.size()));
  return digits > 0 && (ending == ".base.rdb" || ending == ".base.aof" || ending == ".incr.aof");
}

bool AofFolder::IsListed(std::string_view name) const {
  return std::ranges::count(manifest_.LiveParts(), name, &AofManifest::Part::name) > 0;
}

AofManifest::Part AofFolder::NextIncrement() {
  AofManifest::Part part;
  do {
    ++last_increment_;
    part = {fmt::format("{}.{}.incr.aof", name_, last_increment_), last_increment_};
  } while (FileExists(PathOf(part.name)));
  return part;
}

// The folder may have been moved or emptied since the last time.
Status AofFolder::Open(bool keeps_manifest) {
  if (!FileExists(folder_)) {
    if (mkdir(folder_.c_str(), kFolderPermissions) != 0 && errno != EEXIST)
      return FailedTo("create the folder", folder_);
    if (Status synced = SyncFolder(FolderOf(folder_)); !synced) return synced;
  }
  if (!lock_ || !FileExists(lock_->path())) {
    Result<File> lock = LockFile(ManifestPath());
    if (!lock) return lock.error();
    lock_ = std::move(*lock);
    StagedFile::RemoveAbandoned(folder_);
  }
  if (keeps_manifest) return {};

  Result<AofManifest> manifest =
      FileExists(ManifestPath()) ? ReadManifest(ManifestPath()) : AofManifest();
  if (!manifest) return manifest.error();
  manifest_ = std::move(*manifest);
  if (manifest_.base) last_base_ = std::max(last_base_, manifest_.base->sequence);
  if (!manifest_.increments.empty())
    last_increment_ = std::max(last_increment_, manifest_.increments.back().sequence);
  return {};
}

// The manifest comes first, so that FindParts knows to look in both places.
Status AofFolder::AdoptSingleFile() {
  if (manifest_.LiveParts().empty()) {
    if (Status stored = Store({.base = {{name_, ++last_base_}}}); !stored) return stored;
  }
  if (!IsListed(name_) || FileExists(PathOf(name_))) return {};
  const Status moved = RenameDurably(name_, PathOf(name_));
  return moved ? SyncFolder(".") : moved;
}

Result<File> AofFolder::Create(const AofManifest::Part& part, bool is_listed) {
  Result<File> file = File::Open(PathOf(part.name), O_WRONLY | O_CREAT | O_EXCL);
  if (!file) return file;
  Status status = SyncFolder(folder_);
  if (status && is_listed) {
    AofManifest next = manifest_;
    next.increments.push_back(part);
    status = Store(std::move(next));
  }
  if (!status) return status.error();
  return file;
}

Status AofFolder::Store(AofManifest manifest) {
  const auto staged = StagedFile::Create(ManifestPath(), ManifestPath() + ".new");
  if (Status written = staged ? (*staged)->Append(manifest.ToText()) : staged.error(); !written)
    return written;
  Status stored = (*staged)->Commit();
  is_in_doubt_ = !stored;
  if (stored) manifest_ = std::move(manifest);
  return stored;
}

void AofFolder::Remove(std::string_view name) const {
  if (!IsListed(name)) unlink(PathOf(name).c_str());
}

}  // namespace shoal
