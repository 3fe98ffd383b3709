#include "node/containers/hash.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include <string>

#include "common/base/secrets.h"

namespace shoal {

uint64_t HashOf(std::string_view bytes) {
  static const std::string secret = SecureRandomBytes(XXH3_SECRET_DEFAULT_SIZE);
  return XXH3_64bits_withSecret(bytes.data(), bytes.size(), secret.data(),
                                XXH3_SECRET_DEFAULT_SIZE);
}

uint64_t PublicHashOf(std::string_view bytes) { return XXH3_64bits(bytes.data(), bytes.size()); }

}  // namespace shoal
