#include "node/persistence/aof_reader.h"

#include <algorithm>
#include "common/base/numbers.h"
#include "common/base/text.h"
#include "node/persistence/aof_format.h"
#include "node/persistence/aof_manifest.h"

namespace shoal {
namespace {

using Reason = AofCut::Reason;
using Outcome = resp::RequestParser::Outcome;

// About a millisecond of commands. A batch grows to hold one that is larger, or a transaction.
constexpr size_t kBatchSize = size_t{128} << 10;
constexpr resp::RequestLimits kNoLimits{.bulk_length = INT64_MAX};
constexpr size_t kLongestAnnotation = 4096;

bool IsAmong(std::string_view word, std::initializer_list<std::string_view> names) {
  return std::ranges::any_of(names,
                             [&](std::string_view name) { return EqualsIgnoringCase(word, name); });
}

// A file system may record a file's new size before its new bytes, which then read as zeros.
Result<uint64_t> SizeWithoutZeros(const File& file, uint64_t start, uint64_t size) {
  while (size > start) {
    const size_t count = std::min<uint64_t>(size - start, kBatchSize);
    const Result<std::string> bytes = file.ReadAt(size -= count, count);
    if (!bytes) return bytes.error();
    if (const size_t last = bytes->find_last_not_of('\0'); last != std::string::npos)
      return size + last + 1;
  }
  return size;
}

// Cuts the bytes of a batch into commands.
class BatchParser {
 public:
  BatchParser(CommandBatch& batch, uint64_t offset, const AofReadOptions& options)
      : batch_(batch), offset_(offset), options_(options) {}

  // Stops at a cut, or where the bytes run out.
  Result<std::optional<AofCut>> Parse() {
    while (position_ < batch_.bytes.size() && !cut_) {
      const std::string_view rest = std::string_view(batch_.bytes).substr(position_);
      const Result<size_t> size = rest.front() == '#' ? TakeAnnotation(rest) : TakeCommand(rest);
      if (!size) return size.error();
      if (*size == 0) break;
      position_ += *size;
      if (in_transaction_) continue;
      whole_size_ = position_;
      whole_count_ = batch_.commands.size();
    }
    batch_.commands.resize(whole_count_);
    return cut_;
  }

  size_t whole_size() const { return whole_size_; }

  // For bytes that ran out at the end of the file.
  AofCut JudgeUnfinished() {
    if (SwallowsCommands()) {
      Cut(Reason::kDamaged, "a length runs past the end of the file, over commands that are whole");
    } else {
      position_ = whole_size_;
      Cut(Reason::kTorn,
          in_transaction_ ? "a MULTI has no EXEC" : "the last command is unfinished");
    }
    return cut_.value_or(AofCut());
  }

 private:
  // These give the size of what they took; zero if that is unfinished, or a cut.
  size_t TakeAnnotation(std::string_view rest) {
    const size_t end = rest.substr(0, kLongestAnnotation).find('\n');
    if (end == std::string_view::npos)
      return rest.size() < kLongestAnnotation ? 0
                                              : Cut(Reason::kDamaged, "an annotation has no end");
    if (!rest.starts_with(aof::kTimestampPrefix)) return end + 1;
    const auto second =
        ParseInteger(Trim(rest.substr(0, end).substr(aof::kTimestampPrefix.size())));
    if (!second) return Cut(Reason::kDamaged, "a timestamp is not a number");
    if (*second > options_.last_second.value_or(*second))
      return Cut(Reason::kTooLate, fmt::format("the time is {}", *second));
    return end + 1;
  }

  Result<size_t> TakeCommand(std::string_view rest) {
    if (rest.front() != '*')
      return Cut(Reason::kDamaged,
                 fmt::format("expected a command, not {}", Quoted(rest.substr(0, 20))));
    const size_t first_word = batch_.words.views.size();
    const auto [outcome, size] = parser_.Parse(rest, kNoLimits, batch_.words);
    if (outcome == Outcome::kIncomplete) return 0;
    if (outcome == Outcome::kMalformed)
      return Cut(Reason::kDamaged,
                 Printable(parser_.error().substr(parser_.error().find(": ") + 2)));

    const CommandBatch::Place place{offset_ + position_, first_word,
                                    batch_.words.views.size() - first_word};
    const resp::Arguments words = batch_.ArgumentsOf(place);
    if (words.empty()) return Cut(Reason::kDamaged, "a command is empty");
    const Command* command = options_.commands.Resolve(words);
    if (command == nullptr)
      return Cut(Reason::kDamaged, fmt::format("unknown command {}", Quoted(words[0])));
    if (!command->AcceptsCount(words.size()))
      return Cut(Reason::kDamaged,
                 fmt::format("wrong number of arguments for '{}'", command->name));
    return Admit(*command, place)
               ? size
               : Cut(Reason::kDamaged, fmt::format("'{}' has no place here", command->name));
  }

  // What concerns the node or a connection, rather than the data, no server records.
  bool Admit(const Command& command, const CommandBatch::Place& place) {
    // Redis recorded scripts, rather than their effects, until version 5.
    if (command.flags.HasAny(flag::kWrite | flag::kReadOnly | flag::kRunsScript) ||
        IsAmong(command.name, {"select", "script|load", "script|flush"})) {
      batch_.commands.push_back(place);
      return true;
    }
    if (command.name == "multi") return !std::exchange(in_transaction_, true);
    if (command.runs_transaction()) return std::exchange(in_transaction_, false);
    return IsAmong(command.name, {"ping", "publish", "spublish"});
  }

