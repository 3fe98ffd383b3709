// The row that declares a command. Lookup, arity checks, routing, COMMAND and HELP all derive from
// it, so a fact about a command stands in one place.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <string_view>
#include <type_traits>

#include "common/acl/categories.h"
#include "common/base/flag_set.h"
#include "common/resp/request_parser.h"

namespace shoal {

struct Call;

using CommandFlags = FlagSet<struct CommandFlagTag>;
using acl::Categories;
using KeyFlags = FlagSet<struct KeyFlagTag>;

// The flags of all three kinds mean what they do in Redis's COMMAND reply.
namespace flag {
inline constexpr auto kWrite = CommandFlags::Bit(0);
inline constexpr auto kReadOnly = CommandFlags::Bit(1);
inline constexpr auto kDenyOom = CommandFlags::Bit(2);
inline constexpr auto kAdmin = CommandFlags::Bit(3);
inline constexpr auto kPubSub = CommandFlags::Bit(4);
inline constexpr auto kNoScript = CommandFlags::Bit(5);
inline constexpr auto kBlocking = CommandFlags::Bit(6);
inline constexpr auto kLoading = CommandFlags::Bit(7);
inline constexpr auto kStale = CommandFlags::Bit(8);
inline constexpr auto kSkipSlowLog = CommandFlags::Bit(9);
inline constexpr auto kFast = CommandFlags::Bit(10);
inline constexpr auto kNoAuth = CommandFlags::Bit(11);
inline constexpr auto kNoAsyncLoading = CommandFlags::Bit(12);
inline constexpr auto kNoMulti = CommandFlags::Bit(13);
inline constexpr auto kMovableKeys = CommandFlags::Bit(14);  // Follows from the key specs.
inline constexpr auto kAllowBusy = CommandFlags::Bit(15);

inline constexpr auto kAsking = CommandFlags::Bit(20);
inline constexpr auto kSkipMonitor = CommandFlags::Bit(22);  // It shows itself, before its parts.
inline constexpr auto kNoMandatoryKeys = CommandFlags::Bit(23);

// These are not shown to clients.
inline constexpr auto kMayWrite =
    CommandFlags::Bit(16);  // Counts as a write, though not marked one.
inline constexpr auto kWhileSubscribed = CommandFlags::Bit(17);  // A RESP2 subscriber may run it.
inline constexpr auto kNotQueued = CommandFlags::Bit(18);        // Runs at once after MULTI too.

inline constexpr auto kRunsTransaction = CommandFlags::Bit(19);
inline constexpr auto kMovesKeys = CommandFlags::Bit(21);  // It runs in any slot that is open.
inline constexpr auto kRunsScript = CommandFlags::Bit(24);
// Which of its arguments the user needs the channels for.
inline constexpr auto kFirstIsChannel = CommandFlags::Bit(25);
inline constexpr auto kAllAreChannels = CommandFlags::Bit(26);
inline constexpr auto kAllArePatterns = CommandFlags::Bit(27);

// Needs no data, so it runs whatever state the data is in.
inline constexpr auto kAnyTime = kLoading | kStale;
inline constexpr auto kGrows = kWrite | kDenyOom;
inline constexpr auto kOperator = kAdmin | kNoScript | kAnyTime;
}  // namespace flag

// A row names only the categories that do not follow from its flags.
namespace acl {
inline constexpr Categories kImplied{};
}  // namespace acl

namespace key {
inline constexpr auto kReadOnly = KeyFlags::Bit(0);
inline constexpr auto kReadWrite = KeyFlags::Bit(1);
inline constexpr auto kOverwrite = KeyFlags::Bit(2);
inline constexpr auto kRemove = KeyFlags::Bit(3);
inline constexpr auto kAccess = KeyFlags::Bit(4);
inline constexpr auto kUpdate = KeyFlags::Bit(5);
inline constexpr auto kInsert = KeyFlags::Bit(6);
inline constexpr auto kDelete = KeyFlags::Bit(7);
inline constexpr auto kVariable = KeyFlags::Bit(8);
inline constexpr auto kNotKey = KeyFlags::Bit(9);  // A shard channel: it only has a slot.
inline constexpr auto kIncomplete = KeyFlags::Bit(10);

// The usual combinations.
inline constexpr auto kReturned = kReadOnly | kAccess;
inline constexpr auto kUpdated = kReadWrite | kUpdate;
inline constexpr auto kUpdatedAndReturned = kUpdated | kAccess;
inline constexpr auto kReplaced = kOverwrite | kUpdate;
inline constexpr auto kCreated = kOverwrite | kInsert;
inline constexpr auto kExtended = kReadWrite | kInsert;
inline constexpr auto kReduced = kReadWrite | kDelete;
inline constexpr auto kTaken = kReadWrite | kAccess | kDelete;
}  // namespace key

// Hints to cluster clients.
namespace tip {
inline constexpr std::string_view kRandom = "nondeterministic_output";
inline constexpr std::string_view kRandomOrder = "nondeterministic_output_order";
inline constexpr std::string_view kSumOverKeys =
    "request_policy:multi_shard response_policy:agg_sum";
inline constexpr std::string_view kOnAllShards =
    "request_policy:all_shards response_policy:all_succeeded";
inline constexpr std::string_view kOnAllNodes =
    "request_policy:all_nodes response_policy:all_succeeded";
}  // namespace tip

// Where a run of keys stands among the arguments; the command's name is at 0.
struct KeySpec {
  enum class Form : uint8_t {
    kRange,
    kCounted,       // The argument at `first` says how many keys follow it.
    kAfterKeyword,  // The keyword is at `first` or later; only `locate` can tell where.
    kUnknown,       // COMMAND cannot describe it. `locate`, if there is one, finds one key.
  };

