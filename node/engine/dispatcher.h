// The request path: from a client's bytes to its replies. Requests are taken in batches. A batch is
// parsed, its keys' buckets and then their entries are prefetched, and only then is it run, so that
// its cache misses overlap instead of following one another.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <string_view>

#include "common/base/clock.h"
#include "common/base/pinned.h"
#include "common/resp/request_parser.h"
#include "node/engine/client.h"
#include "node/engine/command_table.h"
#include "node/engine/engine_settings.h"
#include "node/engine/slot_router.h"
#include "node/keyspace/keyspace.h"

namespace shoal {

struct DispatchStatistics {
  uint64_t commands = 0;
  std::map<std::string, uint64_t, std::less<>> errors_by_code;
};

class Dispatcher : Pinned {
 public:
  Dispatcher(const CommandTable& commands, const Clients& clients, Keyspace& keyspace,
             const EngineSettings& settings, const Clock& clock);

  // In cluster mode the router decides which commands may run here.
  void RouteBy(const SlotRouter& router) { router_ = &router; }

  // Runs the whole requests at the start of `input` for as long as the client stays active, and
  // returns how many bytes they took. The parser must be the client's own.
  size_t Serve(Client& client, resp::RequestParser& parser, std::string_view input);

  bool IsAuthenticated(const Client& client) const {
    return client.session.authenticated || !settings_.requires_password();
  }

  const DispatchStatistics& statistics() const { return statistics_; }

 private:
  // Enough to cover the latency of memory, and few enough that nothing prefetched is evicted.
  static constexpr size_t kBatchSize = 32;

  struct Request {
    size_t size = 0;  // In bytes.
    size_t argument_count = 0;
    resp::Arguments arguments;
    Command* command = nullptr;  // Null if there is no such command.
    Key first_key;               // Its name is null if there is none.
  };

  struct Batch {
    std::span<Request> requests;
    resp::RequestParser::Outcome outcome;  // Of the last attempt to parse.
  };

  Batch Parse(const Client& client, resp::RequestParser& parser, std::string_view input);
  void Prepare(const Database& database, std::span<Request> requests) const;
  void Run(Client& client, const Request& request);
  Status Admit(Client& client, const Request& request) const;
  Status Route(const Request& request) const;
  void Execute(Client& client, const Request& request, resp::ReplyWriter& reply);

  const CommandTable& commands_;
  const Clients& clients_;
  Keyspace& keyspace_;
  const EngineSettings& settings_;
  const Clock& clock_;
  const SlotRouter* router_ = nullptr;

  resp::ArgumentStore arguments_;
  std::array<Request, kBatchSize> requests_;
  // One command's end is the next one's start, which halves the readings of the clock.
  PreciseWallTime now_;
  resp::OutputBuffer unwanted_replies_;
  DispatchStatistics statistics_;
};

}  // namespace shoal
