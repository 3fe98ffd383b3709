// The request path: from a client's bytes to its replies. Requests are taken in batches. A batch is
// parsed, its keys' buckets and then their entries are prefetched, and only then is it run, so that
// its cache misses overlap instead of following one another.
#pragma once

#include <array>
#include <cstddef>
#include <string_view>

#include "common/base/pinned.h"
#include "common/resp/request_parser.h"
#include "node/engine/executor.h"

namespace shoal {

class Dispatcher : Pinned {
 public:
  Dispatcher(const CommandTable& commands, Keyspace& keyspace, const EngineSettings& settings,
             Executor& executor)
      : commands_(commands), keyspace_(keyspace), settings_(settings), executor_(executor) {}

  // Runs the whole requests at the start of `input` for as long as the client stays active, and
  // returns how many bytes they took. The parser must be the client's own.
  size_t Serve(Client& client, resp::RequestParser& parser, std::string_view input);

  // Enough to cover the latency of memory, and few enough that nothing prefetched is evicted.
  static constexpr size_t kBatchSize = 32;
  // Finds the commands and first keys of requests that have only their arguments, and prefetches.
  void Prepare(const Client& client, std::span<Request> requests) const;

  // Is told of each request of the primary, once it has been run or queued, and of a protocol
  // error.
  struct PrimaryObserver {
    std::function<void(std::string_view bytes)> on_served;
    std::function<void(std::string_view cause)> on_garbled;
  };
  void Observe(PrimaryObserver observer) { primary_observer_ = std::move(observer); }

  bool is_busy() const { return executor_.is_busy(); }
  bool IsAuthenticated(const Client& client) const { return executor_.IsAuthenticated(client); }

 private:
  struct Batch {
    std::span<Request> requests;
    resp::RequestParser::Outcome outcome;  // Of the last attempt to parse.
  };

  struct Workspace {
    resp::ArgumentStore arguments;
    std::array<Request, kBatchSize> requests;
    std::array<size_t, kBatchSize> sizes{};  // Of each, in bytes.
  };

  Batch Parse(const Client& client, resp::RequestParser& parser, std::string_view input,
              Workspace& work) const;
  void RejectMalformed(Client& client, std::string_view error) const;

  const CommandTable& commands_;
  Keyspace& keyspace_;
  const EngineSettings& settings_;
  Executor& executor_;
  PrimaryObserver primary_observer_;
  Workspace usual_work_;
  Workspace busy_work_;  // For requests that come while a script has the other in use.
};

}  // namespace shoal
