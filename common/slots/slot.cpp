#include "common/slots/slot.h"

#include <boost/crc.hpp>

namespace shoal {
namespace {

std::string_view HashedPart(std::string_view key) {
  const size_t open = key.find('{');
  if (open == std::string_view::npos) return key;
  const size_t close = key.find('}', open + 1);
  if (close == std::string_view::npos || close == open + 1) return key;
  return key.substr(open + 1, close - open - 1);
}

}  // namespace

Slot Slot::OfKey(std::string_view key) {
  const std::string_view part = HashedPart(key);
  boost::crc_xmodem_t crc;
  crc.process_bytes(part.data(), part.size());
  return Wrapping(crc.checksum());
}

}  // namespace shoal
