// The program that hands one of the targets to libFuzzer.

#include <algorithm>
#include <filesystem>
#include <fstream>

#include "common/base/files.h"
#include "common/base/log.h"
#include "common/base/text.h"
#include "common/base/words.h"
#include "tests/fuzz/corpus.h"

extern "C" {
int LLVMFuzzerRunDriver(int* argc, char*** argv, int (*check)(const uint8_t* data, size_t size));
size_t LLVMFuzzerMutate(uint8_t* data, size_t size, size_t room);
}

namespace shoal::fuzz {
namespace {

constexpr std::string_view kUsage = R"(Usage:
  fuzzer list                       the targets
  fuzzer seed TARGET FOLDER         writes FOLDER/inputs/* and FOLDER/dictionary
  fuzzer run TARGET [ARGUMENT...]   libFuzzer, with its flags and its folders or files
  fuzzer quote FILE...              each file as a line for tests/fuzz/corpus/)";

std::unique_ptr<Target> fuzzed;

int CheckInput(const uint8_t* data, size_t size) {
  const Status kept = fuzzed->Check({reinterpret_cast<const char*>(data), size});
  if (!kept) Panic(kept.error().message);
  return 0;
}

Status Seed(std::string_view name, const std::string& folder) {
  const Result<Texts> corpus = ReadCorpus(name);
  if (!corpus) return corpus.error();
  std::filesystem::create_directories(folder + "/inputs");
  size_t number = 0;
  for (const Texts& inputs : {fuzzed->Examples(), *corpus}) {
    for (const std::string& input : inputs)
      std::ofstream(fmt::format("{}/inputs/seed-{}", folder, ++number)) << input;
  }

  // libFuzzer takes no empty dictionary.
  std::ofstream dictionary(folder + "/dictionary");
  dictionary << "\"0\"\n";
  for (const std::string& word : fuzzed->Dictionary()) {
    if (word.empty()) continue;
    dictionary << '"';
    for (const char& byte : word) dictionary << "\\x" << ToHex({&byte, 1});
    dictionary << "\"\n";
  }
  return dictionary.flush() ? Status() : FailedTo("write in", folder);
}

Status QuoteFiles(std::span<char*> paths) {
  constexpr size_t kLargestInput = size_t{1} << 20;
  for (const char* path : paths) {
    const Result<std::string> input = ReadFile(path, kLargestInput);
    if (!input) return input.error();
    fmt::print("{}\n", QuoteWord(*input));
  }
  return {};
}

Status RunVerb(std::span<char*> words) {
  const std::string_view verb = words.size() > 1 ? words[1] : "";
  if (verb == "quote") return QuoteFiles(words.subspan(2));
  if (verb == "list") {
    for (const TargetRow& row : kTargets) fmt::print("{}\n", row.name);
    return {};
  }
  const bool fits = verb == "run" ? words.size() >= 3 : verb == "seed" && words.size() == 4;
  if (!fits) return Error(kUsage);

  const auto* row = std::ranges::find(kTargets, std::string_view(words[2]), &TargetRow::name);
  if (row == kTargets.end()) return Fail("there is no target {}", Quoted(words[2]));
  SetLogLevel(LogLevel::kNothing);
  fuzzed = row->make();
  if (verb == "seed") return Seed(row->name, words[3]);

  words[2] = words[0];
  int count = static_cast<int>(words.size()) - 2;
  char** arguments = &words[2];
  // It ends the process, and the target must go before the statics that it has made since.
  std::atexit([] { fuzzed.reset(); });
  return LLVMFuzzerRunDriver(&count, &arguments, CheckInput) == 0 ? Status() : Error("it failed");
}

}  // namespace
}  // namespace shoal::fuzz

extern "C" size_t LLVMFuzzerCustomMutator(uint8_t* data, size_t size, size_t room, unsigned seed) {
  shoal::Random random(seed);
  char* bytes = reinterpret_cast<char*>(data);
  const std::optional<std::string> changed = shoal::fuzz::fuzzed->Mutate({bytes, size}, random);
  if (changed && changed->size() <= room) return changed->copy(bytes, room);
  return LLVMFuzzerMutate(data, size, room);
}

int main(int argc, char** argv) {
  const shoal::Status status = shoal::fuzz::RunVerb({argv, static_cast<size_t>(argc)});
  shoal::fuzz::fuzzed.reset();
  if (!status) fmt::print(stderr, "{}\n", status.error().message);
  return status ? 0 : 2;
}
