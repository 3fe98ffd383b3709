// What the engine knows of a client. The socket is not its business: it writes replies to `output`
// and sets `state`, and the connection that owns the client acts on both.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/clock.h"
#include "common/base/function_ref.h"
#include "common/base/pinned.h"
#include "common/resp/output_buffer.h"
#include "common/resp/reply_writer.h"
#include "node/engine/command.h"
#include "node/engine/slot_router.h"
#include "node/keyspace/key.h"

namespace shoal {

namespace acl {
class User;
}
namespace net {
class Socket;
}

using ClientId = int64_t;

// The connection, as far as the engine needs it.
class ClientLink : Pinned {
 public:
  struct Buffered {
    size_t size = 0;
    size_t capacity = 0;
  };

  virtual ~ClientLink() = default;

  // The client's state or output has changed outside a request of its own.
  virtual void Wake() = 0;
  virtual Buffered buffered_input() const = 0;
  // Whether the peer has closed its side, though that has not been read yet.
  virtual bool HasHungUp() const = 0;

  // Null if the client is inside this process.
  virtual const net::Socket* socket() const { return nullptr; }
};

// Bytes for a client that are not in its own output, since other clients are sent them too.
class Feed : Pinned {
 public:
  virtual ~Feed() = default;

  // As those of an OutputBuffer.
  virtual size_t size() const = 0;
  virtual size_t Peek(std::span<std::string_view> pieces) const = 0;
  virtual void Consume(size_t count) = 0;
  // The part of its size that counts toward the client's output limit.
  virtual size_t charged_size() const = 0;
};

struct Command;

// What a client has queued since MULTI.
struct Transaction {
  struct Queued {
    Command* command;
    CommandFlags flags;  // As they were found to be when it was queued.
    std::vector<std::string> arguments;
  };

  std::vector<Queued> commands;
  size_t bytes = 0;
  bool writes = false;
  bool failed = false;  // One could not be queued.
  std::optional<SlotRouter::Keys> keys;
};

// As CLIENT TRACKING set it.
struct TrackingOptions {
  enum class Mode : uint8_t { kReads, kOptIn, kOptOut, kBroadcast };

  Mode mode = Mode::kReads;
  bool skips_own_changes = false;
  ClientId redirect = 0;
  bool redirect_broken = false;
  bool excepts_next = false;  // CLIENT CACHING has just been sent.
  std::set<std::string> prefixes;
};

struct Client {
  enum class State : uint8_t {
    kActive,
    kSuspended,  // Its command will reply later. Its next requests wait for that.
    kBlocked,    // The same, but it waits for a key, and stops waiting if it hangs up.
    kPostponed,  // Its next request waits for a CLIENT PAUSE to end.
    kDelayed,    // Its next request waits for a snapshot or the disk, and is sure to run.
    kLeaving,    // To be closed once its replies are out.
    kDropped,    // To be closed at once.
  };
  enum class Role : uint8_t {
    kOrdinary,
    kReplica,
    kPrimary,
    kImporter,  // It brings the keys of slots that are on their way from another shard.
  };
  enum class Replies : uint8_t { kOn, kOff, kSkipNext };

  // The reply to a write, which may not leave before the write has reached the disk.
  struct HeldReply {
    uint64_t stream_offset;
    uint64_t start;  // In the output, as is the end.
    uint64_t end;
  };

  // The memory that parts of the engine keep for it, in bytes.
  struct Footprint {
    // A key, channel or prefix is kept twice, with its places in two maps.
    static size_t Of(std::string_view name) { return 160 + (2 * name.size()); }

    size_t watches = 0;
    size_t subscriptions = 0;
    size_t prefixes = 0;
    size_t blockage = 0;
  };

  // What RESET resets.
  struct Session {
    DatabaseIndex database = 0;
    resp::Protocol protocol = resp::Protocol::kResp2;
    Replies replies = Replies::kOn;
    std::shared_ptr<const acl::User>
        user;  // Null for another node, or a file, which may do anything.
    bool authenticated = false;
    bool records_access = true;
    bool no_evict = false;
    bool accepts_replica = false;  // It has sent READONLY.
    bool is_asking = false;        // It has just sent ASKING.
    std::string name;

