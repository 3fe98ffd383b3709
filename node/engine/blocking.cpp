#include "node/engine/blocking.h"

#include <algorithm>

namespace shoal {
namespace {

// Any longer is for ever, and would overflow the clock.
constexpr Milliseconds kLongestTimeout = std::chrono::years(100);

}  // namespace

Blocking::Blocking(Keyspace& keyspace, Clients& clients, const Clock& clock)
    : keyspace_(keyspace), clients_(clients), clock_(clock) {
  keyspace.changes().Subscribe(*this);
  clients.OnSessionEnd([this](const Client& client) { Forget(client); });
}

void Blocking::Block(Client& client, resp::Arguments request, Blockage blockage) {
  if (blockage.retry.empty()) blockage.retry.assign(request.begin(), request.end());
  const Turn turn = turn_of_[client.id] = ++last_turn_;
  Waiter& waiter = waiters_[turn] = {&client,
                                     std::move(blockage.retry),
                                     {},
                                     blockage.type,
                                     blockage.minds_removal,
                                     std::move(blockage.has_nothing),
                                     std::move(blockage.conclude)};
  if (blockage.is_over) conditions_[client.id] = std::move(blockage.is_over);
  for (const std::string_view name : blockage.keys) waiter.keys.emplace(name);
  size_t& footprint = client.session.footprint.blockage;
  for (const std::string_view word : request) footprint += sizeof(std::string) + word.size();
  for (const std::string& name : waiter.keys) {
    footprint += Client::Footprint::Of(name);
    Queue& queue = queues_.At(client.session.database, name);
    queue.turns.insert(turn);
    if (waiter.minds_removal) ++queue.minding_removal;
  }
  if (blockage.timeout > Milliseconds(0)) {
    waiter.deadline = clock_.Steady() + std::min(blockage.timeout, kLongestTimeout);
    deadlines_.emplace(*waiter.deadline, client.id);
  }
  client.state = Client::State::kBlocked;
}

bool Blocking::Unblock(ClientId id, std::string_view error) {
  if (!turn_of_.contains(id)) return false;
  Client& client = *clients_.Find(id);
  const auto conclude = waiters_.at(turn_of_.at(id)).conclude;
  Forget(client);
  client.Resume([&](resp::ReplyWriter& reply) {
    if (!error.empty()) return reply.Error(error);
    conclude ? conclude(reply) : reply.NullArray();
  });
  return true;
}

void Blocking::DismissAll(std::string_view error) {
  while (!waiters_.empty()) {
    Client& client = *waiters_.begin()->second.client;
    Unblock(client.id, error);
    if (!client.is_closing()) client.state = Client::State::kLeaving;
  }
}

void Blocking::EndRefusedWaits(FunctionRef<Status(const Client&, resp::Arguments)> check) {
  for (auto next = waiters_.begin(); next != waiters_.end();) {
    const Waiter& waiter = (next++)->second;
    const Status checked = check(*waiter.client, std::vector<std::string_view>(
                                                     waiter.request.begin(), waiter.request.end()));
    if (!checked) Unblock(waiter.client->id, checked.error().message);
  }
}

void Blocking::ServeReadyKeys(Retry retry) {
  // Serving one key, by BLMOVE, can make another ready.
  for (; !ready_.empty(); ready_.pop_front()) {
    Serve(ready_.front().first, ready_.front().second, retry);
  }
}

void Blocking::EndSatisfiedWaits() {
  for (auto next = conditions_.begin(); next != conditions_.end();) {
    const auto& [id, is_over] = *next++;
    if (is_over()) Unblock(id);
  }
}

std::optional<SteadyTime> Blocking::EndOverdueWaits() {
  while (!deadlines_.empty()) {
    const auto [deadline, id] = *deadlines_.begin();
    if (deadline > clock_.Steady()) return deadline;
    Unblock(id);
  }
  return std::nullopt;
}

void Blocking::AfterChange(DatabaseIndex database, const Key& key, const Event& event) {
  if (queues_.empty() || event.kind == Event::Kind::kRemark) return;
  // What a consumer reads or acknowledges is no news to the others.
  if (event.kind == Event::Kind::kBookkeeping && event.name.empty()) return;
  if (Queue* queue = queues_.Find(database, key.name)) MarkReady(database, key.name, *queue);
}

void Blocking::AfterSwap(DatabaseIndex first, DatabaseIndex second) {
  MarkAllReady(first);
  MarkAllReady(second);
}

void Blocking::MarkReady(DatabaseIndex database, std::string_view name, Queue& queue) {
  if (!std::exchange(queue.is_ready, true)) ready_.emplace_back(database, name);
}

void Blocking::MarkAllReady(DatabaseIndex database) {
  queues_.ForEachIn(
      database, [&](const std::string& name, Queue& queue) { MarkReady(database, name, queue); });
}

void Blocking::Serve(DatabaseIndex database, const std::string& name, Retry retry) {
  const Key key = keyspace_[database].Locate(name);
  Queue* queue = queues_.Find(database, name);
  if (queue != nullptr) queue->is_ready = false;

  for (Turn turn = 0; queue != nullptr; queue = queues_.Find(database, name)) {
    const Entry* entry = keyspace_[database].Peek(key);
    const auto next = queue->turns.upper_bound(turn);
    if (next == queue->turns.end() || (entry == nullptr && queue->minding_removal == 0)) return;
    turn = *next;

    const Waiter& waiter = waiters_.at(turn);
    Client& client = *waiter.client;
    // A client that has just gone would take an element with it.
    if (!waiter.Wants(entry) || client.is_closing() || client.link.HasHungUp()) continue;
    if (retry(client,
              std::vector<std::string_view>(waiter.request.begin(), waiter.request.end()))) {
      Forget(client);
      client.Resume([](resp::ReplyWriter& /*reply*/) {});
    }
  }
}

void Blocking::Forget(const Client& client) {
  const auto turn = turn_of_.extract(client.id);
  if (!turn) return;
  const Waiter waiter = std::move(waiters_.extract(turn.mapped()).mapped());
  waiter.client->session.footprint.blockage = 0;
  conditions_.erase(client.id);
  if (waiter.deadline) deadlines_.erase({*waiter.deadline, client.id});
  for (const std::string& name : waiter.keys) {
    Queue& queue = *queues_.Find(client.session.database, name);
    queue.turns.erase(turn.mapped());
    if (waiter.minds_removal) --queue.minding_removal;
    if (queue.turns.empty()) queues_.Erase(client.session.database, name);
  }
}

}  // namespace shoal
