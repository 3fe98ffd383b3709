// The Restore call. The call's own thread reads the file and builds the values; the command thread
// only puts them in their places, a few at a time.
#pragma once

#include <memory>
#include <vector>

#include "common/admin/admin_error.h"
#include "common/slots/slot_set.h"
#include "node/admin/admin_surroundings.h"
#include "node/keyspace/entry.h"
#include "node/rdb/decoder.h"
#include "node/values/encoding_limits.h"
#include "proto/node_admin.pb.h"

namespace shoal {

class Restores : Pinned {
 public:
  struct Terms {
    bool by_slot = false;
    SlotSet slots;
    EncodingLimits limits;
    WallTime now;
  };
  struct Parcel {
    Entry::Owned entry;
    std::string payload;  // For the effect.
  };
  struct Parcels {
    std::vector<Parcel> keys;
    std::vector<std::string> libraries;
  };
  using Batch = std::shared_ptr<Parcels>;

  explicit Restores(const AdminSurroundings& surroundings) : with_(surroundings) {}

  // On the command thread. Put takes parcels off the back for a while, and tells whether any are
  // left.
  void Begin(const std::monostate& request, const Respond<Terms>& respond);
  void Put(const Batch& batch, const Respond<bool>& respond);
  void Finish(const std::monostate& request, const Respond<std::monostate>& respond);

  // On the call's thread. An error of `put` is returned as it is.
  static Result<admin::RestoreReply> Read(rdb::Source& source, const Terms& terms,
                                          FunctionRef<Status(const Batch&)> put);

 private:
  AdminSurroundings with_;
};

}  // namespace shoal
