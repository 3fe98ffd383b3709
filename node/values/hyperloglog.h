// HyperLogLog, in the very strings that Redis makes, so that they can move between the two:
//
//   +--------+--------------+------------+------------------+-----------+
//   | "HYLL" | encoding (1) | unused (3) | cached count (8) | registers |
//   +--------+--------------+------------+------------------+-----------+
//
// Dense, the 16384 registers take six bits each. Sparse, they are runs: 00xxxxxx for up to 64
// zeros, 01xxxxxx xxxxxxxx for up to 16384, and 1vvvvvxx for up to 4 of a value up to 32. The top
// bit of the cached count says that it is stale. Anyone can SET such a string, so none is trusted.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "common/base/byte_buffer.h"
#include "common/base/result.h"

namespace shoal::hll {

inline constexpr size_t kRegisterCount = 16384;
using Registers = std::array<uint8_t, kRegisterCount>;

std::string Empty();

// All that follow need a string that has passed this. They fail if its runs turn out not to add up.
Status CheckHeader(std::string_view bytes);
bool IsDense(std::string_view bytes);

// The register that an element falls in, and the value that it offers.
struct Observation {
  size_t index;
  uint8_t value;
};
Observation Observe(std::string_view element);

// Tells whether the register went up. Becomes dense when it has to, or past the limit in bytes.
Result<bool> Raise(ByteBuffer& bytes, Observation observation, size_t sparse_limit);
Status MakeDense(ByteBuffer& bytes);

// Raises each of the registers to the string's.
Status MergeInto(Registers& registers, std::string_view bytes);
uint64_t Estimate(const Registers& registers);

std::optional<uint64_t> CachedCount(std::string_view bytes);
// None marks it stale.
void SetCachedCount(ByteBuffer& bytes, std::optional<uint64_t> count);

// The runs of a sparse string, as PFDEBUG DECODE shows them.
std::string DescribeRuns(std::string_view bytes);

}  // namespace shoal::hll
