// One attempt of a replica to link up with its primary, on a thread of its own: the handshake, and
// a full sync if it comes to that. The image is loaded beside the old data, which is not touched.
#pragma once

#include <atomic>
#include <functional>
#include <optional>
#include <string>
#include "common/base/background_thread.h"
#include "node/keyspace/rdb_loading.h"
#include "node/replication/primary_connection.h"
#include "node/replication/primary_report.h"
#include "node/replication/replication_settings.h"
#include "node/replication/role_store.h"
#include "node/replication/shard_place.h"

namespace shoal {

class SyncAttempt : Pinned {
 public:
  struct Request {
    ReplicationSettings settings;
    net::Endpoint primary;
    net::Origin origin;
    uint16_t own_port = 0;
    std::optional<ShardPlace> place;
    std::optional<StreamPosition> position;
    bool hands_over = false;  // The peer is a replica, and is to become the primary.
    bool has_data = false;
    bool protects_data = false;  // From a primary that came back empty.
    Acquaintance known;
    RdbLoadOptions loading;
  };

  enum class Stage : uint8_t { kConnecting, kHandshake, kFullSync };

  struct Link {
    net::Accepted connection;
    std::string early_input;
    StreamPosition position;
    std::optional<LoadedRdb> image;  // None if the stream continues.
  };
  struct Outcome {
    Result<Link> link = Error("it has not ended");
    std::string run_id;
    std::string refused;  // Its run id, or else its history, if it has come back empty.
    // The peer may have taken over: it was asked to, and did not say no.
    bool may_have_handed_over = false;
  };

  // Both are called on the attempt's thread.
  struct Events {
    std::function<void()> on_no_room;  // For both the old data and the new. The load goes on.
    std::function<void()> on_end;
  };

  SyncAttempt(Request request, Events events);
  ~SyncAttempt() { CallOff(); }
  void CallOff() { is_called_off_ = true; }

  Stage stage() const { return stage_; }
  uint64_t received_bytes() const { return received_bytes_; }
  uint64_t total_bytes() const { return total_bytes_; }  // Zero if that is not known.
  // After `on_end`.
  Outcome& outcome() { return outcome_; }

 private:
  Result<Link> Run();
  Status Introduce(PrimaryConnection& connection);
  Status Inspect(PrimaryConnection& connection);
  Result<std::string> AskForStream(PrimaryConnection& connection);
  Result<LoadedRdb> ReceiveImage(PrimaryConnection& connection);
  Result<LoadedRdb> LoadThrough(const File& file, IncomingImage& image,
                                const PrimaryConnection& connection);
  Error RefuseEmptyPrimary(std::string_view history = "");

  const Request request_;
  const Events events_;
  PrimaryReport report_;
  Outcome outcome_;
  std::atomic<Stage> stage_ = Stage::kConnecting;
  std::atomic<uint64_t> received_bytes_ = 0;
  std::atomic<uint64_t> total_bytes_ = 0;
  std::atomic<bool> is_called_off_ = false;
  BackgroundThread thread_{"shoal-replica"};
};

}  // namespace shoal
