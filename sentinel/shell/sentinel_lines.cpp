#include "sentinel/shell/sentinel_lines.h"

#include <algorithm>
#include <filesystem>

#include "common/base/text.h"
#include "sentinel/shell/scripts.h"

namespace shoal::sentinel {
namespace {

using config::Words;

// What a line applies to, which is also the order in which lines are read.
enum class Scope : uint8_t { kSentinel, kMonitor, kGroup };

Scope ScopeOf(const config::Directive& line) {
  const std::string name = line.values.empty() ? "" : LowerCase(line.values.front());
  if (name == "monitor") return Scope::kMonitor;
  const bool is_global = SentinelOptions::Defaults().contains(name) || name == "myid" ||
                         name == "current-epoch" || name == "deny-scripts-reconfig";
  return is_global ? Scope::kSentinel : Scope::kGroup;
}

Status ReadEpoch(const std::string& text, Epoch& epoch) {
  const Result<int64_t> number = config::ParseIntegerIn(text, {0, kEpochLimit});
  if (!number) return number.error();
  epoch = *number;
  return {};
}

Status CheckId(const std::string& id) {
  return IsSentinelId(id) ? Status() : Fail("an id has {} characters", kSentinelIdSize);
}

class LineReader {
 public:
  explicit LineReader(SentinelSettings& settings)
      : settings_(settings), state_(settings.configured) {}

  Status Read(Scope scope, const std::string& name, Words values) {
    if (scope == Scope::kMonitor) return ReadMonitor(values);
    if (scope == Scope::kGroup) return ReadOfGroup(name, values);
    if (values.size() != 1) return Fail("takes one value");
    if (name == "current-epoch") return ReadEpoch(values[0], state_.current_epoch);
    if (name == "myid") return CheckId(state_.id = values[0]);
    if (name != "deny-scripts-reconfig") return state_.options.Set(name, values[0]);
    const auto assigned = config::YesNo(&settings_.denies_script_changes).assign(values);
    return assigned ? Status() : assigned.error();
  }

 private:
  Result<net::Endpoint> ReadAddress(const std::string& host, const std::string& port) const {
    const std::optional<net::Endpoint> address = ParseAddress(host, port);
    if (!address) return Fail("{} is not a host and a port", Quoted(host + ' ' + port));
    if (net::IsHostName(host) && !state_.options.resolves_names) {
      return Fail("the host name {} needs `sentinel resolve-hostnames yes`", Quoted(host));
    }
    return *address;
  }

  Status ReadMonitor(Words values) {
    if (values.size() != 4) return Fail("takes NAME HOST PORT QUORUM");
    if (Status valid = CheckGroupName(values[0]); !valid) return valid;
    if (state_.groups.size() == kGroupLimit) return Fail("over {} groups", kGroupLimit);
    const Result<net::Endpoint> primary = ReadAddress(values[1], values[2]);
    if (!primary) return primary.error();
    for (const auto& [name, group] : state_.groups) {
      if (name == values[0]) return Fail("{} is monitored twice", name);
      if (group.primary != *primary) continue;
      return Fail("{} is already the primary of {}", primary->ToString(), name);
    }
    return (state_.groups[values[0]] = {*primary}).options.Set("quorum", values[3]);
  }

  Status ReadOfGroup(const std::string& name, Words values) {
    const bool is_replica = name == "known-replica" || name == "known-slave";
    const bool is_epoch = name == "config-epoch" || name == "leader-epoch";
    const bool is_peer = name == "known-sentinel";
    const bool is_rename = name == kRenameOption;
    if (!is_replica && !is_epoch && !is_peer && !is_rename && !GroupOptions::Knows(name)) {
      return Fail("is unknown; shoal-sentinel --help lists those that exist");
    }
    if (values.empty() || !state_.groups.contains(values[0])) {
      return Fail("its first value must be a group that a `sentinel monitor` line names");
    }
    GroupState& group = state_.groups[values[0]];
    values = values.subspan(1);
    if (is_replica) return ReadReplica(values, group);
    if (is_peer) return ReadPeer(values, group);
    if (is_rename) {
      if (values.size() != 2) return Fail("takes GROUP COMMAND NEW-NAME");
      return group.options.Set(RenameOptionFor(values[0]), values[1]);
    }
    if (values.size() != 1) return Fail("takes GROUP and one value");
    if (is_epoch) {
      return ReadEpoch(values[0], name == "config-epoch" ? group.config_epoch : group.vote.epoch);
    }
    if (!GroupOptions::IsScript(name) || values[0].empty())
      return group.options.Set(name, values[0]);
    const Status set = group.options.Set(
        name, (std::filesystem::path(settings_.process.folder) / values[0]).string());
    return set ? CheckScripts(group.options) : set;
  }

  Status ReadReplica(Words values, GroupState& group) const {
    if (values.size() != 2) return Fail("takes GROUP HOST PORT");
    if (group.replicas.size() == kReplicaLimit) return Fail("over {} replicas", kReplicaLimit);
    const Result<net::Endpoint> address = ReadAddress(values[0], values[1]);
    if (!address) return address.error();
    if (*address != group.primary && std::ranges::count(group.replicas, *address) == 0) {
      group.replicas.push_back(*address);
    }
    return {};
  }

  Status ReadPeer(Words values, GroupState& group) const {
    // Redis leaves such lines of sentinels that it can no longer identify or reach.
    if (values.size() == 2 || (values.size() == 3 && values[1] == "0")) return {};
    if (values.size() != 3) return Fail("takes GROUP HOST PORT ID");
    if (group.peers.size() == kPeerLimit) return Fail("over {} sentinels", kPeerLimit);
    const Result<net::Endpoint> address = ReadAddress(values[0], values[1]);
    if (!address) return address.error();
    std::erase_if(group.peers, [&](const auto& peer) { return peer.second == *address; });
    group.peers[values[2]] = *address;
    return CheckId(values[2]);
  }

  SentinelSettings& settings_;
  State& state_;
};

}  // namespace

Status ReadSentinelLines(std::vector<config::Directive> lines, SentinelSettings& settings) {
  LineReader reader(settings);
  std::ranges::stable_sort(lines, {}, ScopeOf);
  for (const config::Directive& line : lines) {
    if (line.values.empty()) return Fail("{}: sentinel: an option must follow", line.origin);
    const std::string name = LowerCase(line.values.front());
    const Status read = reader.Read(ScopeOf(line), name, Words(line.values).subspan(1));
    if (!read)
      return Fail("{}: sentinel {}: {}", line.origin, Printable(name), read.error().message);
  }
  return {};
}

}  // namespace shoal::sentinel
