// Counts the memory that OpenSSL holds.
#pragma once

#include <cstdint>

namespace shoal::net {

// Before anything else uses OpenSSL. Too late, it leaves the count at zero.
void StartCountingTlsMemory();

uint64_t TlsMemory();

}  // namespace shoal::net
