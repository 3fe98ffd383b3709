#include "node/cluster/cluster_settings.h"

#include "common/base/text.h"
#include "common/config/settings.h"
#include "common/net/address.h"
#include "common/net/tls_settings.h"
#include "node/cluster/topology.h"

namespace shoal::cluster {
namespace {

config::SettingType IpOrEmpty(std::string& variable) {
  return {"an IP address, or nothing", [&variable](config::Words words) -> Result<std::string> {
            const auto ip = net::NormalizeIp(words.front());
            if (!ip && !words.front().empty()) return Fail("argument must be an IP address");
            return variable = ip.value_or("");
          }};
}

Status CheckNotEmpty(config::Words words) {
  return words.front().empty() ? Fail("argument must not be empty") : Status();
}

Status CheckNotWildcard(config::Words words) {
  if (!net::IsWildcard(words.front())) return {};
  return Fail("nobody can connect to {}; name one address of this host", Quoted(words.front()));
}

config::SettingType Label(std::string& variable) {
  return config::Checked(config::Text(&variable), "a word, or nothing", [](config::Words words) {
    if (IsLabel(words.front())) return Status();
    return Status(
        Fail("argument must be at most {} ASCII characters, without spaces", kLongestLabel));
  });
}

Status CheckHostName(config::Words words) {
  return IsHostNameOrEmpty(words.front()) ? Status() : Fail("argument must be a host name");
}

Result<net::Endpoint> ParseSeed(std::string_view text) {
  const size_t at = text.find('@');
  Result<net::Endpoint> seed = net::ParseEndpoint(text.substr(0, at));
  if (!seed) return seed;
  const auto bus_port = at == std::string_view::npos ? net::ToPort(seed->port + net::kBusPortOffset)
                                                     : net::ParsePort(text.substr(at + 1));
  if (!bus_port) return Fail("{} has no valid bus port; write HOST:PORT@BUS-PORT", Quoted(text));
  seed->port = *bus_port;
  return seed;
}

config::SettingType Seeds(std::vector<net::Endpoint>& variable) {
  const auto assign = [&variable](config::Words words) -> Result<std::string> {
    std::vector<net::Endpoint> seeds;
    std::string shown;
    for (const std::string& word : words) {
      if (word.empty()) continue;
      const Result<net::Endpoint> seed = ParseSeed(word);
      if (!seed) return seed.error();
      seeds.push_back(*seed);
      shown += (shown.empty() ? "" : " ") + word;
    }
    if (seeds.size() > ClusterSettings::kSeedLimit)
      return Fail("there can be at most {} seeds", ClusterSettings::kSeedLimit);
    variable = std::move(seeds);
    return shown;
  };
  return {"HOST:PORT[@BUS-PORT], separated by spaces", assign, config::SettingType::Shape::kWords};
}

void DeclareFailover(ClusterSettings& cluster, config::Settings& settings) {
  using namespace config;
  settings.Declare({"failover-on-refused", YesNo(&cluster.fails_over_on_refusal), "yes",
                    "Suspect at once a peer that closes its links and refuses a new one."});
  settings.Declare({"cluster-replica-no-failover", YesNo(&cluster.replica_abstains), "no",
                    "As a replica, take over only on CLUSTER FAILOVER.", Changes::kAtRunTime,
                    "cluster-slave-no-failover"});
  settings.Declare({"cluster-replica-validity-factor", Integer({}, &cluster.validity_factor), "10",
                    "For how many timeouts after the first a replica without a link may still take "
                    "over; 0 for ever.",
                    Changes::kAtRunTime, "cluster-slave-validity-factor"});
  settings.Declare({"cluster-allow-replica-migration", YesNo(&cluster.allows_replica_migration),
                    "yes", "As a spare replica, move to a primary that has none."});
  settings.Declare({"cluster-migration-barrier", Integer({}, &cluster.migration_barrier), "1",
                    "How many working replicas a primary keeps when one moves away."});
}

void DeclareNames(ClusterSettings& cluster, config::Settings& settings) {
  using namespace config;
  settings.Declare(
      {"cluster-announce-hostname",
       Checked(Text(&cluster.announced_host_name), "a host name, or nothing", CheckHostName), "",
       "The host name that clients are given for this node."});
  settings.Declare({"cluster-preferred-endpoint-type",
                    OneOf({"ip", "hostname", "unknown-endpoint"}, &cluster.endpoint_type), "ip",
                    "How this node names others in MOVED, CLUSTER SLOTS and CLUSTER SHARDS."});
  settings.Declare({"cluster-announce-human-nodename", Label(cluster.announced_human_name), "",
                    "A name for this node in its peers' logs."});
  settings.Declare({"availability-zone", Label(cluster.zone), "",
                    "Where this node is. clusterctl puts a shard's copies in different zones."});
  settings.Declare({"cluster-seeds", Seeds(cluster.seeds), "",
                    "Addresses at which to look for members that have moved."});
}

}  // namespace

void ClusterSettings::DeclareIn(config::Settings& settings) {
  using namespace config;
  constexpr Changes kAtStart = Changes::kAtStartOnly;
  constexpr Range kPorts{0, net::kHighestPort};
  settings.Declare(
      {"cluster-enabled", YesNo(&enabled), "no", "Run as a node of a cluster.", kAtStart});
  settings.Declare({"cluster-config-file", Checked(Text(&state_file), "a path", CheckNotEmpty),
                    "nodes.conf", "The file in which the node keeps its identity and topology.",
                    kAtStart});
  settings.Declare(
      {"cluster-port", Integer(kPorts, &bus_port), "0",
       "The port of the cluster bus; 0 for 10000 above `port` or, with `tls-cluster`, `tls-port`.",
       kAtStart});
  settings.Declare(
      {"cluster-node-timeout", Integer({}, &node_timeout), "15000",
       "Milliseconds that a peer has to answer before it is suspected; 300 at least count."});
  settings.Declare({"cluster-require-full-coverage", YesNo(&requires_full_coverage), "yes",
                    "Serve no key while any slot is without a working primary."});
  settings.Declare({"cluster-allow-reads-when-down", YesNo(&allows_reads_when_down), "no",
                    "Serve reads of the node's own slots while the cluster is down."});
  settings.Declare({"cluster-allow-pubsubshard-when-down", YesNo(&allows_shard_channels_when_down),
                    "yes",
                    "Serve the channels of the node's own slots while the cluster is down."});
  settings.Declare({"cluster-announce-ip",
                    Checked(IpOrEmpty(announced_ip), "an IP address, or nothing", CheckNotWildcard),
                    "",
                    "The address that peers and clients are given; empty to learn it at MEET."});
  settings.Declare({"cluster-announce-port", Integer(kPorts, &announced_port), "0",
                    "The port that clients are given; 0 for `port`."});
  settings.Declare({"cluster-announce-tls-port", Integer(kPorts, &announced_tls_port), "0",
                    "The port that clients which use TLS are given; 0 for `tls-port`."});
  settings.Declare({"cluster-secret", Secret(&secret), "",
                    "What the nodes prove to each other that they know; empty for `masterauth`."});
  settings.Declare({"cluster-announce-bus-port", Integer(kPorts, &announced_bus_port), "0",
                    "The bus port that peers are given; 0 for the one listened on."});
  settings.Declare(
      {"bind-source-addr", IpOrEmpty(source_ip), "",
       "The address that peers and the primary are dialled from; empty to have one chosen."});
  DeclareNames(*this, settings);
  DeclareFailover(*this, settings);
}

Result<uint16_t> ClusterSettings::BusPortBeside(uint16_t plain_port,
                                                const net::TlsSettings& tls) const {
  if (plain_port == 0 && !(tls.secures_cluster && tls.secures_replication))
    return Fail(
        "cluster mode needs a TCP `port`, or else `tls-port`, `tls-cluster` and `tls-replication`");
  if (tls.port == 0 && (tls.secures_cluster || tls.secures_replication))
    return Fail("in cluster mode, `tls-cluster` and `tls-replication` need a `tls-port`");
  const uint16_t resp_port = tls.PortFor(tls.secures_cluster, plain_port);
  if (bus_port != 0) return bus_port;
  if (const auto beside = net::ToPort(resp_port + net::kBusPortOffset)) return *beside;
  return Fail("`port` {} leaves no room for the bus, {} above it; lower it or set `cluster-port`",
              resp_port, net::kBusPortOffset);
}

}  // namespace shoal::cluster
