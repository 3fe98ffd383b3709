#include "node/persistence/data_check.h"

#include <fcntl.h>
#include <filesystem>
#include "common/base/numbers.h"
#include "common/base/staged_file.h"
#include "common/base/text.h"
#include "node/persistence/aof_folder.h"
#include "node/persistence/aof_reader.h"

namespace shoal {
namespace {

using Say = FunctionRef<void(std::string_view)>;

constexpr std::string_view kManifestEnding = ".manifest";
constexpr size_t kCopyStep = size_t{1} << 20;

class Counter final : public DataReceiver {
 public:
  void OnImage(LoadedRdb image) override {
    image_second_ = ParseInteger(image.notes[std::string(rdb::kTimeNote)]);
    image_ = fmt::format("RDB version {} with {}", image.version, Counted(image.keys, "key"));
    if (!image.libraries.empty())
      image_ += fmt::format(" and {} of functions",
                            image.libraries.size() == 1
                                ? "1 library"
                                : fmt::format("{} libraries", image.libraries.size()));
  }
  void OnCommands(std::shared_ptr<const CommandBatch> batch) override {
    commands_ += batch->commands.size();
  }
  bool OnProgress(uint64_t /*bytes*/) override { return true; }

  std::optional<int64_t> image_second() const { return image_second_; }
  std::string Describe() const {
    if (image_.empty()) return Counted(commands_, "command");
    return commands_ == 0 ? image_
                          : fmt::format("{}, then {}", image_, Counted(commands_, "command"));
  }

