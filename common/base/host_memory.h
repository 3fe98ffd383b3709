// How much more memory this process could take without the host, or its control group, running out.
#pragma once

#include <cstdint>
#include <optional>

namespace shoal {

// None if the system does not say.
std::optional<uint64_t> AvailableMemory();

}  // namespace shoal
