// CONFIG, INFO, TIME, and the commands that have little to say.

#include <vector>

#include "common/base/glob.h"
#include "common/base/version.h"
#include "common/config/settings.h"
#include "node/engine/call.h"
#include "node/engine/engine_commands.h"
#include "node/engine/info.h"

namespace shoal {
namespace {

void ConfigGet(const config::Settings& settings, Call& call) {
  const resp::Arguments patterns = call.args.TakeRest();
  if (const Status fit = CheckPatterns(patterns); !fit) return call.reply.Error(fit.error());
  const auto pairs = settings.Matching(patterns);
  call.reply.Map(pairs.size());
  for (const auto& [name, value] : pairs) call.reply.Field(name, value);
}

void ConfigSet(config::Settings& settings, Call& call) {
  std::vector<config::Settings::Pair> pairs;
  while (call.args.More()) {
    const Bytes name = Echoed(call.args.Take<Bytes>());
    if (settings.IsSecret(name)) call.HideRest();
    pairs.emplace_back(name, call.args.Take<Bytes>());
  }
  if (call.RejectBadArguments()) return;

  const bool is_trusted =
      EngineSettings::Grants(call.settings.protected_settings, call.client.is_local);
  const Status changed = settings.Change(
      pairs, is_trusted ? config::Changes::kProtected : config::Changes::kAtRunTime);
  changed ? call.reply.Ok() : call.reply.Error("ERR " + changed.error().message);
}

void ResetStatistics(const Info& info, Call& call) {
  info.Reset();
  call.reply.Ok();
}

void DrawShoal(Call& call) {
  call.reply.Verbatim(
      fmt::format("   ><>    ><>\n><>    ><>    ><>\n    ><>    ><>\n\nShoal {}, Redis ver. {}\n",
                  ShoalVersion(), kRedisVersion));
}

void ListModules(Call& call) { call.reply.Array(0); }

void RefuseModules(Call& call) { call.reply.Error("ERR Shoal does not load modules"); }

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
  constexpr CommandFlags kOnModules = kAdmin | kNoScript | kNoAsyncLoading;
  constexpr std::string_view kNoModules = "Fails: Shoal does not load modules.";
  table.Add({
      Container("config", "Reads and changes settings."),
      {"config|get", With<ConfigGet>(settings), -3, kOperator, acl::kImplied, kNoKeys,
       "pattern [pattern ...]", "Gives the settings whose names match."},
      {"config|set", With<ConfigSet>(settings), -4, kOperator, acl::kImplied, kNoKeys,
       "name value [name value ...]", "Changes all the settings, or none.", tip::kOnAllNodes},
      {"config|resetstat", With<ResetStatistics>(info), 2, kOperator, acl::kImplied, kNoKeys, "",
       "Sets the counters of INFO back to zero.", tip::kOnAllNodes},
      Help("config|help"),
      {"info", With<GiveInfo>(info), -1, kAnyTime, acl::kDangerous, kNoKeys,
       "[section [section ...]]", "Gives the node's state and statistics.",
       "nondeterministic_output request_policy:all_shards response_policy:special"},
      {"lolwut", DrawShoal, -1, kReadOnly | kFast, acl::kImplied, kNoKeys, "[VERSION version]",
       "Draws a picture, and gives the version."},
      Container("module", "Would work on modules, of which Shoal has none."),
      {"module|list", ListModules, 2, kAdmin | kNoScript, acl::kImplied, kNoKeys, "",
       "Gives an empty list.", tip::kRandomOrder},
      {"module|load", RefuseModules, -3, kOnModules, acl::kImplied, kNoKeys, "path [arg [arg ...]]",
       kNoModules},
      {"module|loadex", RefuseModules, -3, kOnModules, acl::kImplied, kNoKeys,
       "path [arg [arg ...]]", kNoModules},
      {"module|unload", RefuseModules, 3, kOnModules, acl::kImplied, kNoKeys, "name", kNoModules},
      Help("module|help"),
      {"time", With<Time>(clock), 1, kAnyTime | kFast, acl::kImplied, kNoKeys, "",
       "Gives the node's time, in seconds and microseconds.", tip::kRandom},
  });
}

}  // namespace shoal