  // A wrong length makes all that follows look like one unfinished command. What gives it away is a
  // whole command in there, which a torn value would hardly have.
  bool SwallowsCommands() const {
    constexpr std::string_view kBoundary = "\r\n*";
    constexpr int kMostTries = 1024;
    std::string_view rest = std::string_view(batch_.bytes).substr(position_);
    for (int tries = 0; tries < kMostTries; ++tries) {
      const size_t boundary = rest.find(kBoundary);
      if (boundary == std::string_view::npos) break;
      rest.remove_prefix(boundary + kBoundary.size() - 1);
      resp::ArgumentStore words;
      const bool is_whole =
          resp::RequestParser().Parse(rest, kNoLimits, words).outcome == Outcome::kComplete;
      if (is_whole && !words.views.empty() && options_.commands.Resolve(words.views) != nullptr)
        return true;
    }
    return false;
  }

  size_t Cut(Reason reason, std::string_view cause) {
    cut_ = {reason, offset_ + whole_size_,
            fmt::format("at offset {}: {}", offset_ + position_, cause)};
    return 0;
  }

  CommandBatch& batch_;
  const uint64_t offset_;
  const AofReadOptions& options_;
  resp::RequestParser parser_;
  size_t position_ = 0;
  bool in_transaction_ = false;
  size_t whole_size_ = 0;
  size_t whole_count_ = 0;
  std::optional<AofCut> cut_;
};

Result<std::optional<AofCut>> ReadCommands(
    const File& file, uint64_t offset, uint64_t size, const AofReadOptions& options,
    FunctionRef<bool(std::shared_ptr<const CommandBatch>, uint64_t end)> deliver) {
  const Result<uint64_t> end = SizeWithoutZeros(file, offset, size);
  if (!end) return end.error();
  for (size_t wanted = kBatchSize; offset < *end;) {
    const auto batch = std::make_shared<CommandBatch>();
    Result<std::string> bytes = file.ReadAt(offset, std::min<uint64_t>(wanted, *end - offset));
    if (!bytes) return bytes.error();
    batch->path = file.path();
    batch->bytes = std::move(*bytes);
    const bool is_last = batch->bytes.size() < wanted;

    BatchParser parser(*batch, offset, options);
    Result<std::optional<AofCut>> cut = parser.Parse();
    if (cut && !*cut && is_last && parser.whole_size() < batch->bytes.size())
      *cut = parser.JudgeUnfinished();
    offset += parser.whole_size();
    wanted = parser.whole_size() == 0 ? wanted * 2 : kBatchSize;
    if (cut && !deliver(batch, offset)) return Error("the reading was called off");
    if (!cut || *cut) return cut;
    if (is_last) break;
  }
  if (offset == size) return std::nullopt;
  return AofCut{Reason::kTorn, offset, fmt::format("at offset {}: the file ends in zeros", offset)};
}

}  // namespace

Result<std::optional<AofCut>> ReadAof(const std::vector<std::string>& paths,
                                      const AofReadOptions& options, DataReceiver& receiver) {
  const Result<std::vector<uint64_t>> sizes = SizesOf(paths);
  if (!sizes) return sizes.error();
  uint64_t earlier_bytes = 0;
  for (size_t part = 0; part < paths.size(); earlier_bytes += (*sizes)[part++]) {
    const Result<File> file = File::OpenToRead(paths[part]);
    const Result<bool> has_image = file ? StartsWithImage(*file) : file.error();
    if (!has_image) return has_image.error();
    const Result<uint64_t> start =
        *has_image && part == 0 ? ReadImage(*file, options.base, receiver) : uint64_t{0};
    if (!start) return start.error();

    auto cut = ReadCommands(*file, *start, (*sizes)[part], options,
                            [&](std::shared_ptr<const CommandBatch> batch, uint64_t end) {
                              if (!batch->commands.empty()) receiver.OnCommands(std::move(batch));
                              return receiver.OnProgress(earlier_bytes + end);
                            });
    if (!cut) return cut;
    std::optional<AofCut>& found = *cut;
    if (!found) continue;
    found->part = part;
    const bool has_more = std::any_of(sizes->begin() + static_cast<ptrdiff_t>(part) + 1,
                                      sizes->end(), [](uint64_t size) { return size > 0; });
    // A base has its name only once it is whole, so no crash can have torn it.

    if (found->reason == Reason::kTorn && (has_more || IsBaseName(paths[part])))
      found->reason = Reason::kDamaged;
    return cut;
  }
  return std::nullopt;
}

Result<uint64_t> ReadImage(const File& file, const RdbLoadOptions& options,
                           DataReceiver& receiver) {
  Result<LoadedRdb> image = LoadRdb(file.descriptor(), options,
                                    [&](uint64_t bytes) { return receiver.OnProgress(bytes); });
  if (!image) return Fail("{} {}", Quoted(file.path()), image.error().message);
  const uint64_t size = image->size;
  receiver.OnImage(std::move(*image));
  return size;
}

Result<bool> StartsWithImage(const File& file) {
  const Result<std::string> start = file.ReadAt(0, 6);
  if (!start) return start.error();
  return start->starts_with("REDIS") || start->starts_with("VALKEY");
}

Result<std::vector<uint64_t>> SizesOf(const std::vector<std::string>& paths) {
  std::vector<uint64_t> sizes;
  for (const std::string& path : paths) {
    const Result<File> file = File::OpenToRead(path);
    const Result<uint64_t> size = file ? file->Size() : file.error();
    if (!size) return size.error();
    sizes.push_back(*size);
  }
  return sizes;
}

}  // namespace shoal
