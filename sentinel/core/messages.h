// The two texts that a sentinel learns from: a server's INFO and another sentinel's hello. Both
// come from the network, so parsing keeps only what is well-formed.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/clock.h"
#include "common/net/address.h"

namespace shoal::sentinel {

using Epoch = int64_t;

// No epoch that is accepted can overflow by being counted on from.
inline constexpr Epoch kEpochLimit = Epoch{1} << 62;
inline constexpr size_t kSentinelIdSize = 40;
inline constexpr std::string_view kHelloChannel = "__sentinel__:hello";

std::optional<Epoch> ParseEpoch(std::string_view text);
bool IsSentinelId(std::string_view text);
// The host is an IP address, in its usual spelling, or a name.
std::optional<net::Endpoint> ParseAddress(std::string_view host, std::string_view port);

struct Hello {
  net::Endpoint sender;
  std::string sender_id;
  Epoch current_epoch = 0;
  std::string group;
  net::Endpoint primary;
  Epoch config_epoch = 0;

  static std::optional<Hello> Parse(std::string_view text);
  std::string ToString() const;
};

enum class Role : uint8_t { kUnknown, kPrimary, kReplica };

// Where a Shoal primary that has restarted stands with its replicas.
enum class RestartGuard : uint8_t { kNone, kAwaitingReplicas, kBehindReplica };

struct ServerInfo {
  std::string run_id;
  bool is_shoal = false;
  bool is_loading = false;
  bool has_aof = false;
  Seconds uptime{};
  Role role = Role::kUnknown;

  // The history that its data belongs to, and the one that this forked from.
  std::string history;
  int64_t offset = 0;
  std::string former_history;
  int64_t fork_offset = 0;  // The first byte that the two do not share.

  // Of a primary.
  std::vector<net::Endpoint> replicas;
  RestartGuard guard = RestartGuard::kNone;
  bool is_handing_over = false;

  // Of a replica.
  net::Endpoint upstream;
  bool is_linked = false;
  std::optional<Seconds> unlinked_for;  // Neither of the two, if it has never finished a sync.
  bool refuses_sync = false;
  int64_t priority = 100;
  bool is_announced = true;

  static ServerInfo Parse(std::string_view text);

  // How much of a history it holds.
  int64_t OffsetIn(std::string_view some_history) const;
};

}  // namespace shoal::sentinel
