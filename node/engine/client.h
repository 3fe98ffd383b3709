// What the engine knows of a client. The socket is not its business: it writes replies to `output`
// and sets `state`, and the connection that owns the client acts on both.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <string>
#include <string_view>

#include "common/base/clock.h"
#include "common/base/function_ref.h"
#include "common/base/pinned.h"
#include "common/resp/output_buffer.h"
#include "common/resp/reply_writer.h"
#include "node/keyspace/key.h"

namespace shoal {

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
};

struct Client {
  enum class State : uint8_t {
    kActive,
    kSuspended,  // Its command will reply later. Its next requests wait for that.
    kLeaving,    // To be closed once its replies are out.
    kDropped,    // To be closed at once.
  };
  enum class Replies : uint8_t { kOn, kOff, kSkipNext };

  // What RESET resets.
  struct Session {
    DatabaseIndex database = 0;
    resp::Protocol protocol = resp::Protocol::kResp2;
    Replies replies = Replies::kOn;
    bool authenticated = false;
    bool records_access = true;
    std::string name;
  };

  ClientLink& link;
  ClientId id = 0;
  State state = State::kActive;
  bool owed_reply = true;  // Whether it wants the reply to its latest command.
  Session session;
  resp::OutputBuffer output;

  // For CLIENT LIST.
  std::string remote_address;
  std::string local_address;
  std::string local_ip;  // Empty on a Unix socket.
  int descriptor = -1;
  std::string library_name;
  std::string library_version;
  std::string_view last_command = "NULL";
  WallTime connected_at;
  WallTime last_active_at;

  resp::ReplyWriter Replier() { return {output, session.protocol}; }
};

// The clients that are connected. It does not own them.
class Clients : Pinned {
 public:
  // Gives the client its id.
  void Add(Client& client);
  void Remove(const Client& client) { by_id_.erase(client.id); }

  const std::map<ClientId, Client*>& all() const { return by_id_; }
  Client* Find(ClientId id) const;

 private:
  std::map<ClientId, Client*> by_id_;
  ClientId last_id_ = 0;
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
