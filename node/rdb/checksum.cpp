#include "node/rdb/checksum.h"

#include <isa-l/crc64.h>

namespace shoal::rdb {

uint64_t Checksum(uint64_t so_far, std::string_view bytes) {
  // ISA-L inverts the sum on the way in and on the way out.
  return ~crc64_jones_refl(~so_far, reinterpret_cast<const uint8_t*>(bytes.data()), bytes.size());
}

}  // namespace shoal::rdb
