#include "node/cluster/membership.h"

#include <algorithm>
#include <utility>

#include "common/net/address.h"

namespace shoal::cluster {
namespace {

void SetIp(NodeRecord& record, const std::string& ip) {
  if (record.address.ip == ip) return;
  record.address.ip = ip;
  ++record.revision;
}

}  // namespace

Membership::Membership(SavedState saved, NodeAddress address)
    : myself_(saved.myself),
      address_(std::move(address)),
      current_(saved.topology),
      stored_(std::move(saved.topology)),
      stored_digest_(DigestOf(stored_)) {
  SHOAL_CHECK(Adopt(current_, Origin::kHere));
}

Status Membership::AddSlots(const SlotSet& slots) {
  if (const auto busy = (slots & current_.slots.Owned()).First()) {
    return Fail("Slot {} is already busy", busy->number());
  }
  Claim(slots, own_shard());
  return {};
}

Status Membership::DeleteSlots(const SlotSet& slots) {
  if (const auto unassigned = (slots & ~current_.slots.Owned()).First()) {
    return Fail("Slot {} is already unassigned", unassigned->number());
  }
  Claim(slots, std::nullopt);
  return {};
}

Status Membership::Learn(const Topology& theirs) {
  Topology next = current_;
  next.Merge(theirs);
  return Adopt(std::move(next), Origin::kElsewhere);
}

Status Membership::CheckAdmissible(const Topology& theirs, const NodeId& sender) const {
  if (sender == myself_)
    return Fail("both ends have one id: the same node, or a copied state file");
  if (!theirs.nodes.contains(sender)) return Fail("the sender is not in its own topology");
  return current_.CheckJoinable(theirs);
}

Status Membership::Admit(const Topology& theirs, const Introduction& introduction) {
  const auto& [sender, sender_ip, sender_has_moved, dialled_ip] = introduction;
  if (Status admissible = CheckAdmissible(theirs, sender); !admissible) return admissible;

  Topology next = current_;
  const bool are_acquainted = theirs.cluster_id == next.cluster_id || next.nodes.contains(sender) ||
                              theirs.nodes.contains(myself_);
  are_acquainted ? next.Merge(theirs) : next.Join(theirs);
  NodeRecord& record = next.nodes.at(sender);
  if (record.address.ip.empty() || sender_has_moved) SetIp(record, sender_ip);
  // A neighbour that dials loopback must not take the node away from the other hosts.
  const bool would_hide = net::IsLoopback(dialled_ip) && !own_ip().empty() &&
                          !net::IsLoopback(own_ip()) && !has_moved();
  if (address_.ip.empty() && !would_hide) SetIp(next.nodes.at(myself_), dialled_ip);
  return Adopt(std::move(next), Origin::kHere);
}

Status Membership::Enter(const Topology& joined) {
  // This node may have heard of more nodes since it confirmed.
  if (Status joinable = current_.CheckJoinable(joined); !joinable) return joinable;
  Topology next = current_;
  next.Merge(joined);
  return Adopt(std::move(next), Origin::kHere);
}

std::optional<std::string> Membership::BeginStore() {
  if (storing_ || stored_revision_ == revision_) return std::nullopt;
  storing_ = {current_, revision_, news_revision_};
  return EncodeStateFile({myself_, current_});
}

void Membership::EndStore(bool succeeded) {
  SHOAL_CHECK(storing_.has_value());
  if (succeeded) {
    stored_ = std::move(storing_->topology);
    stored_digest_ = DigestOf(stored_);
    stored_revision_ = storing_->revision;
    stored_news_revision_ = storing_->news_revision;
  }
  storing_.reset();
}

void Membership::Claim(const SlotSet& slots, std::optional<ShardId> shard) {
  Topology next = current_;
  next.slots.Assign(slots, {Next(current_.HighestEpoch()), shard});
  SHOAL_CHECK(Adopt(std::move(next), Origin::kHere));
}

Status Membership::Adopt(Topology next, Origin origin) {
  // More would make a state file that cannot be read again.
  if (std::max(next.nodes.size(), next.shards.size()) > kNodeLimit) {
    return Fail("a cluster has at most {} nodes", kNodeLimit);
  }

  // The node has the last word on its own address, whatever a peer or an old file says.
  NodeRecord& own = next.nodes.at(myself_);
  NodeAddress address = address_;
  if (address.ip.empty()) address.ip = own.address.ip;
  if (own.address != address) {
    own.address = std::move(address);
    ++own.revision;
    origin = Origin::kHere;
  }

  if (next == current_) return {};
  current_ = std::move(next);
  ++revision_;
  if (origin == Origin::kHere) news_revision_ = revision_;
  return {};
}

}  // namespace shoal::cluster
