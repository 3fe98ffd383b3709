#include "node/replication/replication_settings.h"

#include "common/base/text.h"

namespace shoal {
namespace {

using namespace config;

SettingType Primary(std::optional<net::Endpoint>& variable) {
  const auto assign = [&variable](Words words) -> Result<std::string> {
    if (!words.empty() && words.size() != 2) return Error("invalid host and port");
    const auto primary =
        words.empty() ? ParsePrimary("no", "one") : ParsePrimary(words[0], words[1]);
    if (!primary) return primary.error();
    variable = *primary;
    return SpellPrimary(variable);
  };
  return {.description = "HOST PORT, or NO ONE",
          .assign = assign,
          .shape = SettingType::Shape::kWords,
          .empty_in_file = "no one"};
}

Status CheckHostOrEmpty(Words words) {
  return words.front().empty() || IsHost(words.front())
             ? Status()
             : Fail("{} is not an address", Quoted(words.front()));
}

}  // namespace

void ReplicationSettings::DeclareIn(Settings& settings) {
  constexpr Changes kAny = Changes::kAtRunTime;
  for (const Setting& setting : std::initializer_list<Setting>{
           {"replicaof", Primary(primary), "", "The primary to follow. REPLICAOF changes it.",
            Changes::kAtStartOnly, "slaveof"},
           {"masteruser", Text(&user), "", "The user name that the primary is given."},
           {"masterauth", Secret(&password), "", "The password that the primary is given."},
           {"replica-announce-ip",
            Checked(Text(&announced_ip), "an address, or nothing", CheckHostOrEmpty), "",
            "The address under which the primary lists this replica; empty for the one that it "
            "sees.",
            kAny, "slave-announce-ip"},
           {"replica-announce-port", Integer({0, net::kHighestPort}, &announced_port), "0",
            "The same for the port; 0 for `port`.", kAny, "slave-announce-port"},
           {"replica-announced", YesNo(&is_announced), "yes",
            "Whether sentinels name this replica to clients."},
           {"replica-priority", Integer({}, &priority), "100",
            "Sentinels promote the replica with the lowest; 0 for never.", kAny, "slave-priority"},
           {"replica-read-only", YesNo(&is_read_only), "yes",
            "A replica refuses the writes of its own clients.", kAny, "slave-read-only"},
           {"replica-serve-stale-data", YesNo(&serves_stale_data), "yes",
            "A replica serves its data while it has no link to its primary.", kAny,
            "slave-serve-stale-data"},
           {"replica-accept-empty-primary", YesNo(&accepts_empty_primary), "no",
            "A replica lets a primary that has come back empty replace its data."},
           {"repl-diskless-load", OneOf({"disabled", "on-empty-db", "swapdb"}, &diskless_load),
            "disabled", "When a full sync is loaded as it arrives, rather than from a file."},
           {"repl-backlog-size", Size({1, kInt64Max}, &backlog_size), "1mb",
            "How much of the stream is kept for replicas that reconnect."},
           {"repl-backlog-ttl", Integer({0, kInt64Max}, &backlog_lifetime), "3600",
            "Seconds without a replica after which a primary drops that; 0 for never."},
           {"repl-diskless-sync", YesNo(&syncs_without_disk), "yes",
            "A full sync is sent as it is written, rather than stored first."},
           {"repl-diskless-sync-delay", Integer({}, &sync_delay), "5",
            "Seconds that such a sync waits for more replicas to share its snapshot."},
           {"repl-diskless-sync-max-replicas", Integer({}, &sync_group_size), "0",
            "It waits no longer once it has so many; 0 for no such number."},
           {"repl-ping-replica-period", Integer({1, kInt32Max}, &ping_period), "10",
            "Seconds between a primary's pings.", kAny, "repl-ping-slave-period"},
           {"repl-timeout", Integer({1, kInt32Max}, &timeout), "60",
            "Seconds of silence after which either side gives a link up."},
           {"min-replicas-to-write", Integer({}, &least_replicas), "0",
            "A primary refuses writes unless it has so many good replicas.", kAny,
            "min-slaves-to-write"},
           {"min-replicas-max-lag", Integer({}, &most_lag), "10",
            "Seconds since its last acknowledgement for which a replica is good.", kAny,
            "min-slaves-max-lag"},
           {"primary-restart-timeout", Integer({}, &restart_patience), "5000",
            "Milliseconds that a restarted primary waits to hear whether a replica is ahead of it; "
            "0 for no such check."},
           {"replication-state-file", Text(&state_file), "",
            "Where a node keeps its replicas, and a role from a failover; empty for "
            "replication-PORT.state or, in a cluster, one beside `cluster-config-file`.",
            Changes::kAtStartOnly},
       }) {
    settings.Declare(setting);
  }
}

Result<std::optional<net::Endpoint>> ParsePrimary(std::string_view host, std::string_view port) {
  if (EqualsIgnoringCase(host, "no") && EqualsIgnoringCase(port, "one")) return std::nullopt;
  const auto number = ParseIntegerIn(port, {0, net::kHighestPort});
  if (!number) return Error("Invalid master port");
  if (!IsHost(host)) return Fail("{} is neither an IP address nor a host name", Quoted(host));
  return net::Endpoint{std::string(host), static_cast<uint16_t>(*number)};
}

std::string SpellPrimary(const std::optional<net::Endpoint>& primary) {
  return primary ? fmt::format("{} {}", primary->host, primary->port) : "";
}

bool IsHost(std::string_view text) { return net::NormalizeIp(text) || net::IsHostName(text); }

}  // namespace shoal
