#include "common/base/words.h"

#include "common/base/text.h"

namespace shoal {
namespace {

constexpr std::string_view kLetters = "nrtba\"\\";
constexpr std::string_view kMeanings = "\n\r\t\b\a\"\\";

char TakeByte(std::string_view& rest) {
  const char byte = rest.front();
  rest.remove_prefix(1);
  return byte;
}

// `rest` starts just after the backslash.
char TakeEscape(std::string_view& rest) {
  if (rest.size() >= 3 && rest[0] == 'x') {
    const auto high = HexDigitValue(rest[1]);
    const auto low = HexDigitValue(rest[2]);
    if (high && low) {
      rest.remove_prefix(3);
      return static_cast<char>((*high * 16) + *low);
    }
  }
  const char letter = TakeByte(rest);
  const size_t known = kLetters.find(letter);
  return known == std::string_view::npos ? letter : kMeanings[known];
}

// `rest` starts just after the opening quote.
Status TakeQuoted(char quote, std::string_view& rest, std::string& word) {
  while (!rest.empty()) {
    const char byte = TakeByte(rest);
    if (byte == quote) {
      if (rest.empty() || IsSpace(rest.front())) return {};
      return Fail("a closing {} must be followed by a space", quote);
    }
    const bool escapes = byte == '\\' && !rest.empty() && (quote == '"' || rest.front() == quote);
    word += escapes ? TakeEscape(rest) : byte;
  }
  return Fail("unbalanced quotes: a {} is never closed", quote);
}

}  // namespace

Result<std::vector<std::string>> SplitWords(std::string_view line) {
  std::vector<std::string> words;
  while (true) {
    while (!line.empty() && IsSpace(line.front())) line.remove_prefix(1);
    if (line.empty()) return words;

    std::string& word = words.emplace_back();
    while (!line.empty() && !IsSpace(line.front())) {
      const char byte = TakeByte(line);
      if (byte != '"' && byte != '\'') {
        word += byte;
      } else if (const Status closed = TakeQuoted(byte, line, word); !closed) {
        return closed.error();
      }
    }
  }
}

std::string QuoteWord(std::string_view word) {
  std::string quoted = "\"";
  for (const char byte : word) {
    const size_t known = kMeanings.find(byte);
    quoted += known != std::string_view::npos ? std::string{'\\', kLetters[known]}
                                              : Printable({&byte, 1});
  }
  return quoted + '"';
}

}  // namespace shoal
