#include "node/admin/admin_server.h"

#include <algorithm>
#include <semaphore>
#include <thread>

#include "common/admin/admin_port.h"
#include "node/admin/backups.h"
#include "node/admin/migration_admin.h"
#include "node/admin/node_admin.h"
#include "node/admin/restores.h"
#include "node/admin/rights.h"
#include "node/engine/engine.h"
#include "proto/node_admin.grpc.pb.h"

namespace shoal {
namespace {

using grpc::ServerContext;

// Each takes a thread, of which the short calls must have their share.
constexpr ptrdiff_t kLongCallLimit = 64;
constexpr size_t kLargestPiece = size_t{1} << 20;
constexpr Milliseconds kLookPause{10};
constexpr int kLooksForEachReport = 10;
constexpr Milliseconds kBusyPause{1};

class UploadSource final : public rdb::Source {
 public:
  explicit UploadSource(grpc::ServerReader<admin::RestorePiece>& reader) : reader_(reader) {}

  std::optional<uint64_t> size() const override { return std::nullopt; }
  Result<size_t> Read(std::span<char> room) override {
    while (rest_.empty()) {
      if (!reader_.Read(&piece_)) return size_t{0};
      rest_ = piece_.content();
    }
    const size_t count = rest_.copy(room.data(), room.size());
    rest_.remove_prefix(count);
    return count;
  }

 private:
  grpc::ServerReader<admin::RestorePiece>& reader_;
  admin::RestorePiece piece_;
  std::string_view rest_;
};

grpc::Status SendImage(Spool& image, grpc::ServerWriter<admin::BackupPiece>& writer,
                       FunctionRef<grpc::Status()> confirm) {
  while (true) {
    const Result<std::string> chunk = image.Take();
    if (!chunk)
      return {grpc::StatusCode::ABORTED, "the snapshot has failed: " + chunk.error().message};
    if (chunk->empty()) return grpc::Status::OK;
    if (grpc::Status allowed = confirm(); !allowed.ok()) return allowed;
    for (size_t offset = 0; offset < chunk->size(); offset += kLargestPiece) {
      admin::BackupPiece piece;
      piece.set_content(chunk->substr(offset, kLargestPiece));
      if (!writer.Write(piece)) return grpc::Status::CANCELLED;
    }
  }
}

}  // namespace

class AdminServer::Service final : public admin::NodeAdmin::Service, Pinned {
 public:
  explicit Service(const AdminSurroundings& with)
      : node_(with),
        migrations_(with),
        backups_(with),
        restores_(with),
        port_(with.node.loop, with.policy, with.node.engine.access().authority(), "node") {}
  ~Service() override { backups_.AbandonAll(); }

  Status Listen(uint16_t port) { return port_.Listen(port, *this); }

