// SENTINEL and its subcommands.

#include <algorithm>
#include <array>

#include "common/base/glob.h"
#include "common/base/text.h"
#include "sentinel/faces/commands.h"
#include "sentinel/faces/option_changes.h"
#include "sentinel/faces/reports.h"

namespace shoal::sentinel {
namespace {

constexpr std::string_view kNotAnInteger = "ERR value is not an integer or out of range";

// For a handler whose first argument names a group.
template <void (*Handler)(Call&, Watched&)>
void OfGroup(Call& call) {
  Watched* watched = call.sentinel.Find(call.args[0]);
  if (watched == nullptr) return call.reply.Error("ERR No such master with that name");
  call.args = call.args.subspan(1);
  Handler(call, *watched);
}

void ReplyToChange(Call& call, const Status& outcome) {
  if (!outcome) return call.reply.Error(outcome.error());
  call.waits_for_disk = true;
  call.reply.Ok();
}

void ShowPrimaries(Call& call) {
  call.reply.Array(call.sentinel.groups().size());
  for (const auto& [name, watched] : call.sentinel.groups()) WritePrimary(call.reply, *watched);
}

void ShowPrimary(Call& call, Watched& watched) { WritePrimary(call.reply, watched); }

void ShowReplicas(Call& call, Watched& watched) {
  const auto is_announced = [](const auto& replica) { return replica->info().is_announced; };
  call.reply.Array(std::ranges::count_if(watched.group.replicas(), is_announced));
  for (const auto& replica : watched.group.replicas()) {
    if (is_announced(replica)) WriteReplica(call.reply, watched, *replica);
  }
}

void ShowPeers(Call& call, Watched& watched) {
  call.reply.Array(watched.group.peers().size());
  for (const auto& peer : watched.group.peers()) WritePeer(call.reply, watched, *peer);
}

void ShowAddress(Call& call) {
  const Watched* watched = call.sentinel.Find(call.args[0]);
  if (watched == nullptr) return call.reply.NullArray();
  const Group& group = watched->group;
  const net::Endpoint address = group.context().Announced(group.primary().address());
  call.reply.Bulks(Command{address.host, std::to_string(address.port)});
}

void ShowCachedInfo(Call& call) {
  std::vector<const Group*> groups;
  for (const auto& [name, watched] : call.sentinel.groups()) {
    if (call.args.empty() || std::ranges::count(call.args, name) > 0)
      groups.push_back(&watched->group);
  }
  const auto write = [&](const Server& server) {
    const std::optional<SteadyTime> asked_at = server.info_asked_at();
    call.reply.Array(2);
    call.reply.Integer(asked_at ? call.sentinel.context().Since(*asked_at).count() : 0);
    asked_at ? call.reply.Bulk(server.info_text()) : call.reply.Null();
  };
  call.reply.Array(2 * groups.size());
  for (const Group* group : groups) {
    call.reply.Bulk(group->name());
    call.reply.Array(1 + group->replicas().size());
    write(group->primary());
    for (const auto& replica : group->replicas()) write(*replica);
  }
}

void ShowScripts(Call& call) {
  call.reply.Array(call.port.scripts().jobs().size());
  for (const Scripts::Job& job : call.port.scripts().jobs()) {
    const bool is_running = job.pid != 0;
    const int64_t age = call.sentinel.context().Since(job.since).count();
    call.reply.Map(5);
    call.reply.Bulk("argv");
    call.reply.Bulks(job.command);
    call.reply.Field("flags", is_running ? "running" : "scheduled");
    call.reply.Field("pid", std::to_string(job.pid));
    call.reply.Field(is_running ? "run-time" : "run-delay",
                     std::to_string(std::max<int64_t>(is_running ? age : -age, 0)));
    call.reply.Field("retry-num", std::to_string(job.attempts));
  }
}

void CheckQuorum(Call& call, Watched& watched) {
  const Election& election = watched.failover.election();
  const size_t usable = election.CountReachable();
  if (usable >= election.VotesNeeded()) {
    return call.reply.Simple(fmt::format(
        "OK {} usable Sentinels. Quorum and failover authorization can be reached", usable));
  }
  call.reply.Error(
      Fail("NOQUORUM {} usable Sentinels. A failover takes {}: the quorum is {}, and {} are known",
           usable, election.VotesNeeded(), watched.group.options.quorum,
           watched.group.peers().size() + 1));
}

void AnswerPeer(Call& call) {
  const std::optional<Epoch> epoch = ParseEpoch(call.args[2]);
  if (!epoch || !ParseInteger(call.args[1])) return call.reply.Error(kNotAnInteger);
  std::optional<std::string> candidate;
  if (call.args[3] != "*") candidate = call.args[3];
  if (candidate && !IsSentinelId(*candidate)) return call.reply.Error("ERR Invalid Sentinel id");

  const std::optional<net::Endpoint> primary = ParseAddress(call.args[0], call.args[1]);
  const Opinion opinion =
      primary ? call.sentinel.OnQuestion(*primary, *epoch, candidate) : Opinion();
  const Vote vote = opinion.vote.value_or(Vote());
  call.waits_for_disk = opinion.vote.has_value();
  call.reply.Array(3);
  call.reply.Boolean(opinion.is_down);
  call.reply.Bulk(vote.leader.empty() ? "*" : vote.leader);
  call.reply.Integer(vote.epoch);
}

void Monitor(Call& call) {
  GroupOptions options;
  if (!ParseInteger(call.args[3])) return call.reply.Error("ERR Invalid quorum");
  if (!options.Set("quorum", call.args[3]))
    return call.reply.Error("ERR Quorum must be 1 or greater.");
  if (!net::ParsePort(call.args[2])) return call.reply.Error("ERR Invalid port number");
  const std::optional<net::Endpoint> primary = ParseAddress(call.args[1], call.args[2]);
  if (!primary) return call.reply.Error("ERR Invalid IP address or hostname specified");
  ReplyToChange(call, call.sentinel.Monitor(std::string(call.args[0]), *primary, options));
}

void Remove(Call& call, Watched& watched) {
  call.sentinel.Remove(watched);
  ReplyToChange(call, {});
}

void Forget(Call& call, Watched& watched) { ReplyToChange(call, watched.Forget(call.args[0])); }

void Reset(Call& call) {
  size_t count = 0;
  for (const auto& [name, watched] : call.sentinel.groups()) {
    if (!GlobMatches(call.args[0], name)) continue;
    call.sentinel.Reset(*watched);
    ++count;
  }
  call.waits_for_disk = true;
  call.reply.Count(count);
}

void Set(Call& call, Watched& watched) {
  const Result<GroupOptions> options =
      Changed(watched.group.options, call.args, call.port.settings());
  if (!options) return call.reply.Error(options.error());
  call.sentinel.Configure(watched, *options);
  ReplyToChange(call, {});
}

void FailOver(Call& call, Watched& watched) {
  const bool force = !call.args.empty();
  if (force && !EqualsIgnoringCase(call.args[0], "force"))
    return call.reply.Error("ERR syntax error");
  ReplyToChange(call, watched.failover.Request(force, {}));
}

void Flush(Call& call) {
  if (call.port.authority().differs_from_configuration())
    return call.reply.Error("ERR Users have been changed, and only an `aclfile` can keep them");
  call.sentinel.StoreAgain();
  ReplyToChange(call, {});
}

void GetConfig(Call& call) {
  OptionTexts texts = call.sentinel.context().options.texts;
  texts.insert(SentinelOptions::Defaults().begin(), SentinelOptions::Defaults().end());
  std::erase_if(texts, [&](const auto& option) {
    return std::ranges::none_of(call.args, [&](std::string_view pattern) {
      return GlobMatches(LowerCase(pattern), option.first);
    });
  });
  call.reply.Map(texts.size());
  for (const auto& [name, value] : texts) call.reply.Field(name, value);
}

void SetConfig(Call& call) {
  const Result<SentinelOptions> options = Changed(call.sentinel.context().options, call.args);
  if (!options) return call.reply.Error(options.error());
  call.sentinel.Configure(*options);
  ReplyToChange(call, {});
}

void Configure(Call& call) {
  const std::string action = LowerCase(call.args[0]);
  call.args = call.args.subspan(1);
  if (action != "get" && action != "set")
    return call.reply.Error(Fail("ERR unknown subcommand {}. Try SENTINEL HELP.", Quoted(action)));
  action == "get" ? GetConfig(call) : SetConfig(call);
}

constexpr auto kSubcommands = std::to_array<CommandRow>({
    {"ckquorum", OfGroup<CheckQuorum>, 1, 1, "group",
     "Tells whether enough sentinels are reachable for a failover."},
    {"config", Configure, 2, kMany, "GET pattern... | SET option value...",
     "Reads or changes the options of the whole sentinel."},
    {"failover", OfGroup<FailOver>, 1, 2, "group [FORCE]",
     "Replaces the primary, which hands over if it is up. FORCE does not ask it, and takes even a "
     "stale replica."},
    {"flushconfig", Flush, 0, 0, "", "Writes the state file again."},
    {"forget", OfGroup<Forget>, 2, 2, "group id|host:port",
     "Drops a sentinel or a replica that is down."},
    {"get-master-addr-by-name", ShowAddress, 1, 1, "group", "Returns the primary's host and port."},
    {"info-cache", ShowCachedInfo, 0, kMany, "[group...]",
     "Returns each server's last INFO, and its age."},
    {"is-master-down-by-addr", AnswerPeer, 4, 4, "host port epoch id|*",
     "Tells another sentinel whether a primary is down, and votes if an id is given."},
    {"master", OfGroup<ShowPrimary>, 1, 1, "group", "Describes a group and its primary."},
    {"masters", ShowPrimaries, 0, 0, "", "Describes every group."},
    {"monitor", Monitor, 4, 4, "group host port quorum", "Starts to watch a group."},
    {"myid", [](Call& call) { call.reply.Bulk(call.sentinel.context().id); }, 0, 0, "",
     "Returns this sentinel's id."},
    {"pending-scripts", ShowScripts, 0, 0, "", "Describes the scripts that run or wait."},
    {"remove", OfGroup<Remove>, 1, 1, "group", "Stops watching a group."},
    {"replicas", OfGroup<ShowReplicas>, 1, 1, "group", "Describes a group's replicas."},
    {"reset", Reset, 1, 1, "pattern",
     "Has the groups that match find their replicas and sentinels anew."},
    {"sentinels", OfGroup<ShowPeers>, 1, 1, "group", "Describes a group's other sentinels."},
    {"set", OfGroup<Set>, 3, kMany, "group option value...", "Sets all the options, or none."},
    {"slaves", OfGroup<ShowReplicas>, 1, 1, "group", "The same as REPLICAS."},
});

}  // namespace

std::span<const CommandRow> SentinelSubcommands() { return kSubcommands; }

}  // namespace shoal::sentinel
