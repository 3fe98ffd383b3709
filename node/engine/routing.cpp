#include "node/engine/routing.h"

namespace shoal {
namespace {

void Include(std::optional<SlotRouter::Keys>& all, const SlotRouter::Keys& more) {
  if (!all) all = more;
  all->in_one_slot = all->in_one_slot && more.in_one_slot && all->first_slot == more.first_slot;
  all->written = all->written || more.written;
  all->are_channels = all->are_channels && more.are_channels;
  all->need_primary = all->need_primary || more.need_primary;
}

std::optional<SlotRouter::Keys> KeysOf(const Client& client, const Request& request) {
  const Command& command = *request.command;
  const bool is_write = request.flags.HasAny(flag::kWrite);
  std::optional<SlotRouter::Keys> keys;
  command.ForEachKey(request.arguments, [&](size_t position, const KeySpec& spec) {
    const std::string_view name = request.arguments[position];
    const bool is_located = name.data() == request.first_key.name.data();
    const bool is_channel = spec.flags.HasAny(key::kNotKey);
    Include(keys, {.first_slot = is_located ? request.first_key.slot : Slot::OfKey(name),
                   .written = is_write,
                   .are_channels = is_channel,
                   .need_primary = is_channel ? command.writes()
                                              : is_write || !client.session.accepts_replica});
  });
  if (!keys) return keys;
  keys->is_asking = client.session.is_asking || command.flags.HasAny(flag::kAsking);
  keys->uses_tls = client.uses_tls;
  keys->are_under_way = request.follows_write;
  keys->are_moved = command.flags.HasAny(flag::kMovesKeys);
  return keys;
}

class RollCall {
 public:
  RollCall(const Database& database, WallTime now) : database_(database), now_(now) {}

  void Add(const Command& command, resp::Arguments arguments) {
    command.ForEachKey(arguments, [&](size_t position, const KeySpec& spec) {
      if (spec.flags.HasAny(key::kNotKey)) return;
      const std::string_view name = arguments[position];
      const Entry* entry = database_.store().Find(database_.Locate(name));
      (entry != nullptr && !entry->ExpiredAt(now_) ? presence.some_are_here
                                                   : presence.some_are_missing) = true;
      if (!first_) first_ = name;
      if (first_ != name) presence.are_several = true;
    });
  }

  SlotRouter::Presence presence;

 private:
  const Database& database_;
  WallTime now_;
  std::optional<std::string_view> first_;
};

// Of a length or a count in RESP, with its marker and its line end.
size_t HeadingSize(size_t number) {
  size_t size = 4;
  for (; number >= 10; number /= 10) ++size;
  return size;
}

}  // namespace

Status Routing::Admit(Client& client, const Request& request, WallTime now) {
  std::optional<SlotRouter::Keys> keys = KeysOf(client, request);
  if (!keys) return {};
  if (router_.IsOpen(keys->first_slot)) {
    RollCall roll(keyspace_[0], now);
    roll.Add(*request.command, request.arguments);
    keys->presence = roll.presence;
  }
  if (Status routed = router_.Admit(*keys); !routed) return routed;
  slot_ = keys->first_slot;
  if (client.session.transaction) Include(client.session.transaction->keys, *keys);
  return {};
}

Status Routing::Admit(const Client& client, const Transaction& transaction, WallTime now) {
  if (!transaction.keys) return {};
  SlotRouter::Keys keys = *transaction.keys;
  keys.is_asking = client.session.is_asking;
  keys.are_moved = false;
  if (router_.IsOpen(keys.first_slot)) {
    RollCall roll(keyspace_[0], now);
    for (const auto& [command, flags, words] : transaction.commands)
      roll.Add(*command, std::vector<std::string_view>(words.begin(), words.end()));
    keys.presence = roll.presence;
  }
  if (Status routed = router_.Admit(keys); !routed) return routed;
  slot_ = keys.first_slot;
  return {};
}

Status Routing::AdmitBlocked(const Client& client, const Request& request) const {
  std::optional<SlotRouter::Keys> keys = KeysOf(client, request);
  if (!keys) return {};
  keys->is_asking = true;
  return router_.Admit(*keys);
}

void Routing::CountRequest(resp::Arguments arguments, Microseconds time, uint64_t reply_size) {
  if (!slot_) return;
  SlotTraffic& traffic = traffic_[slot_->number()];
  ++traffic.requests;
  traffic.time += time;
  traffic.bytes_in += HeadingSize(arguments.size());
  for (const std::string_view word : arguments)
    traffic.bytes_in += HeadingSize(word.size()) + word.size() + 2;
  traffic.bytes_out += reply_size;
}

void Routing::ResetTraffic(const SlotSet& slots) {
  slots.ForEach([&](Slot slot) { traffic_[slot.number()] = {}; });
}

}  // namespace shoal
