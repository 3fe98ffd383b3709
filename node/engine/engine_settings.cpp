#include "node/engine/engine_settings.h"

#include "common/base/secrets.h"
#include "common/config/settings.h"

namespace shoal {

void EngineSettings::DeclareIn(config::Settings& settings) {
  settings.Declare({"requirepass", config::Secret(&password), "",
                    "The password that clients and clusterctl must give; empty for none."});
  settings.Declare({"proto-max-bulk-len",
                    config::Bytes({1 << 20, config::kInt64Max}, &longest_string), "512mb",
                    "The longest argument in a request, and the longest string."});
}

bool EngineSettings::Admits(std::string_view user, std::string_view offered_password) const {
  return user == kDefaultUser && (!requires_password() || SecretsEqual(offered_password, password));
}

}  // namespace shoal
