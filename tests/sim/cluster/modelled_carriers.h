// How a simulated node's slots travel. The simulation takes items from the one's stream to the
// other.
#pragma once

#include <deque>
#include <functional>
#include <map>
#include <variant>

#include "node/cluster/migration/carrier.h"
#include "tests/sim/cluster/modelled_data.h"

namespace shoal::test {

using StreamItem = std::variant<ModelledData::Write, cluster::Mark>;

class ModelledExports final : public cluster::ExportCarrier {
 public:
  struct Stream {
    SlotSet slots;
    net::Endpoint target;
    std::string ticket;
    std::deque<StreamItem> items;
    uint64_t delivered = 0;
    bool has_ended = false;
    Status status;
  };

  // It is not used before the first call.
  explicit ModelledExports(const ModelledData& data) : data_(data) {}

  std::optional<Batch> ChooseBatch(const cluster::Job& job) override;
  void Begin(const cluster::Job& job, const SlotSet& slots, const cluster::NodeAddress& target,
             const std::string& ticket) override;
  void Send(cluster::Mark mark) override;
  Status status() const override { return stream ? stream->status : Status(); }
  std::optional<uint64_t> sent_bytes() const override { return stream ? stream->delivered : 0; }
  void End() override { stream.reset(); }

  void OnWrite(ModelledData::Write write);

  std::optional<Stream> stream;

 private:
  const ModelledData& data_;
};

class ModelledImports final : public cluster::ImportCarrier {
 public:
  using FindOffset = std::function<std::optional<int64_t>(const cluster::NodeId& replica)>;

  ModelledImports(ModelledData& data, FindOffset find_offset)
      : data_(data), find_offset_(std::move(find_offset)) {}

  Status CheckRoom(uint64_t /*bytes*/) const override { return {}; }
  std::string Begin(cluster::TransferId id) override;
  Standing StandingOf(cluster::TransferId id) const override { return standings_.at(TicketOf(id)); }
  void End(cluster::TransferId id) override { standings_.erase(TicketOf(id)); }
  std::optional<int64_t> OffsetOf(const cluster::NodeId& replica) const override {
    return find_offset_(replica);
  }
  SlotSet Occupied(const SlotSet& slots) const override {
    return slots & (data_.occupied() | discarded_);
  }
  void Discard(const SlotSet& slots) override {
    discarded_ = discarded_ | (slots & data_.occupied());
  }

  // Tells whether the ticket is good.
  bool Take(const std::string& ticket, const StreamItem& item);
  // Those that are to be discarded, of the ones that are still another shard's.
  void EmptyOneSlot(const cluster::Membership& membership);

 private:
  static std::string TicketOf(cluster::TransferId id) {
    return std::to_string(static_cast<uint64_t>(id));
  }

  ModelledData& data_;
  FindOffset find_offset_;
  std::map<std::string, Standing> standings_;
  SlotSet discarded_;
};

}  // namespace shoal::test
