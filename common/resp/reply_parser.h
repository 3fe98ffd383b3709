// Reads what a server sends, in RESP2 or RESP3. Bytes may arrive in any pieces; each element is
// consumed as soon as it is whole, and memory follows the bytes received, not the lengths declared.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/result.h"

namespace shoal::resp {

struct Reply {
  // Named by the byte that starts it. RESP2's null strings and arrays are kNull, and RESP3's bulk
  // errors are kError.
  enum class Type : char {
    kSimple = '+',
    kError = '-',
    kInteger = ':',
    kBulk = '$',
    kArray = '*',
    kNull = '_',
    kDouble = ',',
    kBoolean = '#',
    kBigNumber = '(',
    kVerbatim = '=',
    kMap = '%',
    kSet = '~',
    kPush = '>',
    kAttribute = '|',  // Read and passed over.
  };

  Type type = Type::kNull;
  std::string text;             // Of anything but an aggregate, as it was sent.
  std::vector<Reply> elements;  // A map's keys and values alternate.

  bool operator==(const Reply&) const = default;
};

// The error for an unknown command repeats its arguments, which may be a password.
inline std::string_view WithoutEcho(std::string_view error) {
  return error.substr(0, error.find(", with args"));
}

class ReplyParser {
 public:
  static constexpr size_t kDepthLimit = 128;
  static constexpr size_t kLineLimit = size_t{1} << 20;

  // Consumes from the front of `input` until a reply is whole or the input runs out. What is left
  // of the input must start the next one. After an error the stream is beyond repair.
  Result<std::optional<Reply>> Parse(std::string_view& input);

 private:
  struct Unfinished {
    Reply reply;
    uint64_t missing = 0;  // Elements.
  };

  static Result<std::optional<Unfinished>> ReadElement(std::string_view& input);

  std::vector<Unfinished> open_;  // Outermost first.
};

}  // namespace shoal::resp
