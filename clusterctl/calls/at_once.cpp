#include "clusterctl/calls/at_once.h"

#include <algorithm>
#include <atomic>
#include <thread>
#include <vector>

namespace shoal::ctl {

void AtOnce(size_t count, FunctionRef<void(size_t)> call, size_t most_threads) {
  std::atomic<size_t> next = 0;
  const auto work = [&] {
    for (size_t i = next++; i < count; i = next++) call(i);
  };
  std::vector<std::jthread> threads;
  while (threads.size() < std::min(count, most_threads)) threads.emplace_back(work);
}

Outcome<void> TryAtOnce(size_t count, FunctionRef<Outcome<void>(size_t)> call,
                        size_t most_threads) {
  std::vector<Outcome<void>> outcomes(count);
  AtOnce(count, [&](size_t i) { outcomes[i] = call(i); }, most_threads);
  const auto failed = std::ranges::find_if_not(outcomes, &Outcome<void>::operator bool);
  return failed == outcomes.end() ? Outcome<void>() : *failed;
}

}  // namespace shoal::ctl
