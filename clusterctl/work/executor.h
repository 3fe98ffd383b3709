// Takes the steps of a plan. Between steps of different kinds it waits for the nodes to agree on
// what has been done, and for the replicas that it has made to sync.
#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "clusterctl/work/cluster_lock.h"
#include "clusterctl/work/open_slots.h"

namespace shoal::ctl {

struct Conduct {
  std::optional<uint64_t> max_bytes_per_second;  // Of each source. None leaves it as it is.
  Duplicates duplicates = Duplicates::kRefuse;
};

class Executor : Pinned {
 public:
  struct With {
    Contacts& contacts;
    ClusterLock& lock;  // Held. It is given up early if all that is left is to watch.
    const Console& console;
    const Access& access;
    const Target& entry;
    Conduct conduct;
  };

  Executor(With with, Picture picture);

  Outcome<void> Run(const Plan& plan);

  // As they were last seen.
  const Picture& picture() const { return picture_; }
  const std::vector<admin::Migration>& jobs() const { return jobs_; }

 private:
  Outcome<void> Take(const Step& step);
  Outcome<void> Meet(const Node& newcomer);
  Outcome<void> Remove(const Step& step);

  Outcome<void> Migrate(const Plan& plan, std::span<const Step> moves, bool is_last);
  Outcome<void> StartJobs(const Plan& plan, std::span<const Step> moves);
  Outcome<void> DismissJobs(const Plan& plan);

  Outcome<void> Settle();
  std::optional<std::string> FindUnsettled() const;
  // The shard that the node is in now, if it has a primary that works.
  Outcome<const Shard*> ShardNow(const Node& node) const;
  // A working primary other than that node.
  Outcome<const Node*> FindHelper(const Node& node) const;

  With with_;
  Picture picture_;
  std::set<std::pair<std::string, std::string>> old_problems_;  // By kind and node.
  std::set<std::string> new_replicas_;                          // By name.
  std::map<std::string, std::string> new_zones_;                // By node id.
  std::vector<admin::Migration> jobs_;
};

}  // namespace shoal::ctl
