// Keeps two operators from changing a cluster at once: a short lease on every primary that works,
// which a thread renews. A holder that is killed is in nobody's way a few seconds later.
#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include "clusterctl/terminal/interruption.h"
#include "clusterctl/work/contacts.h"

namespace shoal::ctl {

class ClusterLock : Pinned {
 public:
  ClusterLock(std::string_view verb, const Access& access);
  ~ClusterLock() { Release(); }

  // Waits for a little longer than a lease, and then fails with who has it. Returns the cluster as
  // it is once the lock is held.
  Outcome<Picture> Acquire(Contacts& contacts);
  // Fails if it has been released, or if somebody else may have had it meanwhile.
  Outcome<void> Check() const;
  void Release();

 private:
  Outcome<void> Take(const Target& primary, SteadyTime deadline);
  void Renew(const std::stop_token& stop);
  std::vector<Target> Held() const;

  std::string token_;
  std::string purpose_;
  Access access_;
  mutable std::mutex mutex_;
  std::vector<Target> held_;
  std::atomic<SteadyTime> renewed_at_;
  std::atomic<bool> is_lost_ = false;
  std::mutex releasing_;
  std::jthread renewer_;
  OnInterruption on_interruption_;
};

}  // namespace shoal::ctl
