#include "common/resp/reply_parser.h"

#include "common/base/numbers.h"
#include "common/base/text.h"

namespace shoal::resp {
namespace {

using Type = Reply::Type;

constexpr std::string_view kCrLf = "\r\n";
constexpr std::string_view kLineTypes = "+-:_,#(";
constexpr std::string_view kStringTypes = "$=!";
constexpr std::string_view kAggregateTypes = "*%~>|";

bool IsOneOf(std::string_view types, char type) {
  return types.find(type) != std::string_view::npos;
}

bool IsValidLine(Type type, std::string_view text) {
  if (type == Type::kInteger) return ParseDigits<int64_t>(text).has_value();
  if (type == Type::kBoolean) return text == "t" || text == "f";
  return type != Type::kNull || text.empty();
}

}  // namespace

Result<std::optional<Reply>> ReplyParser::Parse(std::string_view& input) {
  while (true) {
    auto read = ReadElement(input);
    if (!read) return read.error();
    std::optional<Unfinished>& element = *read;
    if (!element) return std::nullopt;
    if (open_.size() == kDepthLimit) return Fail("a reply is nested over {} deep", kDepthLimit);
    open_.push_back(std::move(*element));

    while (!open_.empty() && open_.back().missing == 0) {
      Reply whole = std::move(open_.back().reply);
      open_.pop_back();
      if (whole.type == Type::kAttribute) break;
      if (open_.empty()) return whole;
      open_.back().reply.elements.push_back(std::move(whole));
      --open_.back().missing;
    }
  }
}

Result<std::optional<ReplyParser::Unfinished>> ReplyParser::ReadElement(std::string_view& input) {
  const size_t line_end = input.substr(0, kLineLimit).find(kCrLf);
  if (line_end == std::string_view::npos) {
    if (input.size() < kLineLimit) return std::nullopt;
    return Fail("a reply's line is longer than {} bytes", kLineLimit);
  }
  const char marker = input.front();
  const auto type = marker == '!' ? Type::kError : static_cast<Type>(marker);
  const std::string_view whole_line = input.substr(0, line_end);
  const std::string_view line = whole_line.substr(whole_line.empty() ? 0 : 1);
  const std::string_view rest = input.substr(line_end + kCrLf.size());

  if (IsOneOf(kLineTypes, marker) && IsValidLine(type, line)) {
    input = rest;
    return Unfinished{{type, std::string(line)}};
  }
  if (whole_line == "$-1" || whole_line == "*-1") {
    input = rest;
    return Unfinished{};
  }
  const auto length = ParseInteger(line);
  if (length && *length >= 0 && IsOneOf(kAggregateTypes, marker)) {
    input = rest;
    const uint64_t per_item = type == Type::kMap || type == Type::kAttribute ? 2 : 1;
    return Unfinished{{type}, *length * per_item};
  }
  if (length && *length >= 0 && IsOneOf(kStringTypes, marker)) {
    const auto size = static_cast<size_t>(*length);
    if (rest.size() < size + kCrLf.size()) return std::nullopt;
    if (!rest.substr(size).starts_with(kCrLf)) return Fail("a string outruns its declared length");
    input = rest.substr(size + kCrLf.size());
    return Unfinished{{type, std::string(rest.substr(0, size))}};
  }
  return Fail("{} does not start a RESP value", Quoted(whole_line));
}

}  // namespace shoal::resp
