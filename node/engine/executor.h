// What happens to one request: it is checked, then queued or run, and its running is recorded. A
// command and its aftermath (effects, pushes, clients that it wakes) are done before the next
// starts.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>

#include "node/engine/access_control.h"
#include "node/engine/availability.h"
#include "node/engine/blocking.h"
#include "node/engine/call.h"
#include "node/engine/command_log.h"
#include "node/engine/latency.h"
#include "node/engine/memory_control.h"
#include "node/engine/pause.h"
#include "node/engine/reply_gate.h"
#include "node/engine/routing.h"
#include "node/engine/slot_router.h"
#include "node/engine/tracking.h"

namespace shoal {

struct ExecutionStatistics {
  uint64_t commands = 0;
  uint64_t failures_of_primary = 0;  // Commands from the primary that failed.
  // Scripts can make codes up. Those beyond so many count as OTHER.
  static constexpr size_t kMostErrorCodes = 128;
  std::map<std::string, uint64_t, std::less<>> errors_by_code;
};

// A script that takes long lets the node attend to other things now and then, from inside its
// command. This is what those need to know of it.
struct RunningScript {
  std::string_view busy_error;  // What other clients are told; empty while they are to wait.
  bool holds_up_shutdown = false;
};

class Executor : Pinned {
 public:
  struct Parts {
    const CommandTable& commands;
    Clients& clients;
    Keyspace& keyspace;
    const EngineSettings& settings;
    const Clock& clock;
    Blocking& blocking;
    Tracking& tracking;
    Pause& pause;
    Availability& availability;
    ReplyGate& gate;
    CommandLog& log;
    LatencyMonitor& latency;
    MemoryControl& memory;
    AccessControl& access;
  };

  explicit Executor(const Parts& parts);

  // In cluster mode the router decides which commands may run here.
  void RouteBy(Routing& routing) { routing_ = &routing; }
  Status Route(const Client& client, const Transaction& transaction);
  // Ends the waits for keys that the router no longer admits.
  void RedirectBlocked();
  // Runs when an EXEC is refused, and its transaction dropped.
  void OnAbort(std::function<void(Client&)> forget) { on_abort_ = std::move(forget); }

  // Runs when a command of an importer fails or is refused. Its connection is dropped.
  void OnFailedImport(std::function<void(const Client&, std::string)> react) {
    on_failed_import_ = std::move(react);
  }

  bool IsAuthenticated(const Client& client) const { return parts_.access.IsAuthenticated(client); }
  AccessControl& access() const { return parts_.access; }
  bool is_replica() const { return parts_.availability.is_replica(); }

  // Before a run of requests. After that, one command's end is the next one's start.
  WallTime ReadClock() { return ToWallTime(now_ = parts_.clock.Wall()); }

  // Returns false, with the client postponed or delayed, if the request has to wait.
  [[nodiscard]] bool Handle(Client& client, Request& request);
  // As a part of another command: at its time, and into its reply.
  void RunInside(Call& outer, Command& command, resp::Arguments arguments);

  // Null unless one is running.
  RunningScript* script() const { return script_; }
  void set_script(RunningScript* script) { script_ = script; }
  // Whether requests are handled from inside a script, and nearly all refused.
  bool is_busy() const { return script_ != nullptr && !script_->busy_error.empty(); }
  // The request has been admitted by the script's own rules, and the clock has just been read.
  void RunFromScript(Client& client, const Request& request, resp::ReplyWriter& reply);
  void ShowToMonitors(const Call& call) { parts_.log.RecordStart(call, now_); }
  // Null outside cluster mode.
  Routing* routing() const { return routing_; }

  // Whether the present command is a part of another, as in a transaction.
  bool is_inside_command() const { return is_inside_command_; }

  // A command from a file. It is not counted or logged, gives no effect, and fails with its error
  // reply.
  Status Replay(Client& client, const Request& request);

  // Tells whether the client was waiting in a blocking command.
  bool Unblock(ClientId id, bool with_error);

  // Tells those who wait for changes, or cache keys, of what has changed.
  void Settle() {
    if (parts_.blocking.has_ready_keys() || parts_.tracking.has_news()) TellOfChanges();
  }

  ExecutionStatistics& statistics() { return statistics_; }

 private:
  enum class Attempt : uint8_t { kFirst, kRepeated, kNested, kScripted };

  resp::ReplyWriter ReplierFor(Client& client);
  resp::ReplyWriter BeginReply(Client& client);
  void HandleWhileBusy(Client& client, Request& request);
  Status Admit(Client& client, Request& request);
  void Refuse(Client& client, const Request& request, const Error& cause, resp::ReplyWriter& reply);
  Call MakeCall(Client& client, const Request& request, resp::ReplyWriter& reply,
                Attempt attempt) const;
  // Each tells whether the command has replied, rather than blocked.
  bool RunAlone(Client& client, const Request& request, resp::ReplyWriter& reply, Attempt attempt);
  bool Run(Client& client, const Request& request, resp::ReplyWriter& reply, Attempt attempt);
  bool RunAsNamed(Client& client, const Request& request, resp::ReplyWriter& reply,
                  Attempt attempt);
  void Record(const Call& call, Command& command, Attempt attempt, PreciseWallTime started);
  void CountError(const Client& client, resp::Arguments request, const resp::ReplyWriter& reply);
  void FailImport(Client& client, std::string cause);
  void TellOfChanges();

  Parts parts_;
  Routing* routing_ = nullptr;
  RunningScript* script_ = nullptr;
  std::function<void(const Client&, std::string)> on_failed_import_;
  std::function<void(Client&)> on_abort_;
  PreciseWallTime now_;
  bool is_inside_command_ = false;
  bool has_run_write_ = false;  // As the present command, or inside it.
  resp::OutputBuffer unwanted_replies_;
  ExecutionStatistics statistics_;
};

}  // namespace shoal
