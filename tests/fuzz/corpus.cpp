#include "tests/fuzz/corpus.h"

#include "common/base/files.h"
#include "common/base/text.h"
#include "common/base/words.h"

namespace shoal::fuzz {

Result<Texts> ReadCorpus(std::string_view target) {
  constexpr size_t kLargestCorpus = size_t{128} << 10;
  if (!FileExists(SHOAL_CORPUS_FOLDER)) return Fail("{} is missing", SHOAL_CORPUS_FOLDER);
  const std::string path = fmt::format("{}/{}.txt", SHOAL_CORPUS_FOLDER, target);
  if (!FileExists(path)) return Texts();
  const Result<std::string> text = ReadFile(path, kLargestCorpus);
  if (!text) return text.error();

  Texts inputs;
  size_t number = 0;
  for (const std::string_view line : Split(*text, '\n')) {
    ++number;
    if (line.empty() || line.starts_with('#')) continue;
    const auto words = SplitWords(line);
    if (!words || words->size() != 1) return Fail("{}:{}: expected one quoted input", path, number);
    inputs.push_back(words->front());
  }
  return inputs;
}

}  // namespace shoal::fuzz
