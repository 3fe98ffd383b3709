// clusterctl top: each node's traffic, memory and lag, as they change.

#include <thread>

#include "clusterctl/terminal/full_screen.h"
#include "clusterctl/text/traffic.h"
#include "clusterctl/verbs/verbs.h"
#include "clusterctl/work/contacts.h"
#include "common/base/numbers.h"

namespace shoal::ctl {
namespace {

constexpr Parameter kInterval{"--interval", "SECONDS", "Between samples; 1 if not given"};
constexpr Parameter kSampleCount{
    "--count", "COUNT", "Print that many samples; if not given, one, or a live view on a terminal"};
// In the order of TrafficOrder.
constexpr Parameter kSortOrder{"--sort", "slots|traffic|memory|lag",
                               "The order of the nodes; slots if not given"};

constexpr Milliseconds kUsualInterval{1000};
constexpr Milliseconds kPatienceOfTop{2000};
constexpr uint32_t kMostSamples = 100'000;

struct View {
  Contacts contacts;
  Milliseconds interval;
  TrafficOrder order;
};

// It outlasts the loss of every node, since that is when one looks at it.
void ShowLive(View& view, Survey last, const Console& console) {
  const FullScreen screen(console);
  TopReport::Sample sample = MeasureTraffic(last, last, view.order);
  std::string notice;
  for (SteadyTime next = std::chrono::steady_clock::now();;) {
    const Style style = console.style();
    screen.Show(
        RenderTraffic(sample, view.order, std::max<size_t>(console.height(), 2) - 2, style) + '\n' +
        style.Paint(notice.empty() ? Tint::kFaint : Tint::kRed, "q quits. " + notice));
    next = std::max(next + view.interval, std::chrono::steady_clock::now());
    if (!screen.WaitUntil(next)) return;
    Outcome<Survey> survey = view.contacts.Ask();
    notice = survey ? "" : "These figures are old: " + survey.error().message;
    if (!survey) continue;
    sample = MeasureTraffic(last, *survey, view.order);
    last = std::move(*survey);
  }
}

Outcome<ExitCode> PrintSamples(View& view, Survey last, size_t count, const Console& console) {
  TopReport report;
  for (size_t i = 0; i < count && !console.has_lost_output(); ++i) {
    std::this_thread::sleep_until(last.first.at + view.interval);
    Outcome<Survey> survey = view.contacts.Ask();
    if (!survey) return survey.error();
    const TopReport::Sample sample = MeasureTraffic(last, *survey, view.order);
    last = std::move(*survey);
    if (console.is_json()) {
      *report.add_samples() = sample;
    } else {
      console.Tell((i > 0 ? "\n" : "") +
                   RenderTraffic(sample, view.order, SIZE_MAX, console.style()));
    }
  }
  console.Finish(report, "");
  return ExitCode::kSuccess;
}

Outcome<ExitCode> Top(const Invocation& invocation) {
  const Arguments& arguments = invocation.arguments;
  const Console& console = invocation.console;
  const Outcome<Milliseconds> interval = invocation.Duration(kInterval, kUsualInterval);
  if (!interval) return interval.error();
  const std::optional<uint32_t> count = ParseDigits<uint32_t>(arguments.Text(kSampleCount, "1"));
  if (!count || *count == 0 || *count > kMostSamples)
    return FailWith(ExitCode::kUsage, "--count takes a whole number from 1 to {}", kMostSamples);

  const Access& access = invocation.access;
  View view{
      {invocation.nodes.front(), arguments.Has(kTimeout) ? access : access.Within(kPatienceOfTop)},
      *interval,
      static_cast<TrafficOrder>(arguments.Choice(kSortOrder))};
  Outcome<Survey> first = view.contacts.Ask();
  if (!first) return first.error();
  if (arguments.Has(kSampleCount) || console.is_json() || !console.is_live())
    return PrintSamples(view, std::move(*first), *count, console);
  ShowLive(view, std::move(*first), console);
  return ExitCode::kSuccess;
}

}  // namespace

Verb TopVerb() {
  return {"top",
          "Watch each node's traffic, memory and lag",
          {"clusterctl top 10.0.0.1:6379 --sort traffic",
           "clusterctl top 10.0.0.1:6379 --count 5 --json"},
          {kAnyNode, kInterval, kSampleCount, kSortOrder},
          Top};
}

}  // namespace shoal::ctl
