// The check that a key holds what a command works on.
#pragma once

#include "node/engine/call.h"
#include "node/values/errors.h"

namespace shoal {

// A key that does not exist is of no wrong type.
inline bool HoldsOtherThan(ValueType type, const Entry* entry) {
  return entry != nullptr && entry->type() != type;
}

// Replies WRONGTYPE if it is so.
[[nodiscard]] inline bool RejectOtherThan(ValueType type, const Entry* entry, Call& call) {
  if (!HoldsOtherThan(type, entry)) return false;
  call.reply.Error(errors::kWrongType);
  return true;
}

}  // namespace shoal
