#include "clusterctl/formats/manifest.h"

#include <openssl/evp.h>
#include <openssl/sha.h>

#include <set>

#include "clusterctl/diagnosis/evidence.h"
#include "clusterctl/formats/json.h"
#include "common/base/files.h"
#include "common/config/text_encoding.h"

namespace shoal::ctl {
namespace {

// A shard for each slot takes a third of it.
constexpr size_t kManifestSizeLimit = size_t{16} << 20;

}  // namespace

Status CheckManifest(const BackupManifest& manifest) {
  if (manifest.format() != kManifestFormat) {
    return Fail("it has format {}, and this clusterctl reads format {}", manifest.format(),
                kManifestFormat);
  }
  SlotSet covered;
  std::set<std::string> files;
  for (const BackupManifest::Piece& piece : manifest.pieces()) {
    if (!IsOneVisibleWord(piece.file()) || piece.file().find('/') != std::string::npos)
      return Fail("{} is not the name of a file in the folder", Quoted(piece.file()));
    if (!files.insert(piece.file()).second) return Fail("{} is listed twice", piece.file());
    const SlotSet slots = ToSlotSet(piece.slots());
    if (const SlotSet twice = slots & covered; !twice.empty())
      return Fail("slots {} are in {} and in another file", ListSlots(twice), piece.file());
    covered = covered | slots;
  }
  if (covered != SlotSet::All()) return Fail("no file has slots {}", ListSlots(~covered));
  return {};
}

Result<BackupManifest> ReadManifest(const std::string& folder) {
  const std::string path = fmt::format("{}/{}", folder, kManifestName);
  const Result<std::string> bytes = ReadFile(path, kManifestSizeLimit);
  if (!bytes) return Fail("{}; a backup has that file once it is whole", bytes.error().message);
  const Result<std::string> text = config::DecodeText(*bytes);
  BackupManifest manifest;
  Status valid = text ? FromJson(*text, manifest) : text.error();
  if (valid) valid = CheckManifest(manifest);
  if (!valid) return Fail("{} is not a valid manifest: {}", Printable(path), valid.error().message);
  return manifest;
}

Checksum::Checksum() : context_(EVP_MD_CTX_new(), EVP_MD_CTX_free) {
  SHOAL_CHECK(context_ && EVP_DigestInit_ex(context_.get(), EVP_sha256(), nullptr) == 1);
}

void Checksum::Add(std::string_view bytes) {
  SHOAL_CHECK(EVP_DigestUpdate(context_.get(), bytes.data(), bytes.size()) == 1);
}

std::string Checksum::Finish() {
  std::string digest(SHA256_DIGEST_LENGTH, '\0');
  SHOAL_CHECK(EVP_DigestFinal_ex(context_.get(), reinterpret_cast<unsigned char*>(digest.data()),
                                 nullptr) == 1);
  return ToHex(digest);
}

}  // namespace shoal::ctl