  KeyFlags flags;  // None in a spec that is not in use.
  int first = 0;
  int last = 0;  // Relative to the first key; if negative, to the end.
  int step = 1;
  Form form = Form::kRange;
  std::string_view keyword;
  int share = 0;  // If 2, only the first half of the range is keys.
  // Gives the position of the first key, or zero.
  size_t (*locate)(resp::Arguments) = nullptr;
  // For a command whose options decide what it does to the key.
  KeyFlags (*flags_for)(resp::Arguments) = nullptr;

  constexpr bool in_use() const { return flags != KeyFlags(); }
};

using KeySpecs = std::array<KeySpec, 3>;

constexpr KeySpec KeysFrom(int first, KeyFlags flags, int step = 1) {
  return {flags, first, -1, step};
}
constexpr KeySpec CountedKeys(int count_position, KeyFlags flags, int step = 1) {
  return {flags, count_position, 0, step, KeySpec::Form::kCounted};
}

constexpr KeySpecs Keys(KeySpec first, KeySpec second = {}, KeySpec third = {}) {
  return {first, second, third};
}
constexpr KeySpecs OneKey(KeyFlags flags, int position = 1) { return Keys({flags, position}); }
constexpr KeySpecs TwoKeys(KeyFlags first, KeyFlags second) {
  return Keys({first, 1}, {second, 2});
}
constexpr KeySpecs AllKeys(KeyFlags flags, int step = 1) { return Keys(KeysFrom(1, flags, step)); }
inline constexpr KeySpecs kNoKeys{};

// A function, alone or with the part of the node that it works on.
class Handler {
 public:
  constexpr Handler() = default;
  constexpr Handler(void (*function)(Call&)) : plain_(function) {}

  template <auto Function, typename Subject>
  friend Handler With(Subject& subject);

  explicit operator bool() const { return plain_ != nullptr || bound_ != nullptr; }
  void operator()(Call& call) const { plain_ != nullptr ? plain_(call) : bound_(subject_, call); }

 private:
  void (*plain_)(Call&) = nullptr;
  void (*bound_)(void*, Call&) = nullptr;
  void* subject_ = nullptr;
};

// `Function` is a member of Subject, or takes one first. The subject must outlive the table.
template <auto Function, typename Subject>
Handler With(Subject& subject) {
  Handler handler;
  handler.bound_ = [](void* erased, Call& call) {
    std::invoke(Function, *static_cast<Subject*>(erased), call);
  };
  handler.subject_ = const_cast<std::remove_const_t<Subject>*>(&subject);  // Restored above.
  return handler;
}

struct CommandSpec {
  std::string_view name;  // In lower case; a subcommand's is "object|encoding".
  Handler handler;        // None for a command that only has subcommands.
  int arity = 0;          // Counts the name too; -N means N or more.
  CommandFlags flags;
  Categories categories;
  KeySpecs keys{};
  std::string_view syntax;  // Of the arguments: [optional], <one | other>, repeated [repeated ...].
  std::string_view summary;
  std::string_view tips;  // Separated by spaces.
};

// The row of a command that only has subcommands.
constexpr CommandSpec Container(std::string_view name, std::string_view summary) {
  return {.name = name, .arity = -2, .syntax = "subcommand", .summary = summary};
}

// The row of a HELP subcommand, which lists its siblings.
CommandSpec Help(std::string_view name, Categories categories = acl::kImplied);

}  // namespace shoal
