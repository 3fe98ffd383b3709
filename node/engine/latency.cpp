#include "node/engine/latency.h"

#include <algorithm>
#include <set>

namespace shoal {
namespace {

constexpr size_t kSpikesKept = 160;
constexpr int64_t kGraphHeight = 4;

// At each power of two where it has grown, how many calls took no longer.
void WriteHistogram(resp::ReplyWriter& reply, const Histogram& durations) {
  const uint64_t total = durations.CountUpTo(UINT64_MAX);
  std::vector<std::pair<uint64_t, uint64_t>> steps;
  for (uint64_t bound = 1, seen = 0; seen < total; bound *= 2) {
    const uint64_t count = durations.CountUpTo(bound);
    if (count > std::exchange(seen, count)) steps.emplace_back(bound, count);
  }
  reply.Map(2);
  reply.Field("calls", static_cast<int64_t>(total));
  reply.Bulk("histogram_usec");
  reply.Map(steps.size());
  for (const auto& [bound, count] : steps) {
    reply.Count(bound);
    reply.Count(count);
  }
}

void GiveHistograms(const CommandTable& table, Call& call) {
  std::set<const Command*> named;
  for (const Bytes name : call.args.TakeRest()) named.insert(table.Find(name));
  const bool all = named.empty();
  named.erase(nullptr);

  std::vector<const Command*> commands;
  for (const auto& command : table.all()) {
    const bool wanted = all || named.contains(command.get()) || named.contains(command->parent);
    if (wanted && !command->statistics.durations.empty()) commands.push_back(command.get());
  }
  call.reply.Map(commands.size());
  for (const Command* command : commands) {
    call.reply.Bulk(command->name);
    WriteHistogram(call.reply, command->statistics.durations);
  }
}

std::string_view AdviceFor(std::string_view event) {
  if (event == "command")
    return "SLOWLOG GET names the commands. Prefer SCAN and its kin on large values.";
  return "This work is short by design, so the host is the likely cause: look for swapping or a "
         "busy core.";
}

}  // namespace

LatencyMonitor::LatencyMonitor(CommandTable& table, const EngineSettings& settings)
    : settings_(settings) {
  using flag::kOperator;
  constexpr std::string_view kTips =
      "nondeterministic_output request_policy:all_nodes response_policy:special";
  table.Add({
      Container("latency", "Shows what has held the node up."),
      {"latency|latest", With<&LatencyMonitor::Latest>(*this), 2, kOperator, acl::kImplied, kNoKeys,
       "", "Gives the latest and the worst spike of each event.", kTips},
      {"latency|history", With<&LatencyMonitor::GiveHistory>(*this), 3, kOperator, acl::kImplied,
       kNoKeys, "event", "Gives an event's spikes.", kTips},
      {"latency|graph", With<&LatencyMonitor::Graph>(*this), 3, kOperator, acl::kImplied, kNoKeys,
       "event", "Draws an event's spikes.", kTips},
      {"latency|doctor", With<&LatencyMonitor::Doctor>(*this), 2, kOperator, acl::kImplied, kNoKeys,
       "", "Sums up the spikes, with advice.", kTips},
      {"latency|histogram", With<GiveHistograms>(table), -2, kOperator, acl::kImplied, kNoKeys,
       "[command [command ...]]", "Gives how the durations of commands are spread.", kTips},
      {"latency|reset", With<&LatencyMonitor::Reset>(*this), -2, kOperator, acl::kImplied, kNoKeys,
       "[event [event ...]]", "Forgets the spikes of some events, or of all.",
       "request_policy:all_nodes response_policy:agg_sum"},
      Help("latency|help"),
  });
}

void LatencyMonitor::Add(std::string_view event, WallTime now, Microseconds duration) {
  const Spike spike{WholeSeconds(now.time_since_epoch()), duration / Milliseconds(1)};
  auto& [spikes, worst] = events_[std::string(event)];
  worst = std::max(worst, spike.milliseconds);
  if (spikes.empty() || spikes.back().second != spike.second) spikes.push_back(spike);
  spikes.back().milliseconds = std::max(spikes.back().milliseconds, spike.milliseconds);
  if (spikes.size() > kSpikesKept) spikes.pop_front();
}

void LatencyMonitor::Latest(Call& call) const {
  call.reply.Array(events_.size());
  for (const auto& [event, history] : events_) {
    call.reply.Array(4);
    call.reply.Bulk(event);
    call.reply.Integer(history.spikes.back().second);
    call.reply.Integer(history.spikes.back().milliseconds);
    call.reply.Integer(history.worst);
  }
}

void LatencyMonitor::GiveHistory(Call& call) const {
  const auto found = events_.find(call.args.Take<Bytes>());
  if (found == events_.end()) return call.reply.Array(0);
  call.reply.Array(found->second.spikes.size());
  for (const Spike& spike : found->second.spikes) {
    call.reply.Array(2);
    call.reply.Integer(spike.second);
    call.reply.Integer(spike.milliseconds);
  }
}

void LatencyMonitor::Reset(Call& call) {
  const size_t before = events_.size();
  if (!call.args.More()) events_.clear();
  for (const Bytes event : call.args.TakeRest()) events_.erase(std::string(event));
  call.reply.Count(before - events_.size());
}

void LatencyMonitor::Graph(Call& call) const {
  const auto event = call.args.Take<Bytes>();
  const auto found = events_.find(event);
  if (found == events_.end()) {
    return call.reply.Error(Fail("ERR No samples available for event '{}'", Echoed(event)));
  }
  const auto& [spikes, worst] = found->second;
  const auto [low, high] = std::ranges::minmax(spikes, {}, &Spike::milliseconds);
  std::string text = fmt::format("{} - high {} ms, low {} ms (all time high {} ms)\n", event,
                                 high.milliseconds, low.milliseconds, worst);
  for (int64_t row = kGraphHeight - 1; row >= 0; --row) {
    for (const Spike& spike : spikes) {
      text += spike.milliseconds * kGraphHeight > high.milliseconds * row ? '#' : ' ';
    }
    text += '\n';
  }
  call.reply.Verbatim(
      text + fmt::format("One column for each spike; the first was {} s ago.\n",
                         WholeSeconds(call.now().time_since_epoch()) - spikes.front().second));
}

void LatencyMonitor::Doctor(Call& call) const {
  if (events_.empty()) {
    return call.reply.Verbatim(
        settings_.latency_threshold == Milliseconds(0)
            ? "Nothing is recorded. Set latency-monitor-threshold to some milliseconds.\n"
            : "Nothing has taken as long as latency-monitor-threshold.\n");
  }
  std::string text;
  for (const auto& [event, history] : events_) {
    text += fmt::format("{}: {}, the latest of {} ms and the worst of {} ms.\n  {}\n", event,
                        Counted(history.spikes.size(), "spike"), history.spikes.back().milliseconds,
                        history.worst, AdviceFor(event));
  }
  call.reply.Verbatim(text);
}

}  // namespace shoal
