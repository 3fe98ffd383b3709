#include "node/values/consumer_group.h"

namespace shoal {

void Consumer::VisitPending(StreamId first, PendingVisitor visit) const {
  const auto* leaf = pending.AtOrAfter(first.key());
  while (leaf != nullptr && visit(StreamId::FromKey(leaf->key), *leaf->value))
    leaf = pending.After(leaf->key);
}

void ConsumerGroup::VisitPending(StreamId first, PendingVisitor visit) const {
  const auto* leaf = pending_.AtOrAfter(first.key());
  while (leaf != nullptr && visit(StreamId::FromKey(leaf->key), leaf->value))
    leaf = pending_.After(leaf->key);
}

ConsumerGroup ConsumerGroup::Clone() const {
  ConsumerGroup copy;
  copy.last_delivered = last_delivered;
  copy.entries_read = entries_read;
  for (const auto& [name, consumer] : consumers_) {
    Consumer& twin = copy.AddConsumer(name, consumer.seen_at);
    twin.served_at = consumer.served_at;
    consumer.VisitPending({}, [&](StreamId id, const Pending& pending) {
      copy.Assign(id, twin) = {&twin, pending.delivered_at, pending.deliveries};
      return true;
    });
  }
  return copy;
}

Consumer* ConsumerGroup::FindConsumer(std::string_view name) {
  const auto found = consumers_.find(name);
  return found == consumers_.end() ? nullptr : &found->second;
}

Consumer& ConsumerGroup::AddConsumer(std::string_view name, WallTime now) {
  auto& [key, consumer] = *consumers_.try_emplace(std::string(name)).first;
  consumer.name = key;
  consumer.seen_at = now;
  return consumer;
}

void ConsumerGroup::RemoveConsumer(Consumer& consumer) {
  while (const auto* leaf = consumer.pending.First()) Acknowledge(StreamId::FromKey(leaf->key));
  consumers_.erase(consumers_.find(consumer.name));
}

Pending& ConsumerGroup::Assign(StreamId id, Consumer& consumer) {
  auto* leaf = pending_.Find(id.key());
  Pending& pending = leaf != nullptr ? leaf->value : pending_.Insert(id.key(), {}).value;
  if (pending.owner == &consumer) return pending;
  if (pending.owner != nullptr) pending.owner->pending.Erase(id.key());
  pending.owner = &consumer;
  consumer.pending.Insert(id.key(), &pending);
  return pending;
}

bool ConsumerGroup::Acknowledge(StreamId id) {
  const auto* leaf = pending_.Find(id.key());
  if (leaf == nullptr) return false;
  leaf->value.owner->pending.Erase(id.key());
  pending_.Erase(id.key());
  return true;
}

}  // namespace shoal
