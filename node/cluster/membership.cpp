#include "node/cluster/membership.h"

#include <algorithm>
#include <utility>

#include "common/net/address.h"

namespace shoal::cluster {
namespace {

void SetIp(NodeRecord& record, const std::string& ip) {
  if (record.address.ip == ip) return;
  record.address.ip = ip;
  record.revision = Raised(record.revision);
}

template <typename Map>
bool FitsTogether(const Map& ours, const Map& theirs) {
  const size_t unknown =
      std::ranges::count_if(theirs, [&](const auto& entry) { return !ours.contains(entry.first); });
  return ours.size() + unknown <= kNodeLimit;
}

Error Forgotten(const NodeId& node) {
  return Fail("node {} has been forgotten; it can meet the cluster again after CLUSTER RESET",
              node.ToString());
}

}  // namespace

Membership::Membership(SavedState saved, NodeAddress address)
    : myself_(saved.myself),
      current_(saved.topology),
      votes_(std::move(saved.votes)),
      stored_(std::move(saved.topology)),
      stored_digest_(DigestOf(stored_)) {
  Announce(std::move(address));
}

const Roster& Membership::roster() const {
  if (!roster_) roster_.emplace(current_, myself_);
  return *roster_;
}

void Membership::Announce(NodeAddress address) {
  address_ = std::move(address);
  if (own_record().address != AddressToAnnounce(own_record())) Edit([](Topology& /*next*/) {});
}

void Membership::MoveTo(const std::string& ip) {
  Edit([&](Topology& next) { SetIp(next.nodes.at(myself_), ip); });
}

Status Membership::AddSlots(const SlotSet& slots) {
  if (!is_primary()) return Error("Only a master can be given slots.");
  if (const auto busy = (slots & current_.AssignedSlots()).First()) {
    return Fail("Slot {} is already busy", busy->number());
  }
  Claim(slots, own_shard());
  return {};
}

Status Membership::DeleteSlots(const SlotSet& slots) {
  if (const auto unassigned = (slots & ~current_.AssignedSlots()).First()) {
    return Fail("Slot {} is already unassigned", unassigned->number());
  }
  Claim(slots, std::nullopt);
  return {};
}

Status Membership::Replicate(const NodeId& primary, bool is_empty) {
  if (!current_.nodes.contains(primary)) return Fail("Unknown node {}", primary.ToString());
  if (primary == myself_) return Error("Can't replicate myself");
  if (!current_.IsPrimary(primary)) return Error("I can only replicate a master, not a replica.");
  if (is_primary() && (roster().has_seat || !is_empty))
    return Error("To set a master the node must be empty and without assigned slots.");
  MoveToShard(current_.nodes.at(primary).shard);
  return {};
}

Status Membership::Forget(const NodeId& node) {
  const auto found = current_.nodes.find(node);
  if (found == current_.nodes.end())
    return current_.forgotten.contains(node) ? Status() : Fail("Unknown node {}", node.ToString());
  if (node == myself_) return Error("I tried hard but I can't forget myself...");
  if (node == leadership().primary) return Error("Can't forget my master!");
  if (current_.forgotten.size() >= kNodeLimit && !current_.forgotten.contains(node))
    return Fail("a cluster can forget at most {} nodes", kNodeLimit);
  Edit([&](Topology& next) { next.forgotten[node] = found->second.incarnation; });
  return {};
}

Status Membership::SetFirstTerm(Epoch term) {
  if (!current_.is_lone()) {
    return Error(
        "The user can assign a config epoch only when the node does not know any other node.");
  }
  if (leadership().term != Epoch()) return Error("Node config epoch is already non-zero");
  Edit([&](Topology& next) { next.shards.at(own_shard()).term = term; });
  return {};
}

bool Membership::RenewClaims() {
  const Epoch highest = current_.HighestEpoch();
  const auto by_shard = current_.SlotsByShard();
  const bool is_highest = std::ranges::all_of(by_shard, [&](const auto& shard) {
    return (shard.second.epoch == highest) == (shard.first == own_shard());
  });
  // Only a primary knows which slots it has released.
  const SlotSet kept =
      current_.slots.OwnedBy(own_shard()) - ledger().PendingIn(current_.slots).Owned();
  if (is_highest || kept.empty() || !is_primary()) return false;
  Claim(kept, own_shard());
  return true;
}

void Membership::Reset(const ClusterId& cluster, const NodeId& node, const ShardId& shard) {
  const NodeRecord before = own_record();
  myself_ = node;
  current_ = Topology::OfLoneNode(cluster, node, shard, before.address);
  current_.nodes.at(node).incarnation = Raised(before.incarnation);
  votes_.clear();
  news_.reset();
  stored_news_.reset();
  NoteChange(Topology::Change::kAny);
  reset_revision_ = revision_;
}

void Membership::Vote(const ShardId& shard, const Ballot& ballot) {
  if (std::exchange(votes_[shard], ballot) != ballot) ++revision_;
}

void Membership::Lead(Epoch term) {
  ShardRecord record{term, myself_, leadership().regent.value_or(leadership().primary), ledger()};
  if (record.regent == myself_) record.regent.reset();
  Edit([&](Topology& next) { next.shards.at(own_shard()) = record; });
}

void Membership::EndRegency() {
  Edit([&](Topology& next) { next.shards.at(own_shard()).regent.reset(); });
}

void Membership::MoveToShard(const ShardId& shard) {
  if (shard == own_shard()) return;
  Edit([&](Topology& next) {
    NodeRecord& own = next.nodes.at(myself_);
    own.shard = shard;
    own.revision = Raised(own.revision);
  });
}

void Membership::EditLedger(FunctionRef<void(Ledger&)> edit) {
  SHOAL_CHECK(is_primary());
  Edit([&](Topology& next) {
    Ledger& edited = next.shards.at(own_shard()).ledger;
    edit(edited);
    if (edited != ledger()) edited.revision = Raised(edited.revision);
  });
}

void Membership::Assign(const SlotSet& slots, const SlotClaim& claim) {
  Edit([&](Topology& next) { next.slots.Assign(slots, claim); });
}

Status Membership::Learn(const Topology& theirs, Topology::Extent extent) {
  if (Status mergeable = CheckMergeable(theirs); !mergeable) return mergeable;
  NoteChange(current_.Merge(theirs, extent));
  Announce(address_);
  return {};
}

Status Membership::CheckAdmissible(const Topology& theirs, const NodeId& sender) const {
  if (is_resetting()) return Fail("the node has yet to store its reset");
  if (sender == myself_)
    return Fail("both ends have one id: the same node, or a copied state file");
  if (!theirs.nodes.contains(sender)) return Fail("the sender is not in its own topology");
  if (current_.HasForgotten(sender, theirs.nodes.at(sender).incarnation)) return Forgotten(sender);
  const Status mergeable = CheckMergeable(theirs);
  return mergeable ? current_.CheckJoinable(theirs) : mergeable;
}

Status Membership::Admit(const Topology& theirs, const Introduction& introduction) {
  const NodeId& sender = introduction.sender;
  if (Status admissible = CheckAdmissible(theirs, sender); !admissible) return admissible;

  const bool are_acquainted = theirs.cluster_id == current_.cluster_id ||
                              current_.nodes.contains(sender) || theirs.nodes.contains(myself_);
  // A neighbour that dials loopback must not take the node away from the other hosts.
  const bool would_hide = net::IsLoopback(introduction.dialled_ip) && !own_ip().empty() &&
                          !net::IsLoopback(own_ip()) && !has_moved();
  Edit([&](Topology& next) {
    are_acquainted ? void(next.Merge(theirs)) : next.Join(theirs);
    NodeRecord& record = next.nodes.at(sender);
    if (record.address.ip.empty() || introduction.sender_has_moved)
      SetIp(record, introduction.sender_ip);
    if (address_.ip.empty() && !would_hide) SetIp(next.nodes.at(myself_), introduction.dialled_ip);
  });
  return {};
}

Status Membership::Enter(const Topology& joined) {
  // This node may have heard of more nodes since it confirmed.
  Status fitting = current_.CheckJoinable(joined);
  if (fitting) fitting = CheckMergeable(joined);
  if (fitting) Edit([&](Topology& next) { next.Merge(joined); });
  return fitting;
}

std::optional<std::string> Membership::BeginStore() {
  if (storing_ || stored_revision_ == revision_) return std::nullopt;
  // No request for such a term can be granted any more.
  std::erase_if(votes_, [&](const auto& vote) {
    const auto shard = current_.shards.find(vote.first);
    return shard == current_.shards.end() || vote.second.term <= shard->second.term;
  });
  SavedState state{myself_, current_, votes_};
  EncodedState encoded = EncodeStateFile(state);
  storing_ = {std::move(state.topology), encoded.digest, revision_};
  return std::move(encoded.file);
}

void Membership::EndStore(bool succeeded) {
  SHOAL_CHECK(storing_.has_value());
  if (succeeded) {
    const Topology before = std::exchange(stored_, std::move(storing_->topology));
    stored_digest_ = storing_->digest;
    stored_revision_ = storing_->revision;
    if (stored_revision_ >= news_revision_) {
      stored_news_ = std::exchange(news_, std::nullopt);
    } else if (news_) {
      // Some of the news is not stored yet, so all that has just been stands in for the rest.
      stored_news_.emplace().AddChanges(before, stored_);
    }
  }
  storing_.reset();
}

void Membership::Claim(const SlotSet& slots, std::optional<ShardId> shard) {
  Assign(slots, {Next(current_.HighestEpoch()), shard});
}

Status Membership::CheckMergeable(const Topology& theirs) const {
  if (theirs.HasForgotten(myself_, own_record().incarnation)) return Forgotten(myself_);
  // More would make a state file that cannot be read again.
  if (FitsTogether(current_.nodes, theirs.nodes) && FitsTogether(current_.shards, theirs.shards) &&
      FitsTogether(current_.forgotten, theirs.forgotten))
    return {};
  return Fail("a cluster has at most {} nodes", kNodeLimit);
}

void Membership::Edit(FunctionRef<void(Topology&)> edit) {
  Topology next = current_;
  edit(next);
  next.Prune();
  NodeRecord& own = next.nodes.at(myself_);
  if (NodeAddress address = AddressToAnnounce(own); own.address != address) {
    own.address = std::move(address);
    own.revision = Raised(own.revision);
  }
  if (next == current_) return;

  if (!news_) news_.emplace();
  news_->AddChanges(current_, next);
  current_ = std::move(next);
  NoteChange(Topology::Change::kAny);
  news_revision_ = revision_;
}

// The node has the last word on its own address, whatever a peer or an old file says.
NodeAddress Membership::AddressToAnnounce(const NodeRecord& own) const {
  NodeAddress address = address_;
  if (address.ip.empty()) address.ip = own.address.ip;
  return address;
}

void Membership::NoteChange(Topology::Change change) {
  if (change != Topology::Change::kNone) ++revision_;
  if (change != Topology::Change::kAny) return;
  roster_.reset();
  roster_revision_ = revision_;
}

}  // namespace shoal::cluster
