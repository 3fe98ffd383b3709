#include "node/engine/pubsub.h"

#include "common/base/glob.h"

namespace shoal {
namespace {

using Kind = PubSub::Kind;

// A shard subscriber is told of its shard channels only, and any other of the rest.
void Confirm(Call& call, Kind kind, std::optional<std::string_view> topic) {
  const auto [channels, patterns, shard_channels] = call.client.session.subscriptions;
  resp::ReplyWriter writer = call.client.Replier();  // It is a push, which CLIENT REPLY leaves on.
  writer.Push(3);
  writer.Bulk(call.command.name);
  topic ? writer.Bulk(*topic) : writer.Null();
  writer.Count(kind == Kind::kShard ? shard_channels : channels + patterns);
}

}  // namespace

size_t PubSub::Deliver(std::string_view channel, std::string_view message) {
  using Message = std::initializer_list<std::string_view>;
  size_t receivers = Send(Kind::kChannel, channel, Message{"message", channel, message});
  for (const auto& [pattern, subscribers] : TopicsOf(Kind::kPattern)) {
    if (!GlobMatches(pattern, channel)) continue;
    receivers += Send(Kind::kPattern, pattern, Message{"pmessage", pattern, channel, message});
  }
  return receivers;
}

void PubSub::KeepShardChannelsOf(const SlotSet& slots) {
  std::vector<std::pair<Client*, std::string>> lost;
  for (const auto& [channel, subscribers] : TopicsOf(Kind::kShard)) {
    if (slots.Contains(Slot::OfKey(channel))) continue;
    for (Client* client : subscribers) lost.emplace_back(client, channel);
  }
  for (const auto& subscription : lost) {
    Client& client = *subscription.first;
    Remove(client, Kind::kShard, subscription.second);
    clients_.Push(client, [&](resp::ReplyWriter& writer) {
      writer.Push(3);
      writer.Bulk("sunsubscribe");
      writer.Bulk(subscription.second);
      writer.Count(client.session.subscriptions.at(static_cast<size_t>(Kind::kShard)));
    });
  }
}

bool PubSub::HasOnly(const Client& client, FunctionRef<bool(Kind, std::string_view)> test) const {
  const auto own = by_client_.find(client.id);
  return own == by_client_.end() || std::ranges::all_of(own->second, [&](const auto& held) {
           return test(held.first, held.second);
         });
}

void PubSub::AfterChange(DatabaseIndex database, const Key& key, const Event& event) {
  const Notifications& wanted = settings_.notifications;
  if (!wanted.events.HasAny(event.group) || by_client_.empty() || hidden_.Contains(key.slot))
    return;
  if (wanted.by_key) Deliver(fmt::format("__keyspace@{}__:{}", database, key.name), event.name);
  if (wanted.by_event) Deliver(fmt::format("__keyevent@{}__:{}", database, event.name), key.name);
}

template <Kind Which>
void PubSub::Subscribe(Call& call) {
  if (Which == Kind::kShard && !call.may_wait) {
    return call.reply.Error("ERR SSUBSCRIBE isn't allowed for a DENY BLOCKING client");
  }
  const resp::Arguments topics = call.args.TakeRest();
  if (const Status fit = Which == Kind::kPattern ? CheckPatterns(topics) : Status(); !fit)
    return call.reply.Error(fit.error());
  for (const Bytes topic : topics) {
    Add(call.client, Which, topic);
    Confirm(call, Which, topic);
  }
}

template <Kind Which>
void PubSub::Unsubscribe(Call& call) {
  const resp::Arguments named = call.args.TakeRest();
  const std::vector<std::string> topics =
      named.empty() ? TopicsOf(call.client, Which)
                    : std::vector<std::string>(named.begin(), named.end());
  if (topics.empty()) Confirm(call, Which, std::nullopt);
  for (const std::string& topic : topics) {
    Remove(call.client, Which, topic);
    Confirm(call, Which, topic);
  }
}

template <Kind Which>
void PubSub::ListTopics(Call& call) {
  if (call.args.remaining() > 1) return call.reply.Error(WrongSubcommandSyntax(call));
  const Bytes pattern = call.args.More() ? call.args.Take<Bytes>() : "*";
  if (const Status fits = CheckPattern(pattern); !fits) return call.reply.Error(fits.error());
  std::vector<Bytes> names;
  for (const auto& [name, subscribers] : TopicsOf(Which)) {
    if (GlobMatches(pattern, name)) names.push_back(name);
  }
  call.reply.Bulks(names);
}

template <Kind Which>
void PubSub::CountSubscribers(Call& call) {
  call.reply.Array(call.args.remaining() * 2);
  for (const Bytes name : call.args.TakeRest()) {
    const auto topic = TopicsOf(Which).find(name);
    call.reply.Bulk(name);
    call.reply.Count(topic == TopicsOf(Which).end() ? 0 : topic->second.size());
  }
}

void PubSub::Publish(Call& call) {
  const auto [channel, message] = call.args.Take<Bytes, Bytes>();
  call.reply.Count(Deliver(channel, message));
  relay_ ? relay_(channel, message) : call.ReplaceEffect("PUBLISH", channel, message);
}

void PubSub::PublishToShard(Call& call) {
  const auto [channel, message] = call.args.Take<Bytes, Bytes>();
  call.reply.Count(Send(Kind::kShard, channel, std::array<Bytes, 3>{"smessage", channel, message}));
  call.ReplaceEffect("SPUBLISH", channel, message);
}

size_t PubSub::Send(Kind kind, std::string_view topic, resp::Arguments message) {
  const auto found = TopicsOf(kind).find(topic);
  if (found == TopicsOf(kind).end()) return 0;
  for (Client* client : found->second) {
    clients_.Push(*client, [&](resp::ReplyWriter& writer) {
      writer.Push(message.size());
      for (const std::string_view part : message) writer.Bulk(part);
    });
  }
  return found->second.size();
}

void PubSub::Add(Client& client, Kind kind, std::string_view topic) {
  if (!by_client_[client.id].emplace(kind, topic).second) return;
  topics_.at(static_cast<size_t>(kind))[std::string(topic)].insert(&client);
  ++client.session.subscriptions.at(static_cast<size_t>(kind));
  client.session.footprint.subscriptions += Client::Footprint::Of(topic);
}

void PubSub::Remove(Client& client, Kind kind, const std::string& topic) {
  const auto own = by_client_.find(client.id);
  if (own == by_client_.end() || own->second.erase({kind, topic}) == 0) return;
  if (own->second.empty()) by_client_.erase(own);
  --client.session.subscriptions.at(static_cast<size_t>(kind));
  client.session.footprint.subscriptions -= Client::Footprint::Of(topic);

  Topics& topics = topics_.at(static_cast<size_t>(kind));
  const auto found = topics.find(topic);
  found->second.erase(&client);
  if (found->second.empty()) topics.erase(found);
}

std::vector<std::string> PubSub::TopicsOf(const Client& client, Kind kind) const {
  std::vector<std::string> topics;
  if (const auto own = by_client_.find(client.id); own != by_client_.end()) {
    for (const auto& [its_kind, topic] : own->second) {
      if (its_kind == kind) topics.push_back(topic);
    }
  }
  return topics;
}

PubSub::PubSub(CommandTable& table, Keyspace& keyspace, Clients& clients,
               const EngineSettings& settings)
    : clients_(clients), settings_(settings), hidden_(keyspace.hidden()) {
  using enum Kind;
  keyspace.changes().Subscribe(*this);
  clients.OnSessionEnd([this](Client& client) {
    for (const Kind kind : {kChannel, kPattern, kShard}) {
      for (const std::string& topic : TopicsOf(client, kind)) Remove(client, kind, topic);
    }
  });

  using namespace flag;
  constexpr CommandFlags kAsks = kPubSub | kAnyTime;
  constexpr CommandFlags kListens = kAsks | kNoScript | kWhileSubscribed;
  constexpr CommandFlags kSends = kAsks | kFast | kMayWrite | kFirstIsChannel;
  table.Add({
      {"subscribe", With<&PubSub::Subscribe<kChannel>>(*this), -2, kListens | kAllAreChannels,
       acl::kImplied, kNoKeys, "channel [channel ...]", "Listens to channels."},
      {"psubscribe", With<&PubSub::Subscribe<kPattern>>(*this), -2, kListens | kAllArePatterns,
       acl::kImplied, kNoKeys, "pattern [pattern ...]",
       "Listens to the channels that match patterns."},
      {"ssubscribe", With<&PubSub::Subscribe<kShard>>(*this), -2, kListens | kAllAreChannels,
       acl::kImplied, AllKeys(key::kNotKey), "shardchannel [shardchannel ...]",
       "Listens to channels of this shard."},
      {"unsubscribe", With<&PubSub::Unsubscribe<kChannel>>(*this), -1, kListens, acl::kImplied,
       kNoKeys, "[channel [channel ...]]", "Stops listening to some channels, or to all."},
      {"punsubscribe", With<&PubSub::Unsubscribe<kPattern>>(*this), -1, kListens, acl::kImplied,
       kNoKeys, "[pattern [pattern ...]]", "Stops listening to some patterns, or to all."},
      {"sunsubscribe", With<&PubSub::Unsubscribe<kShard>>(*this), -1, kListens, acl::kImplied,
       AllKeys(key::kNotKey), "[shardchannel [shardchannel ...]]",
       "Stops listening to some channels of this shard, or to all."},
      {"publish", With<&PubSub::Publish>(*this), 3, kSends, acl::kImplied, kNoKeys,
       "channel message", "Sends a message to a channel's listeners, on every node."},
      {"spublish", With<&PubSub::PublishToShard>(*this), 3, kSends, acl::kImplied,
       OneKey(key::kNotKey), "shardchannel message",
       "Sends a message to the listeners of a channel of this shard."},
      Container("pubsub", "Shows who listens to what on this node."),
      {"pubsub|channels", With<&PubSub::ListTopics<kChannel>>(*this), -2, kAsks, acl::kImplied,
       kNoKeys, "[pattern]", "Names the channels that have listeners."},
      {"pubsub|shardchannels", With<&PubSub::ListTopics<kShard>>(*this), -2, kAsks, acl::kImplied,
       kNoKeys, "[pattern]", "Names the shard channels that have listeners."},
      {"pubsub|numsub", With<&PubSub::CountSubscribers<kChannel>>(*this), -2, kAsks, acl::kImplied,
       kNoKeys, "[channel [channel ...]]", "Counts the listeners of channels."},
      {"pubsub|shardnumsub", With<&PubSub::CountSubscribers<kShard>>(*this), -2, kAsks,
       acl::kImplied, kNoKeys, "[shardchannel [shardchannel ...]]",
       "Counts the listeners of shard channels."},
      {"pubsub|numpat", With<&PubSub::CountPatterns>(*this), 2, kAsks, acl::kImplied, kNoKeys, "",
       "Counts the patterns that have listeners."},
      Help("pubsub|help"),
  });
}

}  // namespace shoal
