#include "common/resp/reply_writer.h"

namespace shoal::resp {

void ReplyWriter::Double(double value) { Double(FormatDouble(value)); }

void ReplyWriter::Verbatim(std::string_view text) {
  if (!resp3()) return Bulk(text);
  constexpr std::string_view kFormat = "txt:";
  Header('=', kFormat.size() + text.size());
  output_.Append(kFormat);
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
  error_code_ = text.substr(0, text.find(' '));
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
