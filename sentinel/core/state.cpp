#include "sentinel/core/state.h"

#include <algorithm>

#include "common/base/state_file.h"
#include "common/base/text.h"
#include "proto/sentinel_state.pb.h"

namespace shoal::sentinel {
namespace {

constexpr uint32_t kFormatVersion = 1;

using WireOptions = google::protobuf::RepeatedPtrField<wire::SentinelOption>;

template <typename Options>
Options ReconcileOptions(const Options& saved, const Options& before, const Options& now) {
  Options merged = now;
  for (const auto& [name, value] : saved.texts) {
    const auto written_in = [&name = name](const Options& options) {
      const auto found = options.texts.find(name);
      return found == options.texts.end() ? std::nullopt : std::optional(found->second);
    };
    if (written_in(before) == written_in(now)) std::ignore = merged.Set(name, value);
  }
  return merged;
}

void ReconcileGroup(GroupState& saved, const GroupState& before, const GroupState& now) {
  saved.options = ReconcileOptions(saved.options, before.options, now.options);
  if (now.vote.epoch > saved.vote.epoch) saved.vote = now.vote;
  // Naming another member does not undo a failover. Naming a stranger starts afresh, and so does a
  // later epoch, which a Redis sentinel has written if it ran on this file meanwhile.
  const bool is_same_group = now.primary == before.primary || now.primary == saved.primary ||
                             std::ranges::count(saved.replicas, now.primary) > 0;
  if (is_same_group && now.config_epoch <= saved.config_epoch) return;
  saved = {now.primary, saved.options, now.config_epoch, saved.vote, now.replicas, now.peers};
}

void Encode(const OptionTexts& texts, WireOptions& messages) {
  for (const auto& [name, value] : texts) {
    wire::SentinelOption& message = *messages.Add();
    message.set_name(name);
    message.set_value(value);
  }
}

void Encode(const State& state, wire::SentinelState& message) {
  message.set_id(state.id);
  message.set_current_epoch(state.current_epoch);
  Encode(state.options.texts, *message.mutable_options());
  for (const auto& [name, group] : state.groups) {
    wire::SentinelGroup& entry = *message.add_groups();
    entry.set_name(name);
    entry.set_primary(group.primary.ToString());
    Encode(group.options.texts, *entry.mutable_options());
    entry.set_config_epoch(group.config_epoch);
    entry.set_vote_epoch(group.vote.epoch);
    entry.set_voted_for(group.vote.leader);
    for (const net::Endpoint& replica : group.replicas) entry.add_replicas(replica.ToString());
    for (const auto& [id, address] : group.peers) {
      wire::SentinelGroup::Peer& peer = *entry.add_peers();
      peer.set_id(id);
      peer.set_address(address.ToString());
    }
  }
}

// Keeps the first error.
class Decoder {
 public:
  State Decode(const wire::SentinelState& message) {
    State state{message.id(), message.current_epoch(), Decode<SentinelOptions>(message.options())};
    for (const wire::SentinelGroup& entry : message.groups()) {
      GroupState& group = state.groups[entry.name()] = {Decode(entry.primary()),
                                                        Decode<GroupOptions>(entry.options()),
                                                        entry.config_epoch(),
                                                        {entry.vote_epoch(), entry.voted_for()}};
      for (const std::string& replica : entry.replicas()) group.replicas.push_back(Decode(replica));
      for (const auto& peer : entry.peers()) group.peers[peer.id()] = Decode(peer.address());
    }
    return state;
  }

  const Status& status() const { return status_; }

 private:
  net::Endpoint Decode(const std::string& text) {
    const Result<net::Endpoint> address = net::ParseEndpoint(text);
    if (status_ && !address) status_ = address.error();
    return address ? *address : net::Endpoint();
  }

  template <typename Options>
  Options Decode(const WireOptions& messages) {
    Options options;
    for (const wire::SentinelOption& message : messages) {
      if (status_) status_ = options.Set(message.name(), message.value());
    }
    return options;
  }

  Status status_;
};

}  // namespace

Status CheckGroupName(std::string_view name) {
  if (!name.empty() && name.size() <= kGroupNameLimit && IsOneVisibleWord(name) &&
      name.find(',') == std::string_view::npos) {
    return {};
  }
  return Fail("{} cannot name a group: use up to {} visible ASCII characters, and no comma",
              Quoted(name), kGroupNameLimit);
}

State Reconcile(StateFile file, const State& configured) {
  State& state = file.state;
  const auto& groups_before = file.configured.groups;
  state.current_epoch = std::max(state.current_epoch, configured.current_epoch);
  state.options = ReconcileOptions(state.options, file.configured.options, configured.options);
  for (const auto& [name, group] : groups_before) {
    if (!configured.groups.contains(name)) state.groups.erase(name);
  }
  for (const auto& [name, group] : configured.groups) {
    const auto before = groups_before.find(name);
    const bool is_new = before == groups_before.end();
    if (const auto saved = state.groups.find(name); saved != state.groups.end()) {
      ReconcileGroup(saved->second, is_new ? GroupState() : before->second, group);
    } else if (is_new || before->second.primary != group.primary) {
      // It may have been watched before, and voted on in any epoch so far.
      (state.groups[name] = group).vote = {state.current_epoch};
    }
  }
  return std::move(state);
}

std::string EncodeStateFile(const State& state, const State& configured) {
  wire::SentinelStateFile message;
  Encode(state, *message.mutable_state());
  Encode(configured, *message.mutable_configured());
  return SealState(kFormatVersion, message.SerializeAsString());
}

Result<StateFile> DecodeStateFile(std::string_view bytes) {
  const Result<std::string_view> payload = UnsealState(bytes, kFormatVersion);
  if (!payload) return payload.error();
  wire::SentinelStateFile message;
  if (!message.ParseFromArray(payload->data(), static_cast<int>(payload->size())) ||
      !IsSentinelId(message.state().id())) {
    return Fail("is not a sentinel's");
  }
  Decoder decoder;
  StateFile file{decoder.Decode(message.state()), decoder.Decode(message.configured())};
  if (!decoder.status()) return Fail("cannot be used: {}", decoder.status().error().message);
  return file;
}

}  // namespace shoal::sentinel
