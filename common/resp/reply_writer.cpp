#include "common/resp/reply_writer.h"
#include "common/base/text.h"

namespace shoal::resp {

void ReplyWriter::Double(double value) { Double(FormatDouble(value)); }

void ReplyWriter::Verbatim(std::string_view text, std::string_view format) {
  if (!resp3()) return Bulk(text);
  Header('=', format.size() + 1 + text.size());
  output_.Append(format);
  output_.Append(":");
  output_.Append(text);
  output_.Append("\r\n");
}

void ReplyWriter::Bulks(std::span<const std::string_view> elements) {
  Array(elements.size());
  for (const std::string_view element : elements) Bulk(element);
}

void ReplyWriter::Bulks(const std::vector<std::string>& elements) {
  Array(elements.size());
  for (const std::string_view element : elements) Bulk(element);
}

void ReplyWriter::Field(std::string_view name, std::string_view value) {
  Bulk(name);
  Bulk(value);
}

void ReplyWriter::Field(std::string_view name, int64_t value) {
  Bulk(name);
  Integer(value);
}

void ReplyWriter::Error(std::string_view text) {
  // A script can reply with any text, and the code becomes a name in INFO.
  constexpr size_t kLongestCode = 32;
  const std::string_view code = text.substr(0, text.find(' '));
  const bool is_code = code.size() <= kLongestCode && IsPlainName(code);
  error_code_ = is_code ? code : "ERR";
  Line('-', text);
}

void ReplyWriter::Line(char type, std::string_view text) {
  output_.Append({&type, 1});
  for (size_t end = 0; (end = text.find_first_of("\r\n")) != std::string_view::npos;) {
    output_.Append(text.substr(0, end));
    output_.Append(" ");
    text.remove_prefix(end + 1);
  }
  output_.Append(text);
  output_.Append("\r\n");
}

}  // namespace shoal::resp
