// How far long work has come, and that as a line of text.
#pragma once

#include <cstdint>
#include <deque>
#include <span>
#include <string>

#include "clusterctl/text/style.h"
#include "proto/node_admin.pb.h"

namespace shoal::ctl {

// A total of zero is not known.
struct Progress {
  uint64_t slots = 0;
  uint64_t slots_total = 0;
  uint64_t keys = 0;
  uint64_t bytes = 0;
  uint64_t bytes_total = 0;
  std::string trouble;  // What it is waiting for.
};

// Slots that have not been weighed are taken to be like those that have.
Progress SumUp(std::span<const admin::Migration> jobs);

// Bytes a second, over the last few seconds.
class Pace {
 public:
  double Observe(SteadyTime now, uint64_t bytes);

 private:
  std::deque<std::pair<SteadyTime, uint64_t>> samples_;
};

// With a bar, as far as the width leaves room for one.
std::string RenderProgress(const Progress& progress, double bytes_per_second, bool has_bar,
                           const Style& style);

}  // namespace shoal::ctl
