// Turns a client's bytes into requests: arrays of bulk strings, which RESP2 and RESP3 share, and
// inline commands. Bytes may arrive in any pieces. A request that is still incomplete costs no
// memory here, whatever lengths it declares, and its bytes are not scanned again as more arrive.
#pragma once

#include <cstddef>
#include <cstdint>
#include <forward_list>
#include <span>
#include <string>
#include <string_view>
#include <vector>
#include "common/base/text.h"

namespace shoal::resp {

// A command's name, followed by its arguments.
using Arguments = std::span<const std::string_view>;

inline constexpr size_t kInlineLimit = size_t{64} * 1024;
inline constexpr int64_t kArgumentCountLimit = INT32_MAX;
inline constexpr int64_t kUnauthenticatedArgumentCountLimit = 10;
inline constexpr int64_t kUnauthenticatedBulkLimit = 16384;

struct RequestLimits {
  uint64_t bulk_length = 0;
  bool authenticated = true;
};

// The arguments of one or more requests, end to end. They are views into the parsed bytes, except
// those of inline commands, whose unquoted text is kept here.
struct ArgumentStore {
  std::vector<std::string_view> views;
  std::forward_list<std::string> unquoted;

  void Clear() {
    constexpr size_t kMostViewsKept = 65536;
    if (views.capacity() > kMostViewsKept) views = decltype(views)();
    views.clear();
    unquoted.clear();
  }
};

// By the first word of a request. A web page can make a browser send commands to localhost, in the
// body of a POST.
constexpr bool IsHttp(std::string_view name) {
  return EqualsIgnoringCase(name, "POST") || EqualsIgnoringCase(name, "Host:");
}

class RequestParser {
 public:
  enum class Outcome : uint8_t { kComplete, kIncomplete, kMalformed };

  struct Step {
    Outcome outcome;
    size_t size = 0;  // Of a complete request, in bytes.
  };

  // Parses the request at the start of `input`, and appends its arguments to the store if it is
  // complete; an empty request has none. After kIncomplete, the next input must start with the
  // same bytes, though they may have moved.
  Step Parse(std::string_view input, RequestLimits limits, ArgumentStore& store);

  // Forgets an incomplete request, so that parsing can start anywhere.
  void Restart() { *this = {}; }

  // After kMalformed: the error reply, in Redis's words.
  const std::string& error() const { return error_; }

 private:
  Step ParseInline(std::string_view input, ArgumentStore& store);
  Step ParseArray(std::string_view input, RequestLimits limits, ArgumentStore& store);
  Outcome ReadArrayHeader(std::string_view input, RequestLimits limits);
  Outcome ReadBulks(std::string_view input, RequestLimits limits, ArgumentStore& store);
  Outcome Malformed(std::string_view cause);

  size_t checked_ = 0;      // How much of an incomplete request is known to be well-formed.
  int64_t bulks_left_ = 0;  // How many bulk strings follow that point.
  std::string error_;
};

}  // namespace shoal::resp
