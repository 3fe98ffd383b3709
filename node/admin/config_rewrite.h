// CONFIG REWRITE. The file is written by a background thread, and only the caller waits for it.
#pragma once

#include <functional>
#include <optional>
#include <string>

#include "common/base/background_thread.h"
#include "common/config/settings.h"
#include "common/net/event_loop.h"
#include "node/engine/command_table.h"

namespace shoal {

class ConfigRewrite : Pinned {
 public:
  // The path is empty if the node has no file. CONFIG must be in the table.
  ConfigRewrite(CommandTable& table, net::EventLoop& loop, const config::Settings& settings,
                std::string path);

  void BeforeEach(std::function<void()> note) { before_each_ = std::move(note); }

 private:
  void Run(Call& call);

  net::EventLoop& loop_;
  const config::Settings& settings_;
  std::string path_;
  std::function<void()> before_each_;
  std::optional<BackgroundThread> thread_;
};

}  // namespace shoal
