// The command thread's part in the Backup call: it takes a snapshot into a spool, which the call's
// own thread reads.
#pragma once

#include <memory>
#include <vector>

#include "common/admin/admin_error.h"
#include "node/admin/admin_surroundings.h"
#include "node/keyspace/spool.h"
#include "proto/node_admin.pb.h"

namespace shoal {

class Backups : Pinned {
 public:
  // Each may need as much room in `dir` as a dump does.
  static constexpr size_t kLimit = 4;

  struct Begun {
    admin::BackupPiece heading;
    std::shared_ptr<Spool> image;  // To be abandoned if it is not read to its end.
  };

  explicit Backups(const AdminSurroundings& surroundings) : with_(surroundings) {}

  void Begin(const admin::BackupRequest& request, const Respond<Begun>& respond);
  void AbandonAll();

 private:
  Status CheckWhole() const;

  AdminSurroundings with_;
  std::vector<std::weak_ptr<Spool>> images_;
};

}  // namespace shoal
