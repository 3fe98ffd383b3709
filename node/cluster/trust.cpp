#include "node/cluster/trust.h"

#include "common/base/secrets.h"
#include "common/config/settings.h"

namespace shoal::cluster {

Trust::Trust(const Parts& parts, config::Settings& all_settings) : with_(parts) {
  with_.authority.GuardDefaultUser(std::bind_front(&Trust::CheckGuarded, this));
  for (const std::string_view name : {"cluster-secret", "masterauth"})
    all_settings.OnChange(name,
                          [this] { return CheckGuarded(with_.authority.ComingDefaultUser()); });
}

const std::string& Trust::secret() const {
  return with_.settings.secret.empty() ? with_.primary_password : with_.settings.secret;
}

Trust::Passwords Trust::PasswordsFor(std::string_view ticket) const {
  const auto of = [&](std::string_view side) {
    return ToHex(HmacSha256(secret(), fmt::format("{} {}", side, ticket)));
  };
  return {of("source"), of("target")};
}

// Whoever may run that can have the node join any other.
bool Trust::LetsAnybodyMeet(const acl::User& default_user) const {
  if (!default_user.is_open() || default_user.may_do_anything()) return default_user.is_open();
  const std::optional<acl::CommandId> meet = with_.authority.catalog().Find("cluster|meet");
  return meet && !default_user.Judge({*meet});
}

Status Trust::CheckGuarded(const acl::User& default_user) const {
  if (!with_.settings.enabled || asks_for_proof() || net::AreAllLoopback(with_.bind) ||
      LetsAnybodyMeet(default_user))
    return {};
  return Error(
      "clients would need a password, but any host could join the cluster on its bus; set "
      "`cluster-secret` or `masterauth`, the same on every node, or `tls-cluster yes`");
}

}  // namespace shoal::cluster
