// CONFIG REWRITE.
#pragma once

#include <functional>
#include <string>

#include "common/config/settings.h"
#include "node/admin/errands.h"
#include "node/engine/engine.h"

namespace shoal {

class ConfigRewrite : Pinned {
 public:
  // The path is empty if the node has no file.
  ConfigRewrite(Engine& engine, Errands& errands, const config::Settings& settings,
                std::string path);

  void BeforeEach(std::function<void()> note) { before_each_ = std::move(note); }

 private:
  void Run(Call& call);

  const acl::Authority& authority_;
  Errands& errands_;
  const config::Settings& settings_;
  std::string path_;
  std::function<void()> before_each_;
};

}  // namespace shoal
