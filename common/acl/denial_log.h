// The requests and logins that were denied, for ACL LOG. Like ones that come close together share
// an entry.
#pragma once

#include <array>
#include <deque>
#include <string>

#include "common/acl/demand.h"
#include "common/base/clock.h"
#include "common/resp/reply_writer.h"

namespace shoal::acl {

struct Incident {
  Denial::Reason reason;
  std::string_view context;  // Static text: toplevel, multi, lua or grpc.
  std::string object;        // The command, key or channel.
  std::string user;

  bool operator==(const Incident&) const = default;
};

class DenialLog {
 public:
  // Of an object or a user's name.
  static constexpr size_t kLongestText = 1024;

  explicit DenialLog(const size_t& length) : length_(length) {}

  void Add(Incident incident, std::string client, WallTime now);
  void Clear() { entries_.clear(); }

  // The latest first.
  void Write(resp::ReplyWriter& reply, size_t count, WallTime now) const;

  // For INFO: a name and a count for each reason.
  std::array<std::pair<std::string_view, uint64_t>, 4> Totals() const;
  void ResetTotals() { totals_ = {}; }

 private:
  struct Entry {
    Incident incident;
    std::string client;
    int64_t id = 0;
    int64_t count = 0;
    WallTime first_at;
    WallTime last_at;
  };

  const size_t& length_;
  std::deque<Entry> entries_;
  int64_t next_id_ = 0;
  std::array<uint64_t, 4> totals_{};
};

}  // namespace shoal::acl
