#include "tests/sim/cluster/modelled_carriers.h"

#include "node/cluster/migration/strays.h"

namespace shoal::test {

std::optional<cluster::ExportCarrier::Batch> ModelledExports::ChooseBatch(const cluster::Job& job) {
  constexpr size_t kOccupiedInBatch = 2;
  Batch batch;
  size_t occupied = 0;
  job.Left().ForEach([&](Slot slot) {
    if (data_.occupied().Contains(slot)) ++occupied;
    if (occupied <= kOccupiedInBatch) batch.slots.Add(slot);
  });
  return batch;
}

void ModelledExports::Begin(const cluster::Job& /*job*/, const SlotSet& slots,
                            const cluster::NodeAddress& target, const std::string& ticket) {
  Stream& begun = stream.emplace(slots, net::Endpoint{target.ip, target.port}, ticket);
  (slots & data_.occupied()).ForEach([&](Slot slot) {
    for (const uint32_t key : data_.KeysIn(slot))
      begun.items.emplace_back(ModelledData::Write{key, slot});
  });
}

void ModelledExports::Send(cluster::Mark mark) {
  SHOAL_CHECK(stream && !stream->has_ended);
  stream->items.emplace_back(mark);
  stream->has_ended = mark.is_last;
}

void ModelledExports::OnWrite(ModelledData::Write write) {
  if (stream && !stream->has_ended && stream->slots.Contains(write.slot))
    stream->items.emplace_back(write);
}

std::string ModelledImports::Begin(cluster::TransferId id) {
  standings_[TicketOf(id)] = {};
  return TicketOf(id);
}

bool ModelledImports::Take(const std::string& ticket, const StreamItem& item) {
  const auto standing = standings_.find(ticket);
  if (standing == standings_.end()) return false;
  if (const auto* mark = std::get_if<cluster::Mark>(&item)) {
    standing->second = {.mark = *mark, .offset = std::ssize(data_.writes())};
  } else {
    data_.Add(std::get<ModelledData::Write>(item));
  }
  return true;
}

void ModelledImports::EmptyOneSlot(const cluster::Membership& membership) {
  if (discarded_.empty()) return;
  discarded_ = membership.is_primary() ? discarded_ & HiddenSlots(membership) : SlotSet();
  if (const std::optional<Slot> slot = discarded_.First()) {
    data_.Add({ModelledData::Write::kEmptying, *slot});
    discarded_.Remove(*slot);
  }
}

}  // namespace shoal::test
