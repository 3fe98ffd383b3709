#include "node/persistence/replayer.h"

#include <array>
#include "common/base/log.h"
#include "common/base/text.h"

namespace shoal {
namespace {

constexpr uint64_t kMostFailuresLogged = 10;

}  // namespace

Status Replayer::Run(const CommandBatch& batch) {
  if (std::exchange(path_, batch.path) != batch.path) client_.session.database = 0;
  engine_.executor().ReadClock();
  std::array<Request, Dispatcher::kBatchSize> requests;
  for (std::span rest(batch.commands); !rest.empty();) {
    const size_t count = std::min(rest.size(), requests.size());
    for (size_t i = 0; i < count; ++i) requests[i].arguments = batch.ArgumentsOf(rest[i]);
    engine_.dispatcher().Prepare(client_, std::span(requests).first(count));
    for (size_t i = 0; i < count; ++i) {
      if (Status ran = Run(requests[i], rest[i].offset); !ran) return ran;
    }
    rest = rest.subspan(count);
  }
  return {};
}

Status Replayer::Run(const Request& request, uint64_t offset) {
  ++command_count_;
  const Status ran = engine_.executor().Replay(client_, request);
  if (ran) return {};
  const std::string failure =
      fmt::format("{} at offset {}: '{}' fails with {}", Quoted(path_), offset,
                  request.command->name, Quoted(ran.error().message));
  // All that follows would go to the wrong database.
  if (request.command->name == "select")
    return Fail("{}; see to `databases` and `cluster-enabled`", failure);
  if (!skips_failures_) return Fail("{}; `aof-load-skip-failed yes` would pass over it", failure);
  if (++skipped_count_ <= kMostFailuresLogged) Log(LogLevel::kWarning, "Passing over {}", failure);
  return {};
}

}  // namespace shoal
