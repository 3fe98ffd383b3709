// The AOF's folder and its manifest. Each change leaves, at whatever moment it is cut short, files
// that load to the data as it was before or after it. Every member waits for the disk, and any
// thread may call it.
#pragma once

#include <mutex>
#include <optional>
#include <string>
#include <vector>
#include "common/base/files.h"
#include "common/base/pinned.h"
#include "node/persistence/aof_manifest.h"

namespace shoal {

Result<AofManifest> ReadManifest(const std::string& path);

// Whether the folder can be written, or else made.
Status CheckAofFolder(const std::string& folder);

class AofFolder : Pinned {
 public:
  enum class Rewrite : uint8_t {
    kContinuing,  // The present AOF stays whole meanwhile.
    kFresh,       // There is no whole AOF until it is done.
    kBaseOnly,    // No writes are being recorded.
  };
  // The names that a rewrite will give its parts.
  struct Plan {
    AofManifest::Part base;
    std::optional<AofManifest::Part> increment;  // None if no writes are being recorded.
  };

  AofFolder(std::string folder, std::string name)
      : folder_(std::move(folder)), name_(std::move(name)) {}

  std::string PathOf(std::string_view name) const { return fmt::format("{}/{}", folder_, name); }
  // Whether there seems to be an AOF, in either layout.
  bool Exists() const { return FileExists(ManifestPath()) || FileExists(name_); }

  // At the start: the paths to load, in order; none if there is no AOF, or the dump replaces it. It
  // changes no part.
  Result<std::vector<std::string>> FindParts(const std::string& dump_path);
  // Once those are loaded: the part to go on writing. A single file of Redis 6 becomes the base.
  Result<File> Resume();

  // The steps of a rewrite. An increment that continues the present AOF is listed at once; any
  // other only with its base.
  Result<Plan> PlanRewrite(Rewrite kind, bool has_rdb_base);
  Result<File> CreateIncrement(const AofManifest::Part& part, bool continues);
  // Gives the size of the base.
  Result<uint64_t> Commit(const Plan& plan);
  void Discard(const Plan& plan);

  // A dump has been saved whose writes the AOF lacks. If it follows from the AOF's data, the next
  // start takes the dump; if not, either may be the one that counts, and the start is refused.
  void NoteNewerDump(bool follows_from_aof);

 private:
  std::string ManifestPath() const { return PathOf(name_ + ".manifest"); }
  std::string MarkerPath(std::string_view marker) const {
    return PathOf(fmt::format("{}.{}", name_, marker));
  }
  Status Mark(std::string_view marker) const;
  void RemoveMarkers() const;
  bool IsPartName(std::string_view name) const;
  bool IsListed(std::string_view name) const;
  AofManifest::Part NextIncrement();

  Status Open(bool keeps_manifest = false);
  Status AdoptSingleFile();
  Result<File> Create(const AofManifest::Part& part, bool is_listed);
  Status Store(AofManifest manifest);
  void Remove(std::string_view name) const;

  const std::string folder_;
  const std::string name_;

  std::mutex mutex_;
  std::optional<File> lock_;
  AofManifest manifest_;  // Empty if there is none.
  // The last attempt to store it failed, so the disk may hold either version.
  bool is_in_doubt_ = false;
  uint64_t last_base_ = 0;
  uint64_t last_increment_ = 0;
};

}  // namespace shoal
