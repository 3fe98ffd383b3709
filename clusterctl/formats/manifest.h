// A backup is a folder with an RDB file for each shard, and a manifest that is written last.
#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "clusterctl/model/observation.h"
#include "proto/clusterctl.pb.h"

struct evp_md_ctx_st;

namespace shoal::ctl {

inline constexpr std::string_view kManifestName = "manifest.json";
inline constexpr uint32_t kManifestFormat = 1;

// That its files lie in its own folder, and hold each slot exactly once.
Status CheckManifest(const BackupManifest& manifest);

Result<BackupManifest> ReadManifest(const std::string& folder);

// SHA-256, of bytes that come in pieces.
class Checksum {
 public:
  Checksum();

  void Add(std::string_view bytes);
  // As sha256sum prints it.
  std::string Finish();

 private:
  std::unique_ptr<evp_md_ctx_st, void (*)(evp_md_ctx_st*)> context_;
};

}  // namespace shoal::ctl
