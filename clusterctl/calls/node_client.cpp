#include "clusterctl/calls/node_client.h"

#include "clusterctl/calls/admin_channel.h"
#include "proto/node_admin.grpc.pb.h"

namespace shoal::ctl {
namespace {

using Stub = admin::NodeAdmin::Stub;
using Channel = std::shared_ptr<grpc::Channel>;

// A walk through the keys may have to wait for another, and a huge value takes a while.
constexpr int kTimeoutsForAWalk = 60;

template <typename Reply>
Outcome<void> WithoutReply(const Outcome<Reply>& reply) {
  return reply ? Outcome<void>() : reply.error();
}

admin::MigrationId ToMigrationId(uint64_t id) {
  admin::MigrationId message;
  message.set_id(id);
  return message;
}

}  // namespace

NodeClient::NodeClient(Target target, const Access& access)
    : timeout_(access.timeout),
      channel_(std::make_unique<AdminChannel>(std::move(target), access, "shoal-node")) {}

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
  // In this order, a job that is not listed as running has had its effect on the status.
  auto jobs = ListMigrations();
  // A node that is not in cluster mode, or is too old to have any, refuses.
  if (!jobs && jobs.error().code != ExitCode::kRefused) return jobs.error();
  auto status = GetStatus();
  if (!status) return status.error();
  if (!status->has_cluster()) {
    return FailWith(ExitCode::kRefused,
                    "{} is not in cluster mode; start it with cluster-enabled yes",
                    channel_->target().ToString());
  }
  return Observation{channel_->target(), channel_->ip(), std::move(*status),
                     jobs ? std::move(*jobs) : std::vector<admin::Migration>(),
                     std::chrono::steady_clock::now()};
}

Outcome<void> NodeClient::AddSlots(const SlotSet& slots) {
  admin::AddSlotsRequest request;
  Encode(slots, *request.mutable_slots());
  return WithoutReply(channel_->Call(&Stub::AddSlots, request));
}

Outcome<void> NodeClient::Meet(const net::Endpoint& bus_address, const std::string& own_ip) {
  admin::MeetRequest request;
  request.set_ip(bus_address.host);
  request.set_own_ip(own_ip);
  request.set_bus_port(bus_address.port);
  return WithoutReply(channel_->Call(&Stub::Meet, request));
}

Outcome<void> NodeClient::JoinShard(const std::string& primary_id) {
  admin::JoinShardRequest request;
  request.set_primary_id(primary_id);
  return WithoutReply(channel_->Call(&Stub::JoinShard, request));
}

Outcome<void> NodeClient::FailOverShard(FailoverMode mode) {
  admin::FailOverShardRequest request;
  request.set_mode(mode);
  return WithoutReply(channel_->Call(&Stub::FailOverShard, request));
}

Outcome<void> NodeClient::Forget(const std::string& node_id) {
  admin::ForgetNodeRequest request;
  request.set_node_id(node_id);
  return WithoutReply(channel_->Call(&Stub::Forget, request));
}

Outcome<void> NodeClient::Reset() {
  return WithoutReply(channel_->Call(&Stub::Reset, admin::ResetRequest()));
}

Outcome<std::string> NodeClient::GetLibrary(const std::string& name) {
  admin::GetLibraryRequest request;
  request.set_name(name);
  const auto reply = channel_->Call(&Stub::GetLibrary, request);
  if (!reply) return reply.error();
  return reply->code();
}

Outcome<void> NodeClient::AddLibrary(const std::string& code) {
  admin::LibraryCode request;
  request.set_code(code);
  return WithoutReply(channel_->Call(&Stub::AddLibrary, request));
}

Outcome<void> NodeClient::Lock(const std::string& token, const std::string& purpose,
                               Milliseconds lease) {
  admin::LockRequest request;
  request.set_token(token);
  request.set_purpose(purpose);
  request.set_milliseconds(static_cast<uint32_t>(lease.count()));
  return WithoutReply(channel_->Call(&Stub::Lock, request));
}

Outcome<admin::Migration> NodeClient::StartMigration(const admin::StartMigrationRequest& request) {
  return channel_->Call(&Stub::StartMigration, request);
}

Outcome<std::vector<admin::Migration>> NodeClient::ListMigrations() {
  const auto reply = channel_->Call(&Stub::ListMigrations, admin::ListMigrationsRequest());
  if (!reply) return reply.error();
  return std::vector(reply->migrations().begin(), reply->migrations().end());
}

Outcome<void> NodeClient::WatchMigration(uint64_t id,
                                         FunctionRef<void(const admin::Migration&)> see) {
  return channel_->Run(timeout_, [&](const Channel& channel, grpc::ClientContext& context,
                                     FunctionRef<void()> heard) {
    const auto reader = Stub(channel).WatchMigration(&context, ToMigrationId(id));
    for (admin::Migration job; reader->Read(&job); heard()) see(job);
    return reader->Finish();
  });
}

Outcome<admin::Migration> NodeClient::LimitMigration(uint64_t id, uint64_t max_bytes_per_second) {
  admin::LimitMigrationRequest request;
  request.set_id(id);
  request.set_max_bytes_per_second(max_bytes_per_second);
  return channel_->Call(&Stub::LimitMigration, request);
}

Outcome<admin::Migration> NodeClient::CancelMigration(uint64_t id) {
  return channel_->Call(&Stub::CancelMigration, ToMigrationId(id));
}

Outcome<void> NodeClient::DismissMigration(uint64_t id) {
  return WithoutReply(channel_->Call(&Stub::DismissMigration, ToMigrationId(id)));
}

Outcome<admin::GetSlotStatsReply> NodeClient::GetSlotStats() {
  admin::GetSlotStatsReply reply;
  const Outcome<void> called = channel_->Run(
      timeout_ * kTimeoutsForAWalk,
      [&](const Channel& channel, grpc::ClientContext& context, FunctionRef<void()> /*heard*/) {
        return Stub(channel).GetSlotStats(&context, admin::GetSlotStatsRequest(), &reply);
      });
  if (!called) return called.error();
  return reply;
}

Outcome<void> NodeClient::Backup(FunctionRef<Outcome<void>(const admin::BackupPiece&)> take) {
  Outcome<void> taken;
  const Outcome<void> called = channel_->Run(
      timeout_ * kTimeoutsForAWalk,
      [&](const Channel& channel, grpc::ClientContext& context, FunctionRef<void()> heard) {
        const auto reader = Stub(channel).Backup(&context, admin::BackupRequest());
        for (admin::BackupPiece piece; taken && reader->Read(&piece); heard()) taken = take(piece);
        if (!taken) context.TryCancel();
        return reader->Finish();
      });
  return taken ? called : taken;
}

Outcome<admin::RestoreReply> NodeClient::Restore(FunctionRef<Outcome<std::string>()> next_piece) {
  admin::RestoreReply reply;
  Outcome<std::string> content = std::string();
  const Outcome<void> called = channel_->Run(
      timeout_ * kTimeoutsForAWalk,
      [&](const Channel& channel, grpc::ClientContext& context, FunctionRef<void()> heard) {
        const auto writer = Stub(channel).Restore(&context, &reply);
        for (content = next_piece(); content && !content->empty(); content = next_piece()) {
          admin::RestorePiece piece;
          piece.set_content(*content);
          if (!writer->Write(piece)) break;
          heard();
        }
        content ? void(writer->WritesDone()) : context.TryCancel();
        return writer->Finish();
      });
  if (!content) return content.error();
  if (!called) return called.error();
  return reply;
}

}  // namespace shoal::ctl
