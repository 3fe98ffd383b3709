#include "common/config/text_encoding.h"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <cstdint>

namespace shoal::config {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view kUtf8Mark = "\xef\xbb\xbf";
// DOS tools end a file with Ctrl-Z.
constexpr char kEndOfFileMark = '\x1a';

struct WideEncoding {
  const char* name;
  std::string_view mark;
};

// The mark of UTF-32LE starts with that of UTF-16LE, so it goes first.
constexpr std::array<WideEncoding, 4> kWideEncodings{{
    {"UTF-32LE", "\xff\xfe\0\0"sv},
    {"UTF-32BE", "\0\0\xfe\xff"sv},
    {"UTF-16LE", "\xff\xfe"sv},
    {"UTF-16BE", "\xfe\xff"sv},
}};

const char* FindWideEncoding(std::string_view bytes) {
  for (const WideEncoding& encoding : kWideEncodings) {
    if (bytes.starts_with(encoding.mark)) return encoding.name;
  }
  // Without a mark, the first character tells: it is ASCII, so in UTF-16 one half of it is zero.
  if (bytes.size() < 2 || (bytes[0] == '\0') == (bytes[1] == '\0')) return nullptr;
  return bytes[0] == '\0' ? "UTF-16BE" : "UTF-16LE";
}

Result<std::string> ConvertToUtf8(const char* encoding, std::string wide) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<intptr_t>(converter) == -1) {
    return Fail("this system cannot read {}; save the file as UTF-8", encoding);
  }
  std::string text(wide.size() * 2, '\0');
  char* from = wide.data();
  char* to = text.data();
  size_t from_left = wide.size();
  size_t to_left = text.size();
  iconv(converter, &from, &from_left, &to, &to_left);
  iconv_close(converter);
  if (from_left > 0) {
    return Fail("byte {} is not valid {}; save the file as UTF-8", wide.size() - from_left,
                encoding);
  }
  text.resize(text.size() - to_left);
  return text;
}

Result<std::string> NormalizeLines(std::string_view text) {
  if (text.ends_with(kEndOfFileMark)) text.remove_suffix(1);
  std::string lines;
  while (!text.empty()) {
    // Files that were joined have a mark in the middle.
    while (text.starts_with(kUtf8Mark)) text.remove_prefix(kUtf8Mark.size());
    const std::string_view line = text.substr(0, text.find_first_of("\r\n"));
    if (line.find('\0') != std::string_view::npos) {
      return Fail("line {} holds a zero byte, so this is not a text file",
                  std::ranges::count(lines, '\n') + 1);
    }
    lines.append(line).push_back('\n');
    text.remove_prefix(line.size());
    text.remove_prefix(text.starts_with("\r\n") ? 2 : std::min<size_t>(1, text.size()));
  }
  return lines;
}

}  // namespace

Result<std::string> DecodeText(std::string_view bytes) {
  const char* encoding = FindWideEncoding(bytes);
  if (encoding == nullptr) return NormalizeLines(bytes);
  const auto text = ConvertToUtf8(encoding, std::string(bytes));
  return text ? NormalizeLines(*text) : text;
}

}  // namespace shoal::config
