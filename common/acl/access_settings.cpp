#include "common/acl/access_settings.h"

#include "common/config/settings.h"

namespace shoal::acl {

void AccessSettings::DeclareIn(config::Settings& settings) {
  using namespace config;
  settings.Declare(
      {"requirepass", Secret(&password), "", "The default user's password; empty for none."});
  settings.Declare({"user", Lines("NAME RULE..., a line for each user", users), "",
                    "A user, with rules as ACL SETUSER takes them.", Changes::kAtStartOnly});
  settings.Declare({"aclfile", Text(&file), "",
                    "A file of `user` lines, for ACL LOAD and ACL SAVE; empty for none.",
                    Changes::kAtStartOnly});
  settings.Declare({"acl-pubsub-default",
                    OneOf({"resetchannels", "allchannels"}, &grants_all_channels), "resetchannels",
                    "Whether a new user starts with no channels or with all."});
  settings.Declare({"acllog-max-len", Integer({0, kInt64Max}, &log_length), "128",
                    "How many denials ACL LOG keeps."});
  settings.Declare({"rename-command", Lines("COMMAND NEW-NAME, a line for each command", renames),
                    "", "Gives a command another name for clients; \"\" disables it.",
                    Changes::kAtStartOnly});
}

Status AccessSettings::ForEachRename(
    FunctionRef<Status(std::string_view, std::string_view)> rename) const {
  for (const auto& [name, values, origin] : renames) {
    const Status renamed = values.size() == 2
                               ? rename(values[0], values[1])
                               : Error("it takes a command and its new name, or \"\" for none");
    if (!renamed) return Fail("{}: rename-command: {}", origin, renamed.error().message);
  }
  return {};
}

}  // namespace shoal::acl
