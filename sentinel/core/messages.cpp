#include "sentinel/core/messages.h"

#include <algorithm>
#include <map>

#include "common/base/numbers.h"
#include "common/base/text.h"

namespace shoal::sentinel {
namespace {

class Fields {
 public:
  Fields(std::string_view text, char separator, char assignment) {
    for (const std::string_view field : Split(text, separator)) {
      const size_t end = field.find(assignment);
      if (end != std::string_view::npos)
        values_[field.substr(0, end)] = Trim(field.substr(end + 1));
    }
  }

  std::string_view operator[](std::string_view name) const {
    const auto found = values_.find(name);
    return found == values_.end() ? "" : found->second;
  }

  // Never negative.
  std::optional<int64_t> Count(std::string_view name) const {
    const std::optional<int64_t> number = ParseInteger((*this)[name]);
    return number >= 0 ? number : std::nullopt;
  }

 private:
  std::map<std::string_view, std::string_view> values_;
};

void ReadAsPrimary(const Fields& fields, ServerInfo& info) {
  info.role = Role::kPrimary;
  if (fields["restart_guard"] == "awaiting_replicas") info.guard = RestartGuard::kAwaitingReplicas;
  if (fields["restart_guard"] == "behind_replica") info.guard = RestartGuard::kBehindReplica;
  for (size_t index = 0;; ++index) {
    const std::string_view line = fields[fmt::format("slave{}", index)];
    if (line.empty()) return;
    const Fields replica(line, ',', '=');
    if (auto address = ParseAddress(replica["ip"], replica["port"])) {
      info.replicas.push_back(std::move(*address));
    }
  }
}

void ReadAsReplica(const Fields& fields, ServerInfo& info) {
  info.role = Role::kReplica;
  info.upstream =
      ParseAddress(fields["master_host"], fields["master_port"]).value_or(net::Endpoint());
  info.is_linked = fields["master_link_status"] == "up";
  if (const auto seconds = fields.Count("master_link_down_since_seconds")) {
    info.unlinked_for = Seconds(std::min<int64_t>(*seconds, INT32_MAX));
  }
  info.refuses_sync = !fields["master_sync_refused"].empty();
  info.offset = fields.Count("slave_repl_offset").value_or(info.offset);
  info.priority = fields.Count("slave_priority").value_or(info.priority);
  info.is_announced = fields["replica_announced"] != "0";
}

}  // namespace

std::optional<Epoch> ParseEpoch(std::string_view text) {
  const std::optional<int64_t> number = ParseInteger(text);
  return number >= 0 && number <= kEpochLimit ? number : std::nullopt;
}

bool IsSentinelId(std::string_view text) {
  return text.size() == kSentinelIdSize && IsOneVisibleWord(text) &&
         text.find(',') == std::string_view::npos;
}

std::optional<net::Endpoint> ParseAddress(std::string_view host, std::string_view port) {
  const std::optional<uint16_t> number = net::ParsePort(port);
  if (!number) return std::nullopt;
  if (auto ip = net::NormalizeIp(host)) return net::Endpoint{std::move(*ip), *number};
  if (net::IsHostName(host)) return net::Endpoint{std::string(host), *number};
  return std::nullopt;
}

std::optional<Hello> Hello::Parse(std::string_view text) {
  const std::vector<std::string_view> fields = Split(text, ',');
  if (fields.size() != 8 || !IsSentinelId(fields[2])) return std::nullopt;
  const auto sender = ParseAddress(fields[0], fields[1]);
  const auto current = ParseEpoch(fields[3]);
  const auto primary = ParseAddress(fields[5], fields[6]);
  const auto config = ParseEpoch(fields[7]);
  if (!sender || !current || !primary || !config) return std::nullopt;
  return Hello{*sender, std::string(fields[2]), *current, std::string(fields[4]), *primary,
               *config};
}

std::string Hello::ToString() const {
  return fmt::format("{},{},{},{},{},{},{},{}", sender.host, sender.port, sender_id, current_epoch,
                     group, primary.host, primary.port, config_epoch);
}

ServerInfo ServerInfo::Parse(std::string_view text) {
  const Fields fields(text, '\n', ':');
  const std::string_view handover = fields["master_failover_state"];
  ServerInfo info{.run_id = Printable(fields["run_id"].substr(0, kSentinelIdSize)),
                  .is_shoal = fields["server_name"] == "shoal",
                  .is_loading = fields["loading"] == "1",
                  .has_aof = fields["aof_enabled"] == "1",
                  .uptime = Seconds(
                      std::min<int64_t>(fields.Count("uptime_in_seconds").value_or(0), INT32_MAX)),
                  .history = std::string(fields["master_replid"]),
                  .offset = fields.Count("master_repl_offset").value_or(0),
                  .former_history = std::string(fields["master_replid2"]),
                  .fork_offset = fields.Count("second_repl_offset").value_or(0),
                  .is_handing_over = !handover.empty() && handover != "no-failover"};
  if (fields["role"] == "master") ReadAsPrimary(fields, info);
  if (fields["role"] == "slave") ReadAsReplica(fields, info);
  return info;
}

int64_t ServerInfo::OffsetIn(std::string_view some_history) const {
  if (some_history == history) return offset;
  return some_history == former_history ? std::max<int64_t>(fork_offset - 1, 0) : 0;
}

}  // namespace shoal::sentinel