  grpc::Status GetStatus(ServerContext* context, const admin::GetStatusRequest* request,
                         admin::NodeStatus* reply) override {
    return port_.Serve(*context, right::kGetStatus, node_, &NodeAdmin::GetStatus, *request, *reply);
  }
  grpc::Status AddSlots(ServerContext* context, const admin::AddSlotsRequest* request,
                        admin::AddSlotsReply* reply) override {
    return port_.Serve(*context, right::kAddSlots, node_, &NodeAdmin::AddSlots, *request, *reply,
                       request->ShortDebugString());
  }
  grpc::Status Meet(ServerContext* context, const admin::MeetRequest* request,
                    admin::MeetReply* reply) override {
    return port_.Serve(*context, right::kMeet, node_, &NodeAdmin::Meet, *request, *reply,
                       request->ShortDebugString());
  }
  grpc::Status JoinShard(ServerContext* context, const admin::JoinShardRequest* request,
                         admin::JoinShardReply* reply) override {
    return port_.Serve(*context, right::kJoinShard, node_, &NodeAdmin::JoinShard, *request, *reply,
                       request->ShortDebugString());
  }
  grpc::Status FailOverShard(ServerContext* context, const admin::FailOverShardRequest* request,
                             admin::FailOverShardReply* reply) override {
    return port_.Serve(*context, right::kFailOverShard, node_, &NodeAdmin::FailOverShard, *request,
                       *reply, request->ShortDebugString());
  }
  grpc::Status Replicate(ServerContext* context, const admin::ReplicateRequest* request,
                         admin::ReplicateReply* reply) override {
    return port_.Serve(*context, right::kReplicate, node_, &NodeAdmin::Replicate, *request, *reply,
                       request->ShortDebugString());
  }
  grpc::Status Forget(ServerContext* context, const admin::ForgetNodeRequest* request,
                      admin::ForgetNodeReply* reply) override {
    return port_.Serve(*context, right::kForget, node_, &NodeAdmin::Forget, *request, *reply,
                       request->ShortDebugString());
  }
  grpc::Status Reset(ServerContext* context, const admin::ResetRequest* request,
                     admin::ResetReply* reply) override {
    return port_.Serve(*context, right::kReset, node_, &NodeAdmin::Reset, *request, *reply,
                       request->ShortDebugString());
  }
  grpc::Status Lock(ServerContext* context, const admin::LockRequest* request,
                    admin::LockReply* reply) override {
    return port_.Serve(*context, right::kLock, node_, &NodeAdmin::Lock, *request, *reply);
  }
  grpc::Status GetLibrary(ServerContext* context, const admin::GetLibraryRequest* request,
                          admin::LibraryCode* reply) override {
    return port_.Serve(*context, right::kGetLibrary, node_, &NodeAdmin::GetLibrary, *request,
                       *reply);
  }

  grpc::Status AddLibrary(ServerContext* context, const admin::LibraryCode* request,
                          admin::AddLibraryReply* reply) override {
    return port_.Serve(*context, right::kAddLibrary, node_, &NodeAdmin::AddLibrary, *request,
                       *reply, request->code().substr(0, request->code().find('\n')));
  }

  grpc::Status StartMigration(ServerContext* context, const admin::StartMigrationRequest* request,
                              admin::Migration* reply) override {
    return port_.Serve(*context, right::kStartMigration, migrations_, &MigrationAdmin::Start,
                       *request, *reply, request->ShortDebugString());
  }
  grpc::Status ListMigrations(ServerContext* context, const admin::ListMigrationsRequest* request,
                              admin::ListMigrationsReply* reply) override {
    return port_.Serve(*context, right::kListMigrations, migrations_, &MigrationAdmin::List,
                       *request, *reply);
  }
  grpc::Status LimitMigration(ServerContext* context, const admin::LimitMigrationRequest* request,
                              admin::Migration* reply) override {
    return port_.Serve(*context, right::kLimitMigration, migrations_, &MigrationAdmin::Limit,
                       *request, *reply, request->ShortDebugString());
  }
  grpc::Status DismissMigration(ServerContext* context, const admin::MigrationId* request,
                                admin::DismissMigrationReply* reply) override {
    return port_.Serve(*context, right::kDismissMigration, migrations_, &MigrationAdmin::Dismiss,
                       *request, *reply, request->ShortDebugString());
  }
  grpc::Status GetSlotStats(ServerContext* context, const admin::GetSlotStatsRequest* request,
                            admin::GetSlotStatsReply* reply) override {
    return port_.Serve(*context, right::kGetSlotStats, migrations_, &MigrationAdmin::GetSlotStats,
                       *request, *reply);
  }

  grpc::Status CancelMigration(ServerContext* context, const admin::MigrationId* request,
                               admin::Migration* reply) override {
    const grpc::Status status =
        port_.Serve(*context, right::kCancelMigration, migrations_, &MigrationAdmin::Cancel,
                    *request, *reply, request->ShortDebugString());
    return status.ok() ? Follow(*context, right::kCancelMigration.Again(), *request, *reply,
                                [] { return true; })
                       : status;
  }

