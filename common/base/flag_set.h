// A set of up to 32 flags. The tag keeps sets of different kinds from being mixed.
#pragma once

#include <cstdint>

namespace shoal {

template <typename Tag>
class FlagSet {
 public:
  constexpr FlagSet() = default;

  static constexpr FlagSet Bit(unsigned position) { return FlagSet(uint32_t{1} << position); }

  constexpr bool HasAny(FlagSet flags) const { return (bits_ & flags.bits_) != 0; }
  constexpr bool HasAll(FlagSet flags) const { return (bits_ & flags.bits_) == flags.bits_; }
  constexpr FlagSet Without(FlagSet flags) const { return FlagSet(bits_ & ~flags.bits_); }
  constexpr FlagSet operator|(FlagSet other) const { return FlagSet(bits_ | other.bits_); }
  constexpr FlagSet& operator|=(FlagSet other) { return *this = *this | other; }
  constexpr bool operator==(const FlagSet&) const = default;

 private:
  constexpr explicit FlagSet(uint32_t bits) : bits_(bits) {}

  uint32_t bits_ = 0;
};

}  // namespace shoal
