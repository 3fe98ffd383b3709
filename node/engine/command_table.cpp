#include "node/engine/command_table.h"

#include "common/base/check.h"
#include "common/base/text.h"

namespace shoal {
namespace {

// Several times the number of commands, so that nearly every lookup hits at once.
constexpr size_t kBucketCount = 2048;
constexpr size_t kLongestName = 64;

Categories ImpliedCategories(CommandFlags flags) {
  Categories categories = flags.HasAny(flag::kFast) ? acl::kFast : acl::kSlow;
  if (flags.HasAny(flag::kWrite)) categories |= acl::kWrite;
  if (flags.HasAny(flag::kReadOnly)) categories |= acl::kRead;
  if (flags.HasAny(flag::kAdmin)) categories |= acl::kAdmin | acl::kDangerous;
  return categories;
}

Command* FindSubcommand(const Command& parent, std::string_view name) {
  for (Command* subcommand : parent.subcommands) {
    if (EqualsIgnoringCase(subcommand->own_name(), name)) return subcommand;
  }
  return nullptr;
}

}  // namespace

CommandTable::CommandTable() : by_name_(kBucketCount) {}

void CommandTable::Add(std::initializer_list<CommandSpec> specs) {
  for (const CommandSpec& spec : specs) {
    SHOAL_CHECK(Find(spec.name) == nullptr && commands_.size() < kBucketCount / 2);
    Command& command = *commands_.emplace_back(std::make_unique<Command>(Command{spec}));
    command.categories |= ImpliedCategories(spec.flags);

    const size_t bar = spec.name.find('|');
    if (bar == std::string_view::npos) {
      by_name_[PlaceOf(spec.name)] = &command;
    } else {
      Command* parent = Find(spec.name.substr(0, bar));
      SHOAL_CHECK(parent != nullptr);
      command.parent = parent;
      parent->subcommands.push_back(&command);
    }
  }
}

Command* CommandTable::Resolve(resp::Arguments request) const {
  Command* command = by_name_[PlaceOf(request[0])];
  if (command == nullptr || command->subcommands.empty() || request.size() == 1) return command;
  return FindSubcommand(*command, request[1]);
}

Command* CommandTable::Find(std::string_view name) const {
  const size_t bar = name.find('|');
  Command* command = by_name_[PlaceOf(name.substr(0, bar))];
  if (command == nullptr || bar == std::string_view::npos) return command;
  return FindSubcommand(*command, name.substr(bar + 1));
}

size_t CommandTable::PlaceOf(std::string_view name) const {
  constexpr char kCaseBit = 'a' - 'A';
  size_t place = 0;
  for (const char letter : name.substr(0, kLongestName)) place = (place * 33) + (letter | kCaseBit);
  for (;; ++place) {
    const Command* command = by_name_[place % kBucketCount];
    if (command == nullptr || EqualsIgnoringCase(command->name, name)) return place % kBucketCount;
  }
}

}  // namespace shoal
