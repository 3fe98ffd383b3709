// One cluster Member, whose peers say whatever they are told to. Left alone they take its links and
// answer its pings. The cluster has six nodes: node N is in shard N modulo 3, and the first three
// are the primaries. Node 6 is a stranger.
#pragma once

#include <map>
#include <set>

#include "node/cluster/member.h"
#include "tests/fuzz/target.h"

namespace shoal::fuzz {

class StagedMember final : private cluster::ExportCarrier, private cluster::ImportCarrier {
 public:
  static constexpr size_t kNodeCount = 7;

  enum class Way : uint8_t {
    kInbound,   // The open link that the peer has dialled.
    kOutbound,  // The open link that the member has dialled.
    kAccepted,  // A link that has yet to say who it is.
    kMeeting,   // One that the member has dialled for a MEET.
  };

  // As the node knows it at first.
  static cluster::Topology TopologyOf(size_t node);

  explicit StagedMember(size_t node);

  void Receive(size_t peer, Way way, std::string_view frame);
  void Tick();
  // From its state file.
  void Restart();
  // What an operator or the node's data would do.
  void Act(FunctionRef<void(cluster::Member&)> act);

  // The first promise that it has broken: it can read all that it stores and sends.
  const Status& verdict() const { return verdict_; }
  // Of its latest transfer or inquiry, which is random.
  uint64_t last_question() const { return last_question_; }

  uint64_t silent_peers = 0;  // A bit for each.
  cluster::DataStanding data{.is_ready = true, .is_in_step = true};
  SlotSet occupied;

 private:
  using Route = std::pair<size_t, Way>;

  void Step(FunctionRef<void(cluster::Gossip&)> event);
  void Carry(const cluster::Outbox& outbox);
  void Answer(cluster::LinkId link, const std::string& frame);
  void Open(size_t peer, Way way);
  void Settle();

  std::optional<Batch> ChooseBatch(const cluster::Job& job) override { return Batch{job.Left()}; }
  void Begin(const cluster::Job& /*job*/, const SlotSet& /*slots*/,
             const cluster::NodeAddress& /*target*/, const std::string& /*ticket*/) override {}
  void Send(cluster::Mark /*mark*/) override {}
  Status status() const override { return {}; }
  std::optional<uint64_t> sent_bytes() const override { return 0; }
  void End() override {}

  Status CheckRoom(uint64_t /*bytes*/) const override { return {}; }
  std::string Begin(cluster::TransferId /*id*/) override { return "ticket"; }
  Standing StandingOf(cluster::TransferId /*id*/) const override { return {.mark = {1, true}}; }
  void End(cluster::TransferId /*id*/) override {}
  std::optional<int64_t> OffsetOf(const cluster::NodeId& /*replica*/) const override { return 0; }
  SlotSet Occupied(const SlotSet& slots) const override { return slots & occupied; }
  void Discard(const SlotSet& slots) override { occupied = occupied - slots; }

  size_t node_;
  cluster::ClusterSettings settings_;
  cluster::SavedState saved_;
  std::unique_ptr<cluster::Member> member_;
  SteadyTime now_;
  std::map<Route, cluster::LinkId> routes_;
  std::set<cluster::LinkId> links_;
  std::vector<std::function<void(cluster::Gossip&)>> due_;
  uint64_t last_question_ = 0;
  Status verdict_;
};

}  // namespace shoal::fuzz
