#include "clusterctl/text/progress.h"

#include <algorithm>
#include <cmath>

#include "clusterctl/model/observation.h"
#include "common/base/numbers.h"

namespace shoal::ctl {
namespace {

constexpr Seconds kPaceWindow{5};
constexpr size_t kWidestBar = 30;
constexpr size_t kNarrowestBar = 8;
// What the figures take at most, as a rule. The bar keeps its width while they change.
constexpr size_t kRoomForFigures = 70;
constexpr double kLongestEstimate = 1000 * 3600;

double Ratio(uint64_t part, uint64_t whole) {
  return std::min(1.0, static_cast<double>(part) / static_cast<double>(whole));
}

}  // namespace

Progress SumUp(std::span<const admin::Migration> jobs) {
  Progress progress;
  uint64_t unweighed = 0;
  for (const admin::Migration& job : jobs) {
    const size_t count = ToSlotSet(job.slots()).size();
    progress.slots += ToSlotSet(job.moved()).size();
    progress.slots_total += count;
    progress.keys += job.keys_sent();
    progress.bytes += job.bytes_sent();
    progress.bytes_total += std::max(job.bytes_sent(), IsRunning(job) ? job.bytes_total() : 0);
    if (IsRunning(job) && job.bytes_total() == 0) unweighed += count;
    if (IsRunning(job) && progress.trouble.empty()) progress.trouble = Printable(job.trouble());
  }
  if (unweighed < progress.slots_total)
    progress.bytes_total += progress.bytes_total / (progress.slots_total - unweighed) * unweighed;
  return progress;
}

double Pace::Observe(SteadyTime now, uint64_t bytes) {
  // A job counts anew after a failover.
  if (!samples_.empty() && bytes < samples_.back().second) samples_.clear();
  samples_.emplace_back(now, bytes);
  while (samples_.size() > 2 && now - samples_[1].first >= kPaceWindow) samples_.pop_front();
  const std::chrono::duration<double> span = now - samples_.front().first;
  return span.count() > 0 ? static_cast<double>(bytes - samples_.front().second) / span.count() : 0;
}

std::string RenderProgress(const Progress& progress, double bytes_per_second, bool has_bar,
                           const Style& style) {
  double fraction = progress.slots_total > 0 ? Ratio(progress.slots, progress.slots_total) : 0;
  if (progress.bytes_total > 0) fraction = Ratio(progress.bytes, progress.bytes_total);
  if (progress.slots < progress.slots_total) fraction = std::min(fraction, 0.99);

  std::vector<std::string> figures;
  if (progress.slots_total > 0)
    figures.push_back(fmt::format("{}/{} slots", progress.slots, progress.slots_total));
  figures.push_back(FormatCount(static_cast<double>(progress.keys)) + " keys");
  figures.push_back(FormatByteCount(progress.bytes));
  if (bytes_per_second >= 1) {
    figures.push_back(FormatByteCount(static_cast<uint64_t>(bytes_per_second)) + "/s");
    if (progress.bytes < progress.bytes_total) {
      const double left =
          static_cast<double>(progress.bytes_total - progress.bytes) / bytes_per_second;
      const Seconds rounded(static_cast<int64_t>(std::ceil(std::min(left, kLongestEstimate))));
      figures.push_back(FormatDuration(rounded) + " left");
    }
  }
  std::string line =
      fmt::format("{:>3}%  {}", static_cast<int>(100 * fraction), Join(figures, ", "));
  if (has_bar && style.width >= kRoomForFigures + kNarrowestBar)
    line = RenderBar(fraction, std::min(kWidestBar, style.width - kRoomForFigures), style) + ' ' +
           line;
  return line;
}

}  // namespace shoal::ctl
