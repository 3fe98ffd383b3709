#include "node/cluster/ledger.h"

#include <algorithm>

#include "common/base/check.h"

namespace shoal::cluster {

const Job* Ledger::Find(JobId id) const {
  const auto found = std::ranges::find(jobs, id, &Job::id);
  return found != jobs.end() ? &*found : nullptr;
}

SlotSet Ledger::SlotsInJobs() const {
  SlotSet slots;
  for (const Job& job : jobs) {
    if (job.is_running()) slots = slots | job.Left();
  }
  return slots;
}

SlotMap Ledger::PendingIn(const SlotMap& slots) const {
  return SlotMap::Combine(releases, slots, [](const SlotClaim& released, const SlotClaim& present) {
    return present < released ? released : SlotClaim();
  });
}

Job& Ledger::At(JobId id) {
  const auto found = std::ranges::find(jobs, id, &Job::id);
  SHOAL_CHECK(found != jobs.end());
  return *found;
}

void Ledger::End(JobId id, Job::State state, std::string_view failure) {
  const size_t ended = jobs.size() - std::ranges::count_if(jobs, &Job::is_running);
  if (ended >= kEndedJobLimit) jobs.erase(std::ranges::find_if_not(jobs, &Job::is_running));
  Job& job = At(id);
  job.state = state;
  job.failure = failure.substr(0, Job::kLongestFailure);
}

}  // namespace shoal::cluster
