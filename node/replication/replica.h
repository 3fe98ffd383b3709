// A replica as its primary knows it. Once it has caught up, its connection is fed straight from the
// shared backlog.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include "node/replication/surroundings.h"
#include "node/replication/sync_sender.h"

namespace shoal {

// What a client has said of itself with REPLCONF.
struct Introduction {
  std::string ip;  // Empty for the one that it is seen at.
  uint16_t port = 0;
  std::string node_id;  // In a cluster.
  bool knows_end_mark = false;
  bool knows_renaming = false;  // Of a history, when it is continued.
  std::optional<bool> holds_keys;
  bool wants_only_image = false;
  bool wants_keys = true;
  bool wants_libraries = true;
};

inline net::Endpoint AddressOf(const Client& client, const Introduction& said) {
  const auto seen = net::ParseEndpoint(client.remote_address);
  return {said.ip.empty() && seen ? seen->host : said.ip, said.port};
}

struct Replica final : Feed {
  enum class Stage : uint8_t {
    kAwaitingSnapshot,
    kReceivingImage,
    kCatchingUp,  // It has the image, and its sender has the changes.
    kFed,
  };

  Replica(const ReplicationSurroundings& surroundings, Client& own_client,
          Introduction introduction)
      : with(surroundings),
        client(own_client),
        said(std::move(introduction)),
        came_at(with.now()),
        acknowledged_at(came_at),
        silence(came_at) {}
  ~Replica() override {
    client.feed = nullptr;
    if (sender) sender->Abandon();
    with.Dispose(std::move(sender));
  }

  net::Endpoint address() const { return AddressOf(client, said); }
  bool is_online() const { return stage >= Stage::kCatchingUp; }
  // Whether it keeps a copy, rather than taking a backup or watching.
  bool is_copy() const { return acknowledges && !said.wants_only_image; }
  Seconds lag() const { return Seconds(WholeSeconds(with.now() - acknowledged_at)); }

  size_t size() const override { return next ? with.stream.end() - *next : 0; }
  size_t Peek(std::span<std::string_view> pieces) const override {
    return next ? with.stream.backlog().Peek(*next, pieces) : 0;
  }
  void Consume(size_t count) override { next = next.value_or(0) + static_cast<int64_t>(count); }
  // What the backlog holds anyway is free. So is one write, or a large one would end every link.
  size_t charged_size() const override {
    const size_t charged = size() - std::min(size(), next < largest_write_end ? largest_write : 0);
    return std::cmp_greater(charged, with.settings.backlog_size) ? charged : 0;
  }

  ReplicationSurroundings with;
  Client& client;
  const Introduction said;
  bool acknowledges = true;  // Not if it came with SYNC.
  Stage stage = Stage::kAwaitingSnapshot;
  std::shared_ptr<SyncSender> sender;  // Until it is fed.
  bool has_sent_all_changes = false;
  std::optional<SteadyTime> overrun_since;
  // The next byte for its sender or its connection; none while it needs none.
  std::optional<int64_t> next;
  size_t largest_write = 0;
  int64_t largest_write_end = 0;

  SteadyTime came_at;
  std::optional<int64_t> acknowledged;
  std::optional<int64_t> durable;  // In its AOF.
  SteadyTime acknowledged_at;
  Silence silence;
};

}  // namespace shoal
