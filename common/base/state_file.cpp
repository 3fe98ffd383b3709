#include "common/base/state_file.h"

#include <boost/crc.hpp>

#include "common/base/little_endian.h"

namespace shoal {
namespace {

constexpr std::string_view kMagic = "SHOALSTATE\n";
constexpr size_t kHeaderSize = kMagic.size() + sizeof(uint32_t);

uint32_t Checksum(std::string_view bytes) {
  boost::crc_32_type crc;
  crc.process_bytes(bytes.data(), bytes.size());
  return crc.checksum();
}

}  // namespace

std::string SealState(uint32_t version, std::string_view payload) {
  std::string file(kMagic);
  AppendUint32(file, version);
  file += payload;
  AppendUint32(file, Checksum(file));
  return file;
}

Result<std::string_view> UnsealState(std::string_view file, uint32_t newest_known_version) {
  if (!file.starts_with(kMagic)) return Fail("is not a Shoal state file");
  if (file.size() < kHeaderSize + sizeof(uint32_t)) return Fail("is damaged: it is cut short");

  const std::string_view sealed = file.substr(0, file.size() - sizeof(uint32_t));
  if (Checksum(sealed) != ReadUint32(file.substr(sealed.size()))) {
    return Fail("is damaged: its checksum does not match");
  }
  const uint32_t version = ReadUint32(file.substr(kMagic.size()));
  if (version > newest_known_version) {
    return Fail("has format version {}, and this release reads up to {}", version,
                newest_known_version);
  }
  return sealed.substr(kHeaderSize);
}

}  // namespace shoal
