// Runs the commands of an AOF on the command thread, as a client that nobody else can see.
#pragma once

#include <string>
#include "node/engine/engine.h"
#include "node/persistence/aof_reader.h"

namespace shoal {

class Replayer final : private ClientLink {
 public:
  Replayer(Engine& engine, bool skips_failures)
      : engine_(engine), skips_failures_(skips_failures) {}

  // A command that fails did not when it was recorded, so the data would not be what it was.
  Status Run(const CommandBatch& batch);

  uint64_t command_count() const { return command_count_; }
  uint64_t skipped_count() const { return skipped_count_; }

 private:
  Status Run(const Request& request, uint64_t offset);

  void Wake() override {}
  Buffered buffered_input() const override { return {}; }
  bool HasHungUp() const override { return false; }

  Engine& engine_;
  const bool skips_failures_;
  Client client_{.link = *this, .role = Client::Role::kPrimary};
  std::string path_;
  uint64_t command_count_ = 0;
  uint64_t skipped_count_ = 0;
};

}  // namespace shoal
