// Protobuf's encoding without a schema: enough to change a field deep inside a message and keep the
// lengths around it right, which changing bytes hardly ever does.
#pragma once

#include "tests/fuzz/target.h"

namespace shoal::fuzz {

struct WireField {
  enum class Type : uint8_t { kVarint = 0, kFixed64 = 1, kBytes = 2 };

  uint64_t number = 0;
  Type type = Type::kVarint;
  uint64_t value = 0;  // Of a varint.
  std::string bytes;   // Of the others.
};

// Takes from the input for as long as it has fields of those types.
std::vector<WireField> TakeFields(std::string_view& input);
std::string EncodeFields(const std::vector<WireField>& fields);

// Changes, adds, repeats or drops one field, at any depth. Bytes are replaced by one of the texts.
std::string MutateFields(std::string_view message, const Texts& texts, Random& random);

}  // namespace shoal::fuzz
