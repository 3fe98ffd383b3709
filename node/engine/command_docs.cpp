#include "node/engine/command_docs.h"

#include <algorithm>
#include <array>
#include <string>
#include <vector>

#include "common/base/text.h"

namespace shoal {
namespace {

struct Argument {
  std::string name;
  std::string_view type;
  std::string_view token;
  bool optional = false;
  bool multiple = false;
  bool repeats_token = false;
  std::vector<Argument> parts;
};

using SyntaxWords = std::span<const std::string_view>;

std::string_view TypeOf(std::string_view name) {
  const auto is_among = [name](std::initializer_list<std::string_view> names) {
    return std::ranges::count(names, name) > 0;
  };
  if (is_among({"key", "key1", "key2", "newkey", "source", "destination"})) return "key";
  if (name.starts_with("unix-")) return "unix-time";
  if (is_among(
          {"score", "weight", "longitude", "latitude", "radius", "width", "height", "timeout"}))
    return "double";
  if (is_among({"count", "index", "offset", "cursor", "seconds", "milliseconds", "numkeys",
                "numfields", "db", "slot", "rank", "length", "limit"})) {
    return "integer";
  }
  return name == "pattern" ? "pattern" : "string";
}

std::vector<std::string_view> Tokenize(std::string_view syntax) {
  std::vector<std::string_view> words;
  for (syntax = Trim(syntax); !syntax.empty(); syntax = Trim(syntax.substr(words.back().size()))) {
    words.push_back(syntax.substr(0, std::max<size_t>(syntax.find_first_of("[]<> "), 1)));
  }
  return words;
}

bool IsPlain(std::string_view word) { return word.front() >= 'a' && word.front() <= 'z'; }

// A single part stands for the whole.
Argument Group(std::string_view type, std::vector<Argument> parts) {
  if (parts.size() == 1) return std::move(parts.front());
  const std::string name = parts.front().name + (type == "oneof" ? "-or-other" : "-block");
  return {.name = name, .type = type, .parts = std::move(parts)};
}

class SyntaxReader {
 public:
  explicit SyntaxReader(SyntaxWords words) : rest_(words) {}

  std::vector<Argument> ReadSequence() {
    std::vector<Argument> sequence;
    while (!rest_.empty() && rest_[0] != "]" && rest_[0] != ">" && rest_[0] != "|" &&
           rest_[0] != "...") {
      const std::string_view word = Take();
      if (word == "[" || word == "<") {
        ReadBracket(sequence, word == "[");
      } else if (IsPlain(word)) {
        sequence.push_back({std::string(word), TypeOf(word)});
      } else if (!rest_.empty() && IsPlain(rest_[0])) {
        const std::string_view name = Take();
        sequence.push_back({std::string(name), TypeOf(name), word});
      } else {
        sequence.push_back({LowerCase(word), "pure-token", word});
      }
    }
    return sequence;
  }

 private:
  std::string_view Take() {
    SHOAL_CHECK(!rest_.empty());
    return std::exchange(rest_, rest_.subspan(1)).front();
  }

  void ReadBracket(std::vector<Argument>& sequence, bool optional) {
    std::vector<Argument> choices;
    std::string_view end;
    do {
      std::vector<Argument> inner = ReadSequence();
      SHOAL_CHECK(!inner.empty());
      end = Take();
      if (end == "...") {
        Take();
        return Repeat(sequence, inner);
      }
      choices.push_back(Group("block", std::move(inner)));
    } while (end == "|");
    sequence.push_back(Group("oneof", std::move(choices)));
    sequence.back().optional |= optional;
  }

  // What is repeated stands just before its repetition.
  static void Repeat(std::vector<Argument>& sequence, const std::vector<Argument>& repetition) {
    SHOAL_CHECK(repetition.size() <= sequence.size());
    const auto first = sequence.end() - std::ssize(repetition);
    Argument repeated = Group("block", {first, sequence.end()});
    repeated.multiple = true;
    repeated.repeats_token = !repeated.token.empty() && !repetition.front().token.empty();
    sequence.erase(first, sequence.end());
    sequence.push_back(std::move(repeated));
  }

  SyntaxWords rest_;
};

void WriteArguments(resp::ReplyWriter& reply, const std::vector<Argument>& arguments) {
  reply.Bulk("arguments");
  reply.Array(arguments.size());
  for (const Argument& argument : arguments) {
    std::vector<std::string_view> flags;
    if (argument.optional) flags.emplace_back("optional");
    if (argument.multiple) flags.emplace_back("multiple");
    if (argument.repeats_token) flags.emplace_back("multiple_token");

    reply.Map(
        2 + std::ranges::count(
                std::array{argument.token.empty(), flags.empty(), argument.parts.empty()}, false));
    reply.Field("name", argument.name);
    reply.Field("type", argument.type);
    if (!argument.token.empty()) reply.Field("token", argument.token);
    if (!flags.empty()) {
      reply.Bulk("flags");
      reply.Set(flags.size());
      for (const std::string_view flag : flags) reply.Simple(flag);
    }
    if (!argument.parts.empty()) WriteArguments(reply, argument.parts);
  }
}

std::string_view GroupOf(const Command& command) {
  constexpr auto kGroups = std::to_array<std::pair<Categories, std::string_view>>({
      {acl::kKeyspace, "generic"},
      {acl::kString, "string"},
      {acl::kList, "list"},
      {acl::kSet, "set"},
      {acl::kSortedSet, "sorted-set"},
      {acl::kHash, "hash"},
      {acl::kBitmap, "bitmap"},
      {acl::kHyperLogLog, "hyperloglog"},
      {acl::kGeo, "geo"},
      {acl::kStream, "stream"},
      {acl::kPubSub, "pubsub"},
      {acl::kConnection, "connection"},
      {acl::kTransaction, "transactions"},
      {acl::kScripting, "scripting"},
  });
  if (command.name.starts_with("cluster")) return "cluster";
  if (command.name.starts_with("command")) return "server";
  if (command.name.starts_with("sort")) return "generic";
  const Command& member = command.subcommands.empty() ? command : *command.subcommands.front();
  for (const auto& [category, group] : kGroups) {
    if (member.categories.HasAny(category)) return group;
  }
  return "server";
}

}  // namespace

void WriteDocs(resp::ReplyWriter& reply, const Command& command) {
  const bool has_subcommands = !command.subcommands.empty();
  const std::vector<std::string_view> words = Tokenize(has_subcommands ? "" : command.syntax);
  reply.Map(has_subcommands || !words.empty() ? 3 : 2);
  reply.Field("summary", command.summary);
  reply.Field("group", GroupOf(command.parent != nullptr ? *command.parent : command));
  if (!words.empty()) WriteArguments(reply, SyntaxReader(words).ReadSequence());
  if (!has_subcommands) return;

  reply.Bulk("subcommands");
  reply.Map(command.subcommands.size());
  for (const Command* subcommand : command.subcommands) {
    reply.Bulk(subcommand->name);
    WriteDocs(reply, *subcommand);
  }
}

}  // namespace shoal
