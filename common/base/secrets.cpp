#include "common/base/secrets.h"

#include <openssl/crypto.h>
#include <openssl/hmac.h>
#include <openssl/rand.h>
#include <openssl/sha.h>

#include <cstring>

#include "common/base/check.h"

namespace shoal {

std::string SecureRandomBytes(size_t count) {
  std::string bytes(count, '\0');
  if (RAND_bytes(reinterpret_cast<unsigned char*>(bytes.data()), static_cast<int>(count)) != 1) {
    Panic("the system has no source of random bytes");
  }
  return bytes;
}

uint64_t SecureRandomSeed() {
  uint64_t seed = 0;
  std::memcpy(&seed, SecureRandomBytes(sizeof seed).data(), sizeof seed);
  return seed;
}

std::string Sha1(std::string_view bytes) {
  std::string digest(kSha1Size, '\0');
  SHOAL_CHECK(SHA1(reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size(),
                   reinterpret_cast<unsigned char*>(digest.data())) != nullptr);
  return digest;
}

std::string Sha256(std::string_view bytes) {
  std::string digest(kSha256Size, '\0');
  SHOAL_CHECK(SHA256(reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size(),
                     reinterpret_cast<unsigned char*>(digest.data())) != nullptr);
  return digest;
}

std::string HmacSha256(std::string_view key, std::string_view bytes) {
  std::string digest(kSha256Size, '\0');
  SHOAL_CHECK(HMAC(EVP_sha256(), key.data(), static_cast<int>(key.size()),
                   reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size(),
                   reinterpret_cast<unsigned char*>(digest.data()), nullptr) != nullptr);
  return digest;
}

bool SecretsEqual(std::string_view left, std::string_view right) {
  // Digests have one length, so not even the secret's length shows.
  return CRYPTO_memcmp(Sha256(left).data(), Sha256(right).data(), kSha256Size) == 0;
}

}  // namespace shoal
