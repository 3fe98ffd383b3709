#include "node/engine/command_table.h"

#include "common/base/check.h"
#include "common/base/numbers.h"
#include "common/base/text.h"

namespace shoal {
namespace {

// Several times the number of commands, so that nearly every lookup hits at once.
constexpr size_t kBucketCount = 2048;
constexpr size_t kLongestName = 64;
constexpr size_t kLongestNewName = 1024;

Categories ImpliedCategories(CommandFlags flags) {
  Categories categories = flags.HasAny(flag::kFast) ? acl::kFast : acl::kSlow;
  if (flags.HasAny(flag::kWrite)) categories |= acl::kWrite;
  if (flags.HasAny(flag::kReadOnly) && !flags.HasAny(flag::kRunsScript)) categories |= acl::kRead;
  if (flags.HasAny(flag::kAdmin)) categories |= acl::kAdmin | acl::kDangerous;
  if (flags.HasAny(flag::kPubSub)) categories |= acl::kPubSub;
  if (flags.HasAny(flag::kBlocking)) categories |= acl::kBlocking;
  return categories;
}

Command* FindSubcommand(const Command& parent, std::string_view name) {
  for (Command* subcommand : parent.subcommands) {
    if (EqualsIgnoringCase(subcommand->own_name(), name)) return subcommand;
  }
  return nullptr;
}

Command* WithSubcommand(Command* command, resp::Arguments request) {
  if (command == nullptr || command->subcommands.empty() || request.size() == 1) return command;
  return FindSubcommand(*command, request[1]);
}

// From the first key up to, and without, the end.
std::pair<size_t, size_t> KeyRange(const KeySpec& spec, resp::Arguments arguments) {
  if (spec.form == KeySpec::Form::kCounted) {
    const size_t first = spec.first + 1;
    const int64_t count = ParseInteger(arguments[spec.first]).value_or(0);
    if (count < 1 || std::cmp_greater(count, (arguments.size() - first) / spec.step)) return {};
    return {first, first + (count * spec.step)};
  }
  const size_t first = spec.locate != nullptr ? spec.locate(arguments) : spec.first;
  if (first == 0) return {};
  if (spec.share > 0) return {first, first + ((arguments.size() - first) / spec.share)};
  return {first, (spec.last < 0 ? arguments.size() : first) + spec.last + 1};
}

}  // namespace

bool Command::ForEachKey(resp::Arguments arguments,
                         FunctionRef<void(size_t, const KeySpec&)> visit) const {
  for (const KeySpec& spec : keys) {
    if (!spec.in_use()) break;
    const auto [first, end] = KeyRange(spec, arguments);
    for (size_t position = first; position < end; position += spec.step) visit(position, spec);
    if (spec.form == KeySpec::Form::kCounted && first == end) return false;
  }
  return true;
}

CommandTable::CommandTable() : by_name_(kBucketCount) {}

void CommandTable::Add(std::initializer_list<CommandSpec> specs) {
  for (const CommandSpec& spec : specs) {
    SHOAL_CHECK(Find(spec.name) == nullptr && commands_.size() < kBucketCount / 2);
    Command& command = *commands_.emplace_back(std::make_unique<Command>(Command{spec}));
    command.categories |= ImpliedCategories(spec.flags);
    command.id = catalog_.Add(std::string(spec.name), command.categories);
    for (const KeySpec& keys : spec.keys) {
      if (keys.form != KeySpec::Form::kRange) command.flags |= flag::kMovableKeys;
    }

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
  return WithSubcommand(command != nullptr ? command : FindRenamed(request[0]), request);
}

Command* CommandTable::ResolveAsSent(resp::Arguments request) const {
  Command* command = by_name_[PlaceOf(request[0])];
  Command* own = WithSubcommand(command, request);
  if (command != nullptr && !command->is_renamed) return own;
  // Nodes send this one to each other, and it proves by itself who they are.
  if (own != nullptr && own->name == "cluster|import") return own;
  return WithSubcommand(FindRenamed(request[0]), request);
}

Status CommandTable::Rename(std::string_view name, std::string_view new_name) {
  Command* command = ResolveAsSent({&name, 1});
  if (command == nullptr) return Error("there is no such command");
  if (new_name.size() > kLongestNewName)
    return Fail("a new name has at most {} bytes", kLongestNewName);
  if (const Command* other = ResolveAsSent({&new_name, 1}); other != nullptr && other != command)
    return Error("another command has the new name");

  by_new_name_.erase(LowerCase(name));
  if (!new_name.empty()) by_new_name_[LowerCase(new_name)] = command;
  for (const auto& each : commands_) {
    if (each.get() != command && each->parent != command) continue;
    each->is_renamed = true;
    each->is_disabled = new_name.empty();
  }
  return {};
}

Command* CommandTable::FindRenamed(std::string_view new_name) const {
  const auto found = by_new_name_.find(LowerCase(new_name.substr(0, kLongestNewName + 1)));
  return found == by_new_name_.end() ? nullptr : found->second;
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
