// CONFIG, INFO and TIME.

#include <vector>

#include "common/config/settings.h"
#include "node/engine/call.h"
#include "node/engine/engine_commands.h"
#include "node/engine/info.h"

namespace shoal {
namespace {

void ConfigGet(const config::Settings& settings, Call& call) {
  const auto pairs = settings.Matching(call.args.TakeRest());
  call.reply.Map(pairs.size());
  for (const auto& [name, value] : pairs) call.reply.Field(name, value);
}

void ConfigSet(config::Settings& settings, Call& call) {
  std::vector<config::Settings::Pair> pairs;
  while (call.args.More()) {
    const auto [name, value] = call.args.Take<Bytes, Bytes>();
    pairs.emplace_back(Echoed(name), value);
  }
  if (call.RejectBadArguments()) return;

  const Status changed = settings.Change(pairs);
  changed ? call.reply.Ok() : call.reply.Error("ERR " + changed.error().message);
}

void GiveInfo(const Info& info, Call& call) {
  call.reply.Verbatim(info.Render(call.args.TakeRest()));
}

void Time(const Clock& clock, Call& call) {
  const Microseconds now = clock.Wall().time_since_epoch();
  call.reply.Array(2);
  call.reply.Bulk(IntegerText(WholeSeconds(now)).view());
  call.reply.Bulk(IntegerText((now % Seconds(1)).count()).view());
}

}  // namespace

void AddServerCommands(CommandTable& table, config::Settings& settings, const Info& info,
                       const Clock& clock) {
  using namespace flag;
  constexpr CommandFlags kOperator = kAdmin | kNoScript | kAnyTime;
  table.Add({
      {"config", {}, -2, {}, {}, kNoKeys, "subcommand", "Reads and changes settings."},
      {"config|get",
       With<ConfigGet>(settings),
       -3,
       kOperator,
       {},
       kNoKeys,
       "pattern [pattern ...]",
       "Gives the settings whose names match."},
      {"config|set",
       With<ConfigSet>(settings),
       -4,
       kOperator,
       {},
       kNoKeys,
       "name value [name value ...]",
       "Changes all the settings, or none.",
       tip::kOnAllNodes},
      {"config|help", ReplyWithHelp, 2, kAnyTime, {}, kNoKeys, "", kHelpSummary},
      {"info", With<GiveInfo>(info), -1, kAnyTime, acl::kDangerous, kNoKeys, "[section ...]",
       "Gives the node's state and statistics.",
       "nondeterministic_output request_policy:all_shards response_policy:special"},
      {"time",
       With<Time>(clock),
       1,
       kAnyTime | kFast,
       {},
       kNoKeys,
       "",
       "Gives the node's time, in seconds and microseconds.",
       tip::kRandom},
  });
}

}  // namespace shoal
