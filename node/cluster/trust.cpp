#include "node/cluster/trust.h"

#include "common/base/secrets.h"
#include "common/config/settings.h"

namespace shoal::cluster {

Trust::Trust(const Parts& parts, config::Settings& all_settings) : with_(parts) {
  with_.authority.BeforeClosing([this] { return CheckGuarded(); });
  for (const std::string_view name : {"cluster-secret", "masterauth"})
    all_settings.OnChange(
        name, [this] { return with_.authority.will_be_open() ? Status() : CheckGuarded(); });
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

Status Trust::CheckGuarded() const {
  if (!with_.settings.enabled || asks_for_proof() || net::AreAllLoopback(with_.bind)) return {};
  return Error(
      "clients would need a password, but any host could join the cluster on its bus; set "
      "`cluster-secret` or `masterauth`, the same on every node, or `tls-cluster yes`");
}

}  // namespace shoal::cluster