    // Each of these belongs to the part of the engine that has its commands.
    std::unique_ptr<Transaction> transaction;
    std::unique_ptr<TrackingOptions> tracking;
    size_t watched_keys = 0;
    bool watch_broken = false;
    std::array<size_t, 3> subscriptions{};  // To channels, patterns and shard channels.
    bool monitors = false;
    Footprint footprint;
  };

  ClientLink& link;
  ClientId id = 0;
  State state = State::kActive;
  Role role = Role::kOrdinary;
  bool owed_reply = true;  // Whether it wants the reply to its latest command.
  Session session;
  resp::OutputBuffer output;
  std::vector<HeldReply> held_replies;
  Feed* feed = nullptr;  // Of a replica. It is sent after the output.
  // Where its last write ends, in the AOF and in the replication stream.
  uint64_t last_write_offset = 0;
  int64_t last_replicated_offset = 0;

  // For CLIENT LIST.
  std::string remote_address;
  std::string local_address;
  std::string local_ip;  // Empty on a Unix socket.
  bool is_local = true;
  bool uses_tls = false;
  int descriptor = -1;
  std::string library_name;
  std::string library_version;
  std::string_view last_command = "NULL";
  WallTime connected_at;
  WallTime last_active_at;

  bool is_primary() const { return role == Role::kPrimary; }
  // Whether its commands have run elsewhere, under the settings and the clock of that node.
  bool is_replaying() const { return role >= Role::kPrimary; }
  bool is_waiting() const { return state != State::kActive && !is_closing(); }
  bool is_closing() const { return state == State::kLeaving || state == State::kDropped; }
  size_t sendable_size() const {
    return held_replies.empty() ? output.size() : held_replies.front().start - output.start();
  }
  bool is_subscriber() const { return session.subscriptions != std::array<size_t, 3>{}; }
  // Its buffers and its session, without what it shares with other replicas.
  size_t CountMemory() const;

  resp::ReplyWriter Replier() { return {output, session.protocol}; }
  void Drop() {
    state = State::kDropped;
    link.Wake();
  }
  // Ends a suspension, with the reply that is owed.
  void Resume(FunctionRef<void(resp::ReplyWriter&)> write_reply);
};

// The clients that are connected. It does not own them.
class Clients : Pinned {
 public:
  // Gives the client its id.
  void Add(Client& client);
  void Remove(Client& client);
  // Ends the client's session, and gives it a new one.
  void Reset(Client& client);
  // Gives each new session its user.
  void OnSessionStart(std::function<void(Client&)> prepare) { prepare_ = std::move(prepare); }

  // For a part of the engine that remembers clients. It must forget each whose session ends.
  void OnSessionEnd(std::function<void(Client&)> forget) {
    forgetters_.push_back(std::move(forget));
  }

  const std::map<ClientId, Client*>& all() const { return by_id_; }
  Client* Find(ClientId id) const;

  // The client whose command is being run, if any.
  Client* running() const { return running_; }
  void BeginCommand(Client& client) { running_ = &client; }
  void EndCommand() {
    if (!held_pushes_.empty()) running_->output.Append(held_pushes_.TakeAll());
    running_ = nullptr;
  }

  // Sends what the client did not ask for. If its own reply is being written, this comes after.
  void Push(Client& client, FunctionRef<void(resp::ReplyWriter&)> write);

 private:
  std::map<ClientId, Client*> by_id_;
  ClientId last_id_ = 0;
  std::function<void(Client&)> prepare_;
  std::vector<std::function<void(Client&)>> forgetters_;
  Client* running_ = nullptr;
  resp::OutputBuffer held_pushes_;
};

// The reply that a suspended client is owed. It may outlive the client.
class Suspension {
 public:
  Suspension(const Clients& clients, Client& client);

  // Writes the reply and lets the client go on, if it is still there.
  void Resume(FunctionRef<void(resp::ReplyWriter&)> write_reply) const;

 private:
  const Clients* clients_;
  ClientId id_;
};

}  // namespace shoal
