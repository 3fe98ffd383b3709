// The names and counters of a cluster. Each is its own type, so that none can stand for another.
#pragma once

#include <algorithm>
#include <array>
#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "common/base/check.h"
#include "common/base/secrets.h"
#include "common/base/text.h"

namespace shoal::cluster {

inline constexpr size_t kIdSize = 20;

// Random bytes, which people see as 40 hexadecimal digits.
template <typename Tag>
class Id {
 public:
  static std::optional<Id> FromBytes(std::string_view bytes) {
    if (bytes.size() != kIdSize) return std::nullopt;
    Id id;
    for (size_t i = 0; i < kIdSize; ++i) id.Append(i, static_cast<unsigned char>(bytes[i]));
    return id;
  }

  static std::optional<Id> FromString(std::string_view text) {
    if (text.size() != 2 * kIdSize) return std::nullopt;
    Id id;
    for (size_t i = 0; i < kIdSize; ++i) {
      const auto high = HexDigitValue(text[2 * i]);
      const auto low = HexDigitValue(text[(2 * i) + 1]);
      if (!high || !low) return std::nullopt;
      id.Append(i, (*high << 4) | *low);
    }
    return id;
  }

  std::string bytes() const {
    std::string bytes(kIdSize, '\0');
    for (size_t i = 0; i < kIdSize; ++i)
      bytes[i] = static_cast<char>(words_[i / 4] >> (24 - (8 * (i % 4))));
    return bytes;
  }
  std::string ToString() const { return ToHex(bytes()); }
  auto operator<=>(const Id&) const = default;

 private:
  void Append(size_t position, uint32_t byte) {
    words_[position / 4] = (words_[position / 4] << 8) | byte;
  }

  // Big-endian, so that they order as the bytes do, and mostly by one comparison.
  std::array<uint32_t, kIdSize / 4> words_{};
};

template <typename IdType>
IdType FreshId() {
  const auto id = IdType::FromBytes(SecureRandomBytes(kIdSize));
  SHOAL_CHECK(id.has_value());
  return *id;
}

using ClusterId = Id<struct ClusterTag>;
using NodeId = Id<struct NodeTag>;
using ShardId = Id<struct ShardTag>;

// A slot's version, or a shard's term. A new one is above all that its author has seen of either,
// so that they order as the epochs that Redis's tools expect.
enum class Epoch : uint64_t {};

// Of every counter that peers or a file give. Counting would never reach it.
inline constexpr uint64_t kCounterLimit = uint64_t{1} << 62;

// A peer can give a counter that is at the limit. It stays there: past it, the node could not read
// its own state file, nor its peers what it tells them.
constexpr uint64_t Raised(uint64_t counter, uint64_t step = 1) {
  return std::min(counter + step, kCounterLimit);
}

constexpr uint64_t Number(Epoch epoch) { return static_cast<uint64_t>(epoch); }
constexpr Epoch Next(Epoch epoch) { return static_cast<Epoch>(Raised(Number(epoch))); }

}  // namespace shoal::cluster
