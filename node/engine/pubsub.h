// Subscriptions to channels, patterns and shard channels, and the messages for them: those that
// clients publish, and those that tell of changes to keys.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <map>
#include <set>
#include <string>
#include <string_view>

#include "node/engine/call.h"
#include "node/engine/key_registry.h"

namespace shoal {

class PubSub final : public ChangeObserver {
 public:
  // In the order of Client::Session::subscriptions.
  enum class Kind : uint8_t { kChannel, kPattern, kShard };

  using Relay = std::function<void(std::string_view channel, std::string_view message)>;

  PubSub(CommandTable& table, Keyspace& keyspace, Clients& clients, const EngineSettings& settings);

  // In cluster mode, what clients publish here also goes to the other nodes.
  void RelayBy(Relay relay) { relay_ = std::move(relay); }

  // To this node's subscribers, which it counts.
  size_t Deliver(std::string_view channel, std::string_view message);

  // Unsubscribes all from the shard channels of any other slot.
  void KeepShardChannelsOf(const SlotSet& slots);

  // Whether all of its subscriptions pass the test.
  bool HasOnly(const Client& client, FunctionRef<bool(Kind, std::string_view topic)> test) const;

  size_t CountOf(Kind kind) const { return TopicsOf(kind).size(); }
  size_t subscriber_count() const { return by_client_.size(); }

  void AfterChange(DatabaseIndex database, const Key& key, const Event& event) override;

 private:
  using Topics = ByName<std::set<Client*>>;

  template <Kind>
  void Subscribe(Call& call);
  template <Kind>
  void Unsubscribe(Call& call);
  template <Kind>
  void ListTopics(Call& call);
  template <Kind>
  void CountSubscribers(Call& call);
  void CountPatterns(Call& call) const { call.reply.Count(CountOf(Kind::kPattern)); }
  void Publish(Call& call);
  void PublishToShard(Call& call);

  const Topics& TopicsOf(Kind kind) const { return topics_.at(static_cast<size_t>(kind)); }
  size_t Send(Kind kind, std::string_view topic, resp::Arguments message);
  void Add(Client& client, Kind kind, std::string_view topic);
  void Remove(Client& client, Kind kind, const std::string& topic);
  std::vector<std::string> TopicsOf(const Client& client, Kind kind) const;

  Clients& clients_;
  const EngineSettings& settings_;
  const SlotSet& hidden_;
  Relay relay_;
  std::array<Topics, 3> topics_;
  std::map<ClientId, std::set<std::pair<Kind, std::string>>> by_client_;
};

}  // namespace shoal
