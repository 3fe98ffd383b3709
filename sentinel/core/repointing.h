// Makes every other server of a group follow its primary, `parallel-syncs` at a time. The leader of
// a failover does that at once. Any sentinel does it after a wait, which finishes the work of a
// leader that died and takes in a former primary that comes back.
#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "sentinel/core/group.h"

namespace shoal::sentinel {

class Repointing : Pinned {
 public:
  explicit Repointing(Group& group) : group_(group), context_(group.context()) {}

  void BeginLeading() { progress_.clear(); }
  // True once every server that is up is linked to the primary.
  bool Lead();
  void Mend();

 private:
  enum class Progress : uint8_t { kNone, kSent, kSyncing, kDone };

  bool Lead(Server& replica);
  bool IsPrimarySound() const;
  bool IsAstray(const Server& server) const;
  bool HasWaitedForNews(const Server& server) const;
  bool HasRoomFor(const Server& server) const;
  void Repoint(Server& server, std::string_view event);

  Group& group_;
  Context& context_;
  std::map<std::string, Progress> progress_;  // By address.
};

}  // namespace shoal::sentinel