 private:
  std::string image_;
  std::optional<int64_t> image_second_;
  uint64_t commands_ = 0;
};

RdbLoadOptions VerifyingOnly() {
  return {.database_count = 1,
          .by_slot = false,
          .drops_expired = false,
          .verifies_checksum = true,
          .keeps_keys = false};
}

Result<std::string> FindManifestIn(const std::string& folder) {
  std::vector<std::string> names = ListFolder(folder);
  std::erase_if(names, [](const std::string& name) { return !name.ends_with(kManifestEnding); });
  if (names.size() == 1) return fmt::format("{}/{}", folder, names.front());
  return Fail("the folder {} has {}; name the file to check", Quoted(folder),
              Counted(names.size(), "manifest"));
}

Result<std::vector<std::string>> PartsOf(const std::string& path) {
  if (!path.ends_with(kManifestEnding)) return std::vector{path};
  const Result<AofManifest> manifest = ReadManifest(path);
  if (!manifest) return manifest.error();
  std::vector<std::string> paths;
  for (const AofManifest::Part& part : manifest->LiveParts())
    paths.push_back(fmt::format("{}/{}", FolderOf(path), part.name));
  return paths;
}

// Gives the copy's path. No earlier copy is replaced.
Result<std::string> SaveCopy(const File& file) {
  std::string path = file.path() + ".before-repair";
  for (int number = 2; FileExists(path); ++number)
    path = fmt::format("{}.before-repair-{}", file.path(), number);
  const auto copy = StagedFile::Create(path, StagedFile::UniquePathIn(FolderOf(path)));
  if (!copy) return copy.error();
  while (true) {
    const Result<std::string> bytes = file.ReadAt((*copy)->size(), kCopyStep);
    if (!bytes) return bytes.error();
    const Status written = bytes->empty() ? (*copy)->Commit() : (*copy)->Append(*bytes);
    if (!written) return written.error();
    if (bytes->empty()) return path;
  }
}

Status CutFile(const std::string& path, uint64_t kept, Say say) {
  const Result<File> file = File::Open(path, O_RDWR);
  const Result<uint64_t> size = file ? file->Size() : file.error();
  if (!size || *size == kept) return size ? Status() : size.error();
  const Result<std::string> copy = SaveCopy(*file);
  Status status = copy ? file->Truncate(kept) : copy.error();
  if (status) status = file->Sync();
  if (status)
    say(fmt::format("Cut {} off {}; the whole file is kept as {}", Counted(*size - kept, "byte"),
                    Quoted(path), Quoted(*copy)));
  return status;
}

// Later parts rest on what is cut, so they go too; and first, in case this is interrupted.
Status Repair(const std::vector<std::string>& paths, const AofCut& cut, Say say) {
  for (size_t part = paths.size() - 1; part > cut.part; --part) {
    if (Status emptied = CutFile(paths[part], 0, say); !emptied) return emptied;
  }
  return CutFile(paths[cut.part], cut.offset, say);
}

// The locks of the AOFs that the file may belong to, which a running node would hold.
Result<std::vector<File>> LockAround(const std::string& path) {
  std::vector<File> locks;
  for (const std::string& name : ListFolder(FolderOf(path))) {
    const std::string manifest = fmt::format("{}/{}", FolderOf(path), name);
    const bool is_related = name.ends_with(kManifestEnding) &&
                            std::filesystem::path(path).filename().string().starts_with(
                                name.substr(0, name.size() - kManifestEnding.size()));
    if (!is_related || !FileExists(manifest + ".lock")) continue;
    Result<File> lock = LockFile(manifest);
    if (!lock) return Fail("{}; stop that before a repair", lock.error().message);
    locks.push_back(std::move(*lock));
  }
  return locks;
}

Status CheckDump(const File& file, const DataCheck& check, Say say) {
  if (check.last_second) return Error("--until is for an AOF, and this is a dump");
  Counter counter;
  if (const auto read = ReadImage(file, VerifyingOnly(), counter); !read)
    return Fail("{}{}", read.error().message,
                check.repairs ? ". An RDB file cannot be repaired" : "");
  say(fmt::format("{} is sound: {}", Quoted(file.path()), counter.Describe()));
  return {};
}

Status CheckAof(const std::string& path, const DataCheck& check, const CommandTable& commands,
                Say say) {
  const auto locks = check.repairs ? LockAround(path) : std::vector<File>();
  if (!locks) return locks.error();
  const Result<std::vector<std::string>> paths = PartsOf(path);
  if (!paths) return paths.error();

  Counter counter;
  const auto read = ReadAof(*paths, {commands, VerifyingOnly(), check.last_second}, counter);
  if (!read) return read.error();
  const std::optional<AofCut>& cut = *read;
  const bool is_base_too_late =
      cut && cut->reason == AofCut::Reason::kTooLate && IsBaseName((*paths)[cut->part]);
  if (is_base_too_late || (check.last_second && counter.image_second() > check.last_second))
    return Error(
        "the AOF has been rewritten since that time, and no longer has the data as it was then");
  if (!cut) {
    say(fmt::format("{} is sound: {}{}", Quoted(path), counter.Describe(),
                    check.last_second ? ", and no timestamp after that time" : ""));
    return {};
  }

  const std::string finding = fmt::format("{} {}", Quoted((*paths)[cut->part]), cut->cause);
  if (!check.repairs)
    return Fail("{}. --repair would keep what comes before offset {}: {}", finding, cut->offset,
                counter.Describe());
  say(finding);
  Status repaired = Repair(*paths, *cut, say);
  if (repaired) say(fmt::format("{} now holds {}", Quoted(path), counter.Describe()));
  return repaired;
}

}  // namespace

Result<DataCheck> DataCheck::Parse(std::span<const std::string_view> words) {
  DataCheck check;
  for (size_t i = 0; i < words.size(); ++i) {
    if (words[i] == "--repair") {
      check.repairs = true;
    } else if (words[i] == "--until") {
      check.last_second = ++i < words.size() ? ParseInteger(words[i]) : std::nullopt;
      if (!check.last_second) return Error("--until takes a Unix time in seconds");
    } else if (words[i].starts_with("--") || !check.path.empty()) {
      return Fail("--check-data takes one PATH, --repair and --until SECOND, not {}",
                  Quoted(words[i]));
    } else {
      check.path = words[i];
    }
  }
  if (check.path.empty()) return Error("--check-data needs the PATH of a dump or an AOF");
  return check;
}

Status DataCheck::Run(const CommandTable& commands, Say say) const {
  std::error_code ignored;
  const Result<std::string> target =
      std::filesystem::is_directory(path, ignored) ? FindManifestIn(path) : path;
  const Result<File> file = target ? File::OpenToRead(*target) : target.error();
  const Result<bool> has_image = file ? StartsWithImage(*file) : file.error();
  if (!has_image) return has_image.error();
  if (target->ends_with(".rdb")) return CheckDump(*file, *this, say);

  const Result<std::string> first = file->ReadAt(0, 1);
  if (!first) return first.error();
  const bool may_be_aof = *has_image || *first == "*" || *first == "#" ||
                          target->ends_with(".aof") || target->ends_with(kManifestEnding);
  if (!may_be_aof)
    return Fail("{} is {}", Quoted(*target),
                first->empty() ? "empty" : "neither an RDB file nor an AOF");
  return CheckAof(*target, *this, commands, say);
}

}  // namespace shoal
