// Unpredictable bytes, digests, and password comparison that leaks nothing through timing.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

namespace shoal {

std::string SecureRandomBytes(size_t count);
uint64_t SecureRandomSeed();

// For naming content as Redis does, and not for secrets.
inline constexpr size_t kSha1Size = 20;
std::string Sha1(std::string_view bytes);

inline constexpr size_t kSha256Size = 32;
std::string Sha256(std::string_view bytes);
std::string HmacSha256(std::string_view key, std::string_view bytes);

bool SecretsEqual(std::string_view left, std::string_view right);

}  // namespace shoal
