// What the calls about migrations and slots do. It runs on the command thread.
#pragma once

#include "common/admin/admin_error.h"
#include "common/base/pinned.h"
#include "node/admin/admin_surroundings.h"
#include "proto/node_admin.pb.h"

namespace shoal {

class MigrationAdmin : Pinned {
 public:
  static constexpr uint64_t kLowestRate = 1024;

  explicit MigrationAdmin(const AdminSurroundings& surroundings)
      : with_(surroundings), cluster_(surroundings.cluster) {}

  void Start(const admin::StartMigrationRequest& request, const Respond<admin::Migration>& respond);
  void List(const admin::ListMigrationsRequest& request,
            const Respond<admin::ListMigrationsReply>& respond);
  void Get(const admin::MigrationId& request, const Respond<admin::Migration>& respond);
  void Limit(const admin::LimitMigrationRequest& request, const Respond<admin::Migration>& respond);
  // The job may still be running, for a batch that has been released.
  void Cancel(const admin::MigrationId& request, const Respond<admin::Migration>& respond);
  void Dismiss(const admin::MigrationId& request,
               const Respond<admin::DismissMigrationReply>& respond);
  void GetSlotStats(const admin::GetSlotStatsRequest& request,
                    const Respond<admin::GetSlotStatsReply>& respond);

 private:
  AdminSurroundings with_;
  cluster::Cluster* cluster_;
};

}  // namespace shoal
