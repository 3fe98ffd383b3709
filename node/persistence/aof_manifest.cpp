#include "node/persistence/aof_manifest.h"

#include <algorithm>
#include <map>
#include <set>
#include "common/base/numbers.h"
#include "common/base/text.h"
#include "common/base/words.h"
#include "node/persistence/persistence_settings.h"

namespace shoal {
namespace {

Status AddLine(AofManifest& manifest, std::set<std::string>& names, std::string_view line) {
  const auto words = SplitWords(line);
  if (!words) return words.error();
  // Later versions of Redis add fields, which mean nothing here.
  std::map<std::string, std::string> fields;
  for (size_t i = 0; i + 1 < words->size(); i += 2)
    fields[LowerCase((*words)[i])] = (*words)[i + 1];

  const auto sequence = ParseDigits<int64_t>(fields["seq"]);
  if (words->size() % 2 != 0 || !sequence || *sequence < 1 || !fields.contains("file"))
    return Fail("expected \"file NAME seq NUMBER type LETTER\", not {}", Quoted(line));
  const AofManifest::Part part{fields["file"], static_cast<uint64_t>(*sequence)};
  if (!IsPlainFileName(part.name))
    return Fail("{} must be just a name, not a path", Quoted(part.name));
  if (!names.insert(part.name).second) return Fail("{} is listed twice", Quoted(part.name));

  const std::string& type = fields["type"];
  if (type == "b") {
    if (manifest.base) return Error("there is a second base");
    manifest.base = part;
  } else if (type == "i") {
    if (!manifest.increments.empty() && manifest.increments.back().sequence >= part.sequence)
      return Error("the increments are out of order");
    manifest.increments.push_back(part);
  } else if (type == "h") {
    manifest.history.push_back(part);
  } else {
    return Fail("the type {} is not b, i or h", Quoted(type));
  }
  return {};
}

std::string LineFor(const AofManifest::Part& part, char type) {
  const bool is_plain =
      IsOneVisibleWord(part.name) && part.name.find_first_of("\"'") == std::string::npos;
  return fmt::format("file {} seq {} type {}\n", is_plain ? part.name : QuoteWord(part.name),
                     part.sequence, type);
}

}  // namespace

Result<AofManifest> AofManifest::Parse(std::string_view text) {
  AofManifest manifest;
  std::set<std::string> names;
  size_t number = 0;
  for (std::string_view line : Split(text, '\n')) {
    ++number;
    line = Trim(line);
    if (line.empty() || line.starts_with('#')) continue;
    if (const Status added = AddLine(manifest, names, line); !added)
      return Fail("{}: {}", number, added.error().message);
  }
  if (manifest.LiveParts().empty()) return Error("1: it lists no file");
  return manifest;
}

std::string AofManifest::ToText() const {
  std::string text = base ? LineFor(*base, 'b') : "";
  for (const Part& part : history) text += LineFor(part, 'h');
  for (const Part& part : increments) text += LineFor(part, 'i');
  return text;
}

std::vector<AofManifest::Part> AofManifest::LiveParts() const {
  std::vector<Part> parts = increments;
  if (base) parts.insert(parts.begin(), *base);
  return parts;
}

}  // namespace shoal
