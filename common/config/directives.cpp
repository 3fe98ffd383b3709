#include "common/config/directives.h"

#include <glob.h>

#include "common/base/files.h"
#include "common/base/text.h"
#include "common/base/words.h"
#include "common/config/text_encoding.h"

namespace shoal::config {
namespace {

constexpr std::string_view kFlagPrefix = "--";

// A pattern may match nothing. A plain path is returned as it is, to fail on opening if need be.
std::vector<std::string> Expand(const std::string& pattern) {
  if (pattern.find_first_of("*?[") == std::string::npos) return {pattern};
  glob_t found{};
  std::vector<std::string> paths;
  if (glob(pattern.c_str(), 0, nullptr, &found) == 0) {
    paths.assign(found.gl_pathv, found.gl_pathv + found.gl_pathc);
  }
  globfree(&found);
  return paths;
}

class DirectiveReader {
 public:
  Status AddFile(const std::string& path, std::string_view error_prefix) {
    const auto bytes = ReadFile(path, kFileSizeLimit);
    if (!bytes) return Fail("{}{}", error_prefix, bytes.error().message);
    const auto text = DecodeText(*bytes);
    if (!text) return Fail("{}: {}", Printable(path), text.error().message);

    open_files_.push_back(path);
    size_t number = 0;
    for (const std::string_view line : Split(*text, '\n')) {
      const Status added = AddLine(Trim(line), fmt::format("{}:{}", Printable(path), ++number));
      if (!added) return added;
    }
    open_files_.pop_back();
    return {};
  }

  Status AddFlags(std::span<const std::string_view> flags) {
    while (!flags.empty()) {
      // As in Redis, one argument may hold a name and its value: "--port 7000".
      auto directive = Parse(flags.front().substr(kFlagPrefix.size()), std::string(kCommandLine));
      if (!directive) return directive.error();
      for (flags = flags.subspan(1); !flags.empty(); flags = flags.subspan(1)) {
        // A first value may itself start with dashes, as a password might. Only `save` can stand
        // alone.
        const bool needs_value = directive->values.empty() && directive->name != "save";
        if (flags.front().starts_with(kFlagPrefix) && !needs_value) break;
        directive->values.emplace_back(flags.front());
      }
      if (const Status added = Add(std::move(*directive)); !added) return added;
    }
    return {};
  }

  std::vector<Directive> Finish() { return std::move(directives_); }

 private:
  static Result<Directive> Parse(std::string_view line, std::string origin) {
    const auto words = SplitWords(line);
    if (!words) return Fail("{}: {}", origin, words.error().message);
    if (words->empty()) return Fail("{}: a setting's name must follow '--'", origin);
    return Directive{
        LowerCase(words->front()), {words->begin() + 1, words->end()}, std::move(origin)};
  }

  Status AddLine(std::string_view line, std::string origin) {
    if (line.empty() || line.front() == '#') return {};
    auto directive = Parse(line, std::move(origin));
    return directive ? Add(std::move(*directive)) : directive.error();
  }

  Status Add(Directive directive) {
    if (directive.name == "include") return Include(directive);
    if (directive.name == "dir" && !directive.values.empty()) folder_ = directive.values.front();
    directives_.push_back(std::move(directive));
    return {};
  }

  Status Include(const Directive& include) {
    const std::string prefix = include.origin + ": include: ";
    if (include.values.size() != 1) return Fail("{}takes one path or pattern", prefix);
    if (open_files_.size() > kIncludeDepthLimit) {
      return Fail("{}nested more than {} deep; does a file include itself?", prefix,
                  kIncludeDepthLimit);
    }
    for (const std::string& path : Locate(include.values.front())) {
      if (++included_ > kFileCountLimit) return Fail("{}over {} files", prefix, kFileCountLimit);
      if (const Status added = AddFile(path, prefix); !added) return added;
    }
    return {};
  }

  // Redis looks for a relative path in the working folder, which `dir` changes as soon as it is
  // read. Failing that, look where the author most likely meant: beside the including file.
  std::vector<std::string> Locate(const std::string& pattern) const {
    if (pattern.starts_with('/')) return Expand(pattern);
    std::vector<std::string> paths = Expand(folder_.empty() ? pattern : folder_ + '/' + pattern);
    if (open_files_.empty() || (!paths.empty() && FileExists(paths.front()))) return paths;
    return Expand(FolderOf(open_files_.back()) + '/' + pattern);
  }

  std::vector<Directive> directives_;
  std::vector<std::string> open_files_;
  std::string folder_;
  size_t included_ = 0;
};

}  // namespace

std::string_view FileArgument(std::span<const std::string_view> command_line) {
  if (command_line.empty() || command_line.front().starts_with(kFlagPrefix)) return {};
  return command_line.front();
}

Result<std::vector<Directive>> ReadDirectives(std::span<const std::string_view> command_line) {
  DirectiveReader reader;
  if (const std::string_view file = FileArgument(command_line); !file.empty()) {
    const Status added = reader.AddFile(file == "-" ? "/dev/stdin" : std::string(file), "");
    if (!added) return added.error();
    command_line = command_line.subspan(1);
  }
  if (!command_line.empty() && !command_line.front().starts_with(kFlagPrefix)) {
    return Fail("command line: expected --name VALUE, got {}; only one file can be given, first",
                Quoted(command_line.front()));
  }
  if (const Status added = reader.AddFlags(command_line); !added) return added.error();
  return reader.Finish();
}

}  // namespace shoal::config
