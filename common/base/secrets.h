// Unpredictable bytes, and password comparison that leaks nothing through timing.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

namespace shoal {

std::string SecureRandomBytes(size_t count);
uint64_t SecureRandomSeed();

bool SecretsEqual(std::string_view left, std::string_view right);

}  // namespace shoal
