#include "common/resp/request_parser.h"

#include <fmt/core.h>

#include <optional>
#include <utility>

#include "common/base/numbers.h"
#include "common/base/text.h"
#include "common/base/words.h"

namespace shoal::resp {
namespace {

constexpr size_t kCrLfSize = 2;

// A line such as "*3\r\n" or "$5\r\n".
struct LengthLine {
  size_t size = 0;  // Zero while the line is incomplete.
  std::optional<int64_t> length;
};

LengthLine ReadAnyLengthLine(std::string_view input) {
  const size_t end = input.substr(0, kInlineLimit + 1).find('\r');
  if (end == std::string_view::npos || end + 1 == input.size()) return {};
  if (end == 0 || input[end + 1] != '\n') return {.size = end + kCrLfSize};
  return {.size = end + kCrLfSize, .length = ParseInteger(input.substr(1, end - 1))};
}

// Nearly every length is a few digits long, and is read here in one pass.
inline LengthLine ReadLengthLine(std::string_view input) {
  constexpr size_t kLongestShortLine = 10;
  int64_t length = 0;
  size_t end = 1;
  for (; end < input.size() && end < kLongestShortLine && IsDigit(input[end]); ++end) {
    length = (length * 10) + (input[end] - '0');
  }
  if (end > 1 && end + 1 < input.size() && input[1] != '0' && input[end] == '\r' &&
      input[end + 1] == '\n') [[likely]] {
    return {.size = end + kCrLfSize, .length = length};
  }
  return ReadAnyLengthLine(input);
}

}  // namespace

RequestParser::Step RequestParser::Parse(std::string_view input, RequestLimits limits,
                                         ArgumentStore& store) {
  if (input.empty()) return {Outcome::kIncomplete};
  return input.front() == '*' ? ParseArray(input, limits, store) : ParseInline(input, store);
}

RequestParser::Step RequestParser::ParseInline(std::string_view input, ArgumentStore& store) {
  const size_t end = input.substr(0, kInlineLimit + 1).find('\n', checked_);
  if (end == std::string_view::npos) {
    checked_ = input.size();
    if (input.size() <= kInlineLimit) return {Outcome::kIncomplete};
    return {Malformed("too big inline request")};
  }
  checked_ = 0;

  auto words = SplitWords(input.substr(0, end));
  if (!words) return {Malformed("unbalanced quotes in request")};
  for (std::string& word : *words) {
    store.views.emplace_back(store.unquoted.emplace_front(std::move(word)));
  }
  return {Outcome::kComplete, end + 1};
}

RequestParser::Step RequestParser::ParseArray(std::string_view input, RequestLimits limits,
                                              ArgumentStore& store) {
  const size_t views_before = store.views.size();
  if (checked_ > 0) {
    // Views from earlier calls would dangle, so none were kept. Check the new bytes, and read the
    // request from its start only once all of it is there.
    const Outcome outcome = ReadBulks(input, limits, store);
    store.views.resize(views_before);
    if (outcome != Outcome::kComplete) return {outcome};
  }

  Outcome outcome = ReadArrayHeader(input, limits);
  if (outcome == Outcome::kComplete) outcome = ReadBulks(input, limits, store);
  if (outcome == Outcome::kComplete) return {outcome, std::exchange(checked_, 0)};
  store.views.resize(views_before);
  return {outcome};
}

RequestParser::Outcome RequestParser::ReadArrayHeader(std::string_view input,
                                                      RequestLimits limits) {
  const LengthLine line = ReadLengthLine(input);
  if (line.size == 0) {
    return input.size() > kInlineLimit ? Malformed("too big mbulk count string")
                                       : Outcome::kIncomplete;
  }
  if (!line.length || *line.length > kArgumentCountLimit) {
    return Malformed("invalid multibulk length");
  }
  if (!limits.authenticated && *line.length > kUnauthenticatedArgumentCountLimit) {
    return Malformed("unauthenticated multibulk length");
  }
  checked_ = line.size;
  bulks_left_ = *line.length;
  return Outcome::kComplete;
}

RequestParser::Outcome RequestParser::ReadBulks(std::string_view input, RequestLimits limits,
                                                ArgumentStore& store) {
  for (; bulks_left_ > 0; --bulks_left_) {
    const std::string_view rest = input.substr(checked_);
    const LengthLine line = ReadLengthLine(rest);
    if (line.size == 0) {
      return rest.size() > kInlineLimit ? Malformed("too big bulk count string")
                                        : Outcome::kIncomplete;
    }
    if (rest.front() != '$') return Malformed(fmt::format("expected '$', got '{}'", rest.front()));
    if (!line.length || *line.length < 0 || std::cmp_greater(*line.length, limits.bulk_length)) {
      return Malformed("invalid bulk length");
    }
    if (!limits.authenticated && *line.length > kUnauthenticatedBulkLimit) {
      return Malformed("unauthenticated bulk length");
    }

    const auto length = static_cast<size_t>(*line.length);
    const size_t end = line.size + length;
    if (rest.size() < end + kCrLfSize) return Outcome::kIncomplete;
    // A wrong length would otherwise store a cut value and run its tail as a command.
    if (rest[end] != '\r' || rest[end + 1] != '\n') {
      return Malformed("bulk string is longer than its declared length");
    }
    store.views.emplace_back(rest.data() + line.size, length);
    checked_ += end + kCrLfSize;
  }
  return Outcome::kComplete;
}

RequestParser::Outcome RequestParser::Malformed(std::string_view cause) {
  error_ = fmt::format("ERR Protocol error: {}", cause);
  return Outcome::kMalformed;
}

}  // namespace shoal::resp
