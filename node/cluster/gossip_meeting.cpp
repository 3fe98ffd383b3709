// How strangers come to be members: Meet, Offer, Confirm, Welcome. Neither side records the other
// until both have agreed, and from its own agreement on, each refuses any other MEET that contests
// the newcomer's slots. So MEETs that overlap in time end as they would have one after the other.

#include "node/cluster/gossip.h"
#include "proto/bus.pb.h"

namespace shoal::cluster {

void Gossip::AskToMeet(const Link& link, const Meeting& meeting) {
  wire::BusMessage message;
  wire::Meet& meet = *message.mutable_meet();
  meet.set_sender(membership_.myself().bytes());
  meet.set_dialled_ip(link.remote.host);
  meet.set_sender_ip(meeting.own_ip);
  meet.set_sender_has_moved(membership_.has_moved());
  Encode(membership_.stored(), *meet.mutable_topology());
  Send(link, message);
}

Status Gossip::OnMeet(Link& link, const wire::Meet& meet) {
  const auto sender = NodeId::FromBytes(meet.sender());
  const auto dialled_ip = net::NormalizeIp(meet.dialled_ip());
  const auto sender_ip =
      net::NormalizeIp(meet.sender_ip().empty() ? link.remote.host : meet.sender_ip());
  if (!sender || !dialled_ip || !sender_ip) {
    return RefuseMeet(link, Error("the greeting is not valid"));
  }
  Result<Topology> theirs = Decode(meet.topology());
  Status agreed = theirs ? membership_.CheckAdmissible(*theirs, *sender) : theirs.error();
  if (agreed) agreed = Reserve(link, std::move(*theirs));
  if (!agreed) return RefuseMeet(link, agreed.error());

  handshakes_.at(link.id).introduction = {*sender, *sender_ip, meet.sender_has_moved(),
                                          *dialled_ip};
  link.stage = Link::Stage::kOffered;
  wire::BusMessage message;
  Encode(membership_.stored(), *message.mutable_offer()->mutable_topology());
  Send(link, message);
  return {};
}

Status Gossip::OnOffer(Link& link, const wire::Offer& offer) {
  Result<Topology> theirs = Decode(offer.topology());
  Status agreed = theirs ? membership_.current().CheckJoinable(*theirs) : theirs.error();
  if (agreed) agreed = Reserve(link, std::move(*theirs));
  if (!agreed) {
    Refuse(link, agreed.error().message);
    EndMeeting(link, agreed);
    return agreed;
  }

  link.stage = Link::Stage::kConfirmed;
  wire::BusMessage message;
  message.mutable_confirm();
  Send(link, message);
  return {};
}

Status Gossip::OnConfirm(Link& link) {
  Handshake& handshake = handshakes_.at(link.id);
  SHOAL_CHECK(handshake.reserved.has_value());
  const Status admitted = membership_.Admit(*handshake.reserved, handshake.introduction);
  handshake.reserved.reset();
  if (!admitted) return RefuseMeet(link, admitted.error());

  link.stage = Link::Stage::kAdmitting;
  handshake.admitted_at = membership_.revision();
  if (membership_.stored_revision() >= handshake.admitted_at) Welcome(link);
  return {};
}

// The link has served its purpose either way. The two now dial each other as members.
Status Gossip::OnMet(Link& link, const wire::Welcome& welcome) {
  const Result<Topology> joined = Decode(welcome.topology());
  EndMeeting(link, joined ? membership_.Enter(*joined) : joined.error());
  Close(link.id, "met");
  return {};
}

Status Gossip::Reserve(const Link& link, Topology theirs) {
  size_t entries = theirs.entry_count();
  for (const auto& [id, other] : handshakes_) {
    if (!other.reserved) continue;
    if (const Status joinable = other.reserved->CheckJoinable(theirs); !joinable) {
      return Fail("with another MEET that is under way, {}", joinable.error().message);
    }
    entries += other.reserved->entry_count();
  }
  if (entries > kReservedEntryLimit) return Fail("too many MEETs are under way; try again");
  handshakes_.at(link.id).reserved = std::move(theirs);
  return {};
}

Status Gossip::RefuseMeet(const Link& link, const Error& cause) {
  outbox_.warnings.push_back(
      fmt::format("Refused a MEET from {}: {}", link.remote.host, cause.message));
  Refuse(link, cause.message);
  return cause;
}

void Gossip::EndMeeting(Link& link, Status outcome) {
  SHOAL_CHECK(link.meeting.has_value());
  if (!outcome) {
    outcome = Fail("cannot meet the node whose bus is at {}: {}", link.remote.ToString(),
                   outcome.error().message);
  }
  meetings_.erase(*link.meeting);
  outbox_.meetings.push_back({*link.meeting, std::move(outcome)});
  link.meeting.reset();
}

}  // namespace shoal::cluster
