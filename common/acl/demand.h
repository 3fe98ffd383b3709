// What a request asks of a user's rights, and why it may be denied.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>

#include "common/base/flag_set.h"

namespace shoal::acl {

using CommandId = uint16_t;
inline constexpr size_t kCommandLimit = 1024;

// A key that is only looked at, as by STRLEN, needs either.
using KeyRights = FlagSet<struct KeyRightTag>;
inline constexpr auto kToRead = KeyRights::Bit(0);
inline constexpr auto kToWrite = KeyRights::Bit(1);

// An argument that names a key or a channel.
struct Use {
  enum class Kind : uint8_t { kKey, kChannel, kChannelPattern };

  Kind kind;
  size_t position;
  KeyRights rights;
};

struct Demand {
  CommandId command = 0;
  std::span<const std::string_view> arguments;  // From the command's name on.
  std::span<const Use> uses;
  bool is_open_to_all = false;  // As AUTH is.
};

struct Denial {
  // If several selectors deny a request, the greatest of their denials is reported.
  enum class Reason : uint8_t { kCommand, kKey, kLogin, kChannel };

  Reason reason;
  size_t position = 0;  // Of the key or the channel.

  auto operator<=>(const Denial&) const = default;
};

}  // namespace shoal::acl
