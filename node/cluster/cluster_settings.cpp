#include "node/cluster/cluster_settings.h"

#include "common/base/text.h"
#include "common/config/settings.h"
#include "common/net/address.h"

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
  settings.Declare({"cluster-port", Integer(kPorts, &bus_port), "0",
                    "The port of the cluster bus; 0 for `port` + 10000.", kAtStart});
  settings.Declare({"cluster-node-timeout", Integer({}, &node_timeout), "15000",
                    "Milliseconds that a peer has to answer. Heartbeats go twice in that time."});
  settings.Declare({"cluster-require-full-coverage", YesNo(&requires_full_coverage), "yes",
                    "Serve no key while any slot is without an owner."});
  settings.Declare({"cluster-allow-reads-when-down", YesNo(&allows_reads_when_down), "no",
                    "Serve reads of the node's own slots while the cluster is down."});
  settings.Declare({"cluster-allow-pubsubshard-when-down", YesNo(&allows_shard_channels_when_down),
                    "yes",
                    "Serve the channels of the node's own slots while the cluster is down."});
  settings.Declare({"cluster-announce-ip",
                    Checked(IpOrEmpty(announced_ip), "an IP address, or nothing", CheckNotWildcard),
                    "", "The address that peers and clients are given; empty to learn it at MEET.",
                    kAtStart});
  settings.Declare({"cluster-announce-port", Integer(kPorts, &announced_port), "0",
                    "The port that clients are given; 0 for `port`.", kAtStart});
  settings.Declare({"cluster-announce-bus-port", Integer(kPorts, &announced_bus_port), "0",
                    "The bus port that peers are given; 0 for the one listened on.", kAtStart});
  settings.Declare(
      {"bind-source-addr", IpOrEmpty(source_ip), "",
       "The address that peers and the primary are dialled from; empty to have one chosen."});
}

Result<uint16_t> ClusterSettings::BusPortBeside(uint16_t resp_port) const {
  if (resp_port == 0) return Fail("cluster mode needs a TCP `port`");
  if (bus_port != 0) return bus_port;
  if (const auto beside = net::ToPort(resp_port + net::kBusPortOffset)) return *beside;
  return Fail("`port` {} leaves no room for the bus, {} above it; lower it or set `cluster-port`",
              resp_port, net::kBusPortOffset);
}

}  // namespace shoal::cluster
