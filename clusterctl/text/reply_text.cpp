#include "clusterctl/text/reply_text.h"

#include <boost/locale/utf.hpp>

#include "common/base/numbers.h"
#include "common/base/text.h"

namespace shoal::ctl {
namespace {

using ReplyType = resp::Reply::Type;

// Deeper arrays become text, well before protobuf's printer gives up.
constexpr size_t kDeepestJson = 16;
constexpr int64_t kLargestExactNumber = int64_t{1} << 53;

std::string Indented(std::string_view text, size_t columns) {
  std::string indented;
  for (const char letter : text) {
    indented += letter;
    if (letter == '\n') indented.append(columns, ' ');
  }
  return indented;
}

std::string RenderLines(std::string_view text) {
  std::vector<std::string> lines;
  for (std::string_view line : Split(text, '\n')) {
    if (line.ends_with('\r')) line.remove_suffix(1);
    lines.push_back(Printable(line));
  }
  if (lines.size() > 1 && lines.back().empty()) lines.pop_back();
  return Join(lines, "\n");
}

void EncodeReply(const resp::Reply& reply, size_t depth, google::protobuf::Value& value) {
  const auto integer = reply.type == ReplyType::kInteger ? ParseInteger(reply.text) : std::nullopt;
  if (reply.type == ReplyType::kNull) {
    value.set_null_value(google::protobuf::NULL_VALUE);
  } else if (reply.type == ReplyType::kError) {
    (*value.mutable_struct_value()->mutable_fields())["error"].set_string_value(
        ToJsonText(reply.text));
  } else if (integer && *integer >= -kLargestExactNumber && *integer <= kLargestExactNumber) {
    value.set_number_value(static_cast<double>(*integer));
  } else if (reply.type != ReplyType::kArray) {
    value.set_string_value(ToJsonText(reply.text));
  } else if (depth == kDeepestJson) {
    value.set_string_value(RenderReply(reply));
  } else {
    google::protobuf::ListValue& list = *value.mutable_list_value();
    for (const resp::Reply& element : reply.elements)
      EncodeReply(element, depth + 1, *list.add_values());
  }
}

}  // namespace

std::string RenderReply(const resp::Reply& reply) {
  if (reply.type == ReplyType::kNull) return "(nil)";
  if (reply.type == ReplyType::kError) return "(error) " + Printable(reply.text);
  if (reply.type != ReplyType::kArray) return reply.text.empty() ? "\"\"" : RenderLines(reply.text);
  if (reply.elements.empty()) return "(empty)";
  std::vector<std::string> lines;
  for (const resp::Reply& element : reply.elements) {
    const std::string number = fmt::format("{}) ", lines.size() + 1);
    lines.push_back(number + Indented(RenderReply(element), number.size()));
  }
  return Join(lines, "\n");
}

google::protobuf::Value ToJsonValue(const resp::Reply& reply) {
  google::protobuf::Value value;
  EncodeReply(reply, 0, value);
  return value;
}

std::string ToJsonText(std::string_view bytes) {
  namespace utf = boost::locale::utf;
  const char* const end = bytes.data() + bytes.size();
  for (const char* next = end - bytes.size(); next != end;) {
    const utf::code_point point = utf::utf_traits<char>::decode(next, end);
    if (point == utf::illegal || point == utf::incomplete) return Printable(bytes);
  }
  return std::string(bytes);
}

}  // namespace shoal::ctl
