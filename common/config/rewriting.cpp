#include "common/config/rewriting.h"

#include <algorithm>

#include "common/base/files.h"
#include "common/base/staged_file.h"
#include "common/base/text.h"
#include "common/base/words.h"
#include "common/config/directives.h"
#include "common/config/text_encoding.h"

namespace shoal::config {
namespace {

std::string NameIn(std::string_view line) {
  const auto words = SplitWords(Trim(line));
  return words && !words->empty() ? LowerCase(words->front()) : "#";
}

}  // namespace

std::string Rewritten(std::string_view text, std::vector<Replacement> replacements) {
  const std::string_view line_end = text.find("\r\n") != std::string_view::npos ? "\r\n" : "\n";
  const auto take_lines = [&](Replacement& replacement) {
    std::string lines;
    for (const std::string& value : std::exchange(replacement.values, {})) {
      lines += fmt::format("{} {}{}", replacement.name, value, line_end);
    }
    return lines;
  };

  std::vector<std::string_view> old_lines = Split(text, '\n');
  if (old_lines.back().empty()) old_lines.pop_back();
  if (std::ranges::count(old_lines, "include", NameIn) > 0) {
    for (Replacement& replacement : replacements) {
      if (replacement.adds_up) replacement.values.insert(replacement.values.begin(), QuoteWord(""));
    }
  }
  std::vector<std::string> pieces(old_lines.size());
  bool include_follows = false;
  for (size_t i = old_lines.size(); i-- > 0;) {
    const std::string name = NameIn(old_lines[i]);
    include_follows = include_follows || name == "include";
    const auto replacement = std::ranges::find_if(replacements, [&](const Replacement& candidate) {
      return candidate.name == name || candidate.alias == name;
    });
    if (replacement == replacements.end()) {
      pieces[i] = fmt::format("{}\n", old_lines[i]);
    } else if (!include_follows) {
      pieces[i] = take_lines(*replacement);
    }
  }
  for (Replacement& replacement : replacements) pieces.push_back(take_lines(replacement));
  return Join(pieces, "");
}

Status RewriteFile(const std::string& path, std::vector<Replacement> replacements) {
  const auto bytes = ReadFile(path, kFileSizeLimit);
  if (!bytes) return bytes.error();
  const auto text = DecodeText(*bytes);
  if (!text) return text.error();

  return ReplaceFileDurably(FollowLinks(path), Rewritten(*text, std::move(replacements)));
}

}  // namespace shoal::config
