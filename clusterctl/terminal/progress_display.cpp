#include "clusterctl/terminal/progress_display.h"

#include <future>

namespace shoal::ctl {
namespace {

constexpr Milliseconds kRedrawPause{100};
// Plain lines come more seldom as the work goes on, so that hours of it do not flood a log.
constexpr Seconds kShortestLinePause{1};
constexpr Seconds kLongestLinePause{30};
constexpr int kLinesPerDoubling = 10;

}  // namespace

Outcome<void> WithProgress(const Console& console, FunctionRef<Progress()> look,
                           FunctionRef<Outcome<void>()> work) {
  const SteadyTime start = std::chrono::steady_clock::now();
  SteadyTime next_line = start + kShortestLinePause;
  Pace pace;
  std::string trouble;
  std::future<Outcome<void>> outcome = std::async(std::launch::async, [&] { return work(); });
  while (outcome.wait_for(kRedrawPause) != std::future_status::ready) {
    const SteadyTime now = std::chrono::steady_clock::now();
    const Progress progress = look();
    const double rate = pace.Observe(now, progress.bytes);
    const bool is_line_due = now >= next_line;
    if (is_line_due) {
      next_line = now + std::clamp<SteadyTime::duration>((now - start) / kLinesPerDoubling,
                                                         kShortestLinePause, kLongestLinePause);
      if (std::exchange(trouble, progress.trouble) != progress.trouble && !trouble.empty())
        console.Tell(fmt::format("Waiting: {}.\n", trouble));
    }
    const std::string line = RenderProgress(progress, rate, console.is_live(), console.style());
    if (console.is_live()) {
      console.Redraw(line);
    } else if (is_line_due) {
      console.Tell(line + '\n');
    }
  }
  console.Tell("");
  return outcome.get();
}

}  // namespace shoal::ctl