  grpc::Status WatchMigration(ServerContext* context, const admin::MigrationId* request,
                              grpc::ServerWriter<admin::Migration>* writer) override {
    admin::Migration migration;
    int looks = 0;
    return AsLongCall([&] {
      return Follow(*context, right::kWatchMigration, *request, migration, [&] {
        const bool is_due =
            looks++ % kLooksForEachReport == 0 || migration.state() != admin::Migration::RUNNING;
        return !is_due || writer->Write(migration);
      });
    });
  }

  grpc::Status Backup(ServerContext* context, const admin::BackupRequest* request,
                      grpc::ServerWriter<admin::BackupPiece>* writer) override {
    const auto confirm = [&] { return port_.Confirm(*context, right::kBackup); };
    Backups::Begun begun;
    grpc::Status status =
        port_.Serve(*context, right::kBackup, backups_, &Backups::Begin, *request, begun);
    if (!status.ok()) return status;
    status = writer->Write(begun.heading) ? SendImage(*begun.image, *writer, confirm)
                                          : grpc::Status::CANCELLED;
    begun.image->Abandon();
    return status;
  }

  grpc::Status Restore(ServerContext* context, grpc::ServerReader<admin::RestorePiece>* reader,
                       admin::RestoreReply* reply) override {
    return AsLongCall([&] { return TakeUpload(*context, *reader, *reply); });
  }

 private:
  grpc::Status AsLongCall(FunctionRef<grpc::Status()> serve) {
    if (!long_calls_.try_acquire())
      return {grpc::StatusCode::RESOURCE_EXHAUSTED,
              fmt::format("{} streams are open already", kLongCallLimit)};
    grpc::Status status = serve();
    long_calls_.release();
    return status;
  }

  // Until the job has ended, or `report` says that nobody listens.
  grpc::Status Follow(ServerContext& context, const Right& right, const admin::MigrationId& id,
                      admin::Migration& migration, FunctionRef<bool()> report) {
    for (;; std::this_thread::sleep_for(kLookPause)) {
      grpc::Status status =
          port_.Serve(context, right, migrations_, &MigrationAdmin::Get, id, migration);
      if (!status.ok()) return status;
      if (context.IsCancelled() || !report()) return grpc::Status::CANCELLED;
      if (migration.state() != admin::Migration::RUNNING) return status;
    }
  }

  grpc::Status TakeUpload(ServerContext& context, grpc::ServerReader<admin::RestorePiece>& reader,
                          admin::RestoreReply& reply) {
    std::monostate nothing;
    Restores::Terms terms;
    grpc::Status status =
        port_.Serve(context, right::kRestore, restores_, &Restores::Begin, nothing, terms);
    if (!status.ok()) return status;

    UploadSource source(reader);
    const auto read = Restores::Read(source, terms, [&](const Restores::Batch& batch) -> Status {
      for (bool has_more = true;; std::this_thread::sleep_for(kBusyPause)) {
        status = context.IsCancelled() ? grpc::Status::CANCELLED
                                       : port_.Serve(context, right::kRestore.Again(), restores_,
                                                     &Restores::Put, batch, has_more);
        if (!status.ok()) return Error(status.error_message());
        if (!has_more) return {};
      }
    });
    if (!status.ok()) return status;
    if (!read)
      return {grpc::StatusCode::INVALID_ARGUMENT,
              "the file cannot be read " + read.error().message};
    reply = *read;
    return port_.Serve(context, right::kRestore.Again(), restores_, &Restores::Finish, nothing,
                       nothing);
  }

  NodeAdmin node_;
  MigrationAdmin migrations_;
  Backups backups_;
  Restores restores_;
  std::counting_semaphore<> long_calls_{kLongCallLimit};
  AdminPort port_;
};

AdminServer::AdminServer(const AdminSurroundings& surroundings)
    : service_(std::make_unique<Service>(surroundings)) {}

AdminServer::~AdminServer() = default;

Status AdminServer::Listen(uint16_t port) { return service_->Listen(port); }

}  // namespace shoal
