// The conditions on a string's value that SET and DELEX take.
#pragma once

#include "common/base/text.h"
#include "node/commands/access.h"
#include "node/containers/hash.h"

namespace shoal {

// Sixteen hex digits.
inline std::string DigestOf(const StringValue& value) {
  return fmt::format("{:016x}", PublicHashOf(StringText(value).view()));
}

struct ValueCondition {
  bool wants_equal;
  bool by_digest;
  Bytes operand;

  // Takes IFEQ, IFNE, IFDEQ or IFDNE, if that is next and has a value after it.
  static std::optional<ValueCondition> Take(ArgumentCursor& args) {
    if (args.TakeIfWithValue("IFEQ")) return ValueCondition{true, false, args.Take<Bytes>()};
    if (args.TakeIfWithValue("IFNE")) return ValueCondition{false, false, args.Take<Bytes>()};
    const bool wants_equal = args.TakeIfWithValue("IFDEQ");
    if (!wants_equal && !args.TakeIfWithValue("IFDNE")) return std::nullopt;
    const auto digest = args.Take<Bytes>();
    if (digest.size() != 16 || !ParseDigits<uint64_t>(digest, 16))
      args.Reject("ERR must be exactly 16 hexadecimal characters");
    return ValueCondition{wants_equal, true, digest};
  }

  // The entry is a string's, or null, which equals nothing.
  bool Holds(const Entry* entry) const {
    if (entry == nullptr) return !wants_equal;
    const StringValue value = entry->string();
    return wants_equal == (by_digest ? EqualsIgnoringCase(DigestOf(value), operand)
                                     : StringText(value).view() == operand);
  }
};

}  // namespace shoal
