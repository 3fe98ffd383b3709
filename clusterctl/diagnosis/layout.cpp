#include "clusterctl/diagnosis/layout.h"

#include <algorithm>
#include <map>
#include <tuple>

namespace shoal::ctl {
namespace {

Node NodeOfMember(const admin::Member& member, const Target& target, const Observation* own_word) {
  Node node{.id = member.id(),
            .target = target,
            .bus = {member.ip(), static_cast<uint16_t>(member.bus_port())},
            .host_name = member.host_name(),
            .zone = member.zone(),
            .answers = own_word != nullptr,
            .migrate_port = member.migrate_port()};
  if (own_word == nullptr) return node;
  if (node.bus.host.empty()) node.bus.host = own_word->ip;
  node.is_linked = own_word->is_linked();
  node.keys = own_word->status.keys();
  node.offset = own_word->status.offset();
  node.used_memory = own_word->status.used_memory();
  node.max_memory = own_word->status.max_memory();
  return node;
}

void AnticipateJobs(const std::vector<admin::Migration>& jobs,
                    std::map<std::string, Shard>& shards) {
  for (const admin::Migration& job : jobs) {
    const auto source = shards.find(job.source_shard_id());
    const auto target = shards.find(job.target_shard_id());
    if (!IsRunning(job) || source == shards.end() || target == shards.end()) continue;
    const SlotSet leaving = ToSlotSet(job.slots()) & source->second.slots;
    source->second.slots = source->second.slots & ~leaving;
    target->second.slots = target->second.slots | leaving;
  }
}

bool HasAddress(const Node& node, const net::Endpoint& address) {
  return node.target.address.port == address.port &&
         (node.target.address.host == net::NormalizeIp(address.host).value_or(address.host) ||
          EqualsIgnoringCase(node.host_name, address.host));
}

}  // namespace

const Shard* Layout::FindShard(std::string_view shard_id) const {
  const auto found = std::ranges::find(shards, shard_id, &Shard::id);
  return found == shards.end() ? nullptr : &*found;
}

const Shard* Layout::ShardOf(std::string_view node_id) const {
  for (const Shard& shard : shards) {
    if (std::ranges::count(shard.nodes, node_id, &Node::id) > 0) return &shard;
  }
  return nullptr;
}

const Node* Layout::FindNode(std::string_view node_id) const {
  const Shard* shard = ShardOf(node_id);
  return shard == nullptr ? nullptr : &*std::ranges::find(shard->nodes, node_id, &Node::id);
}

std::string Layout::NameOfShard(const std::string& shard_id) const {
  const Shard* shard = FindShard(shard_id);
  return shard != nullptr ? shard->primary().name() : "shard " + Printable(shard_id);
}

Outcome<const Node*> Layout::Identify(std::string_view name) const {
  const Outcome<Target> target = ParseTarget(name);
  const std::string prefix = LowerCase(name);
  std::vector<const Node*> matches;
  std::vector<std::string> candidates;
  for (const Shard& shard : shards) {
    for (const Node& node : shard.nodes) {
      if (node.id == prefix) return &node;
      const bool fits = target ? HasAddress(node, target->address)
                               : !prefix.empty() && node.id.starts_with(prefix);
      if (!fits) continue;
      matches.push_back(&node);
      candidates.push_back(fmt::format("{} ({})", Printable(node.id), node.name()));
    }
  }
  if (matches.size() == 1) return matches.front();
  if (matches.empty()) {
    return FailWith(ExitCode::kRefused,
                    "no node of the cluster has {} as its address, or as the start of its id",
                    Quoted(name));
  }
  return FailWith(ExitCode::kUsage, "{} fits {} nodes; name one by its id: {}", Quoted(name),
                  matches.size(), ListNames(candidates));
}

std::vector<Node> Layout::AllNodes() const {
  std::vector<Node> nodes;
  for (const Shard& shard : shards)
    nodes.insert(nodes.end(), shard.nodes.begin(), shard.nodes.end());
  return nodes;
}

SlotSet Layout::Uncovered() const {
  SlotSet covered;
  for (const Shard& shard : shards) covered = covered | shard.slots;
  return ~covered;
}

SlotSet Layout::Moving() const {
  SlotSet slots;
  for (const admin::Migration& job : jobs) {
    if (IsRunning(job)) slots = slots | ToSlotSet(job.slots());
  }
  return slots;
}

SlotSet Layout::Open() const {
  SlotSet slots;
  for (const Shard& shard : shards) {
    for (const admin::OpenSlot& open : shard.open_slots) slots.Add(Slot::Wrapping(open.slot()));
  }
  return slots;
}

std::string Layout::Shape() const {
  std::string shape;
  for (const Shard& shard : shards) {
    shape += fmt::format("\n{} {} {}", shard.id, shard.has_primary, shard.slots.ToString());
    for (const Node& node : shard.nodes)
      shape += fmt::format(" {} {} {}", node.id, node.name(), node.works());
    for (const admin::OpenSlot& open : shard.open_slots)
      shape +=
          fmt::format(" {} {} {}", open.slot(), static_cast<int>(open.state()), open.shard_id());
  }
  return shape;
}

Layout LayOut(const Evidence& evidence) {
  std::map<std::string, Shard> by_id;
  for (const auto& [id, known] : evidence.nodes) {
    const admin::Member& member = *known.member;
    Shard& shard =
        by_id.try_emplace(member.shard_id(), Shard{.id = member.shard_id(), .has_primary = false})
            .first->second;
    Node node = NodeOfMember(member, known.observed->target, known.own_word);
    node.is_failing = known.is_failing();
    shard.nodes.insert(member.primary() ? shard.nodes.begin() : shard.nodes.end(), std::move(node));
    if (!member.primary()) continue;
    shard.has_primary = true;
    shard.slots = ToSlotSet(member.slots());
    if (known.own_word == nullptr) continue;
    for (const admin::OpenSlot& open : known.own_word->view().open_slots()) {
      // A node takes a moment to drop the mark of a slot that has become its own.
      if (open.state() == admin::OpenSlot::MIGRATING ||
          !shard.slots.Contains(Slot::Wrapping(open.slot())))
        shard.open_slots.push_back(open);
    }
  }
  AnticipateJobs(evidence.jobs, by_id);

  std::multimap<std::pair<size_t, std::string>, Shard*> ranked;
  for (auto& [id, shard] : by_id) {
    const std::optional<Slot> first = shard.slots.First();
    ranked.emplace(std::pair(first ? first->number() : kSlotCount, shard.primary().name()), &shard);
  }
  Layout layout{.cluster_id = evidence.reference->view().cluster_id(), .jobs = evidence.jobs};
  for (const auto& [rank, shard] : ranked) layout.shards.push_back(std::move(*shard));
  return layout;
}

Node ToNode(const Observation& observation) {
  return NodeOfMember(observation.self(), observation.target, &observation);
}

Job DescribeJob(const Layout& layout, const admin::Migration& migration) {
  Job job;
  *job.mutable_migration() = migration;
  job.set_source(layout.NameOfShard(migration.source_shard_id()));
  job.set_target(layout.NameOfShard(migration.target_shard_id()));
  job.set_slot_count(static_cast<uint32_t>(ToSlotSet(migration.slots()).size()));
  job.set_moved_count(static_cast<uint32_t>(ToSlotSet(migration.moved()).size()));
  return job;
}

}  // namespace shoal::ctl
