// What happened to a key, in the classes and by the names that keyspace notifications use.
#pragma once

#include <cstdint>
#include <string_view>

#include "common/base/flag_set.h"

namespace shoal {

using EventClasses = FlagSet<struct EventClassTag>;

struct Event {
  enum class Kind : uint8_t {
    kWrite,
    kUnasked,      // No command asked for it, so it gives its own effect.
    kBookkeeping,  // Of a consumer group or the like. It concerns neither WATCH nor caches.
    kRemark,       // Nothing has changed by this alone.
  };

  EventClasses group;  // None for an event that is not published.
  std::string_view name;
  Kind kind = Kind::kWrite;

  constexpr bool changes_value() const { return kind == Kind::kWrite || kind == Kind::kUnasked; }
};

namespace event {

inline constexpr auto kGeneric = EventClasses::Bit(0);
inline constexpr auto kString = EventClasses::Bit(1);
inline constexpr auto kList = EventClasses::Bit(2);
inline constexpr auto kSet = EventClasses::Bit(3);
inline constexpr auto kHash = EventClasses::Bit(4);
inline constexpr auto kSortedSet = EventClasses::Bit(5);
inline constexpr auto kExpiry = EventClasses::Bit(6);
inline constexpr auto kEviction = EventClasses::Bit(7);
inline constexpr auto kStream = EventClasses::Bit(8);
inline constexpr auto kModule = EventClasses::Bit(9);
inline constexpr auto kCreation = EventClasses::Bit(10);
inline constexpr auto kAbsence = EventClasses::Bit(11);

// Those that more than one command causes. A handler spells out any other.
inline constexpr Event kNew{kCreation, "new", Event::Kind::kRemark};
inline constexpr Event kMiss{kAbsence, "keymiss", Event::Kind::kRemark};
inline constexpr Event kDelete{kGeneric, "del"};
inline constexpr Event kExpire{kGeneric, "expire"};
inline constexpr Event kEvicted{kEviction, "evicted", Event::Kind::kUnasked};
inline constexpr Event kExpired{kExpiry, "expired", Event::Kind::kUnasked};

}  // namespace event
}  // namespace shoal
