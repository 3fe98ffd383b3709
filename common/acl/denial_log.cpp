#include "common/acl/denial_log.h"

#include <algorithm>

namespace shoal::acl {
namespace {

constexpr ptrdiff_t kGroupedAmong = 10;
constexpr Seconds kGroupedWithin{60};

// In the order of Denial::Reason.
constexpr auto kReasonNames =
    std::to_array<std::string_view>({"command", "key", "auth", "channel"});

}  // namespace

void DenialLog::Add(Incident incident, std::string client, WallTime now) {
  ++totals_.at(static_cast<size_t>(incident.reason));
  incident.object = incident.object.substr(0, kLongestText);
  incident.user = incident.user.substr(0, kLongestText);

  const auto end = entries_.begin() + std::min(std::ssize(entries_), kGroupedAmong);
  const auto like = std::find_if(entries_.begin(), end, [&](const Entry& entry) {
    return entry.incident == incident && std::chrono::abs(now - entry.last_at) <= kGroupedWithin;
  });
  if (like == end) {
    entries_.push_front({.incident = std::move(incident), .id = next_id_++, .first_at = now});
  } else {
    std::rotate(entries_.begin(), like, like + 1);
  }
  Entry& latest = entries_.front();
  ++latest.count;
  latest.client = std::move(client);
  latest.last_at = now;
  while (entries_.size() > length_) entries_.pop_back();
}

void DenialLog::Write(resp::ReplyWriter& reply, size_t count, WallTime now) const {
  count = std::min(count, entries_.size());
  reply.Array(count);
  for (size_t i = 0; i < count; ++i) {
    const Entry& entry = entries_[i];
    reply.Map(10);
    reply.Field("count", entry.count);
    reply.Field("reason", kReasonNames.at(static_cast<size_t>(entry.incident.reason)));
    reply.Field("context", entry.incident.context);
    reply.Field("object", entry.incident.object);
    reply.Field("username", entry.incident.user);
    reply.Bulk("age-seconds");
    reply.Double(std::chrono::duration<double>(now - entry.last_at).count());
    reply.Field("client-info", entry.client);
    reply.Field("entry-id", entry.id);
    reply.Field("timestamp-created", UnixMilliseconds(entry.first_at));
    reply.Field("timestamp-last-updated", UnixMilliseconds(entry.last_at));
  }
}

std::array<std::pair<std::string_view, uint64_t>, 4> DenialLog::Totals() const {
  const auto [commands, keys, logins, channels] = totals_;
  return {{{"acl_access_denied_auth", logins},
           {"acl_access_denied_cmd", commands},
           {"acl_access_denied_key", keys},
           {"acl_access_denied_channel", channels}}};
}

}  // namespace shoal::acl
