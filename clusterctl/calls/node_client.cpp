#include "clusterctl/calls/node_client.h"

#include "clusterctl/calls/admin_channel.h"
#include "proto/node_admin.grpc.pb.h"

namespace shoal::ctl {

using Stub = admin::NodeAdmin::Stub;

NodeClient::NodeClient(Target target, const Access& access)
    : channel_(std::make_unique<AdminChannel>(std::move(target), access, "shoal-node")) {}

NodeClient::~NodeClient() = default;

Outcome<admin::NodeStatus> NodeClient::GetStatus() {
  return channel_->Call(&Stub::GetStatus, admin::GetStatusRequest());
}

Outcome<bool> NodeClient::Replicate(const net::Endpoint& primary) {
  admin::ReplicateRequest request;
  request.set_host(primary.host);
  request.set_port(primary.port);
  const auto reply = channel_->Call(&Stub::Replicate, request);
  if (!reply) return reply.error();
  return reply->changed();
}

Outcome<Observation> NodeClient::Observe() {
  auto status = GetStatus();
  if (!status) return status.error();
  if (!status->has_cluster()) {
    return FailWith(ExitCode::kRefused,
                    "{} is not in cluster mode; start it with cluster-enabled yes",
                    channel_->target().ToString());
  }
  return Observation{channel_->target(), channel_->ip(), std::move(*status)};
}

Outcome<void> NodeClient::AddSlots(SlotRange slots) {
  admin::AddSlotsRequest request;
  Encode(slots, *request.add_slots());
  const auto reply = channel_->Call(&Stub::AddSlots, request);
  return reply ? Outcome<void>() : reply.error();
}

Outcome<void> NodeClient::Meet(const net::Endpoint& bus_address, const std::string& own_ip) {
  admin::MeetRequest request;
  request.set_ip(bus_address.host);
  request.set_own_ip(own_ip);
  request.set_bus_port(bus_address.port);
  const auto reply = channel_->Call(&Stub::Meet, request);
  return reply ? Outcome<void>() : reply.error();
}

Outcome<void> NodeClient::JoinShard(const std::string& primary_id) {
  admin::JoinShardRequest request;
  request.set_primary_id(primary_id);
  const auto reply = channel_->Call(&Stub::JoinShard, request);
  return reply ? Outcome<void>() : reply.error();
}

Outcome<void> NodeClient::FailOverShard(FailoverMode mode) {
  admin::FailOverShardRequest request;
  request.set_mode(mode);
  const auto reply = channel_->Call(&Stub::FailOverShard, request);
  return reply ? Outcome<void>() : reply.error();
}

}  // namespace shoal::ctl
