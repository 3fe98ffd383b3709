// How the nodes of a cluster tell each other from strangers: by mutual TLS, by a shared secret, or
// by both. A node that demands a password for CLUSTER MEET takes nothing from another host without
// one of them.
#pragma once

#include <string>
#include <vector>

#include "common/acl/authority.h"
#include "common/net/tls.h"
#include "node/cluster/cluster_settings.h"

namespace shoal::cluster {

class Trust : Pinned {
 public:
  struct Parts {
    const ClusterSettings& settings;
    const std::string& primary_password;
    const std::vector<std::string>& bind;
    const net::Tls& tls;
    acl::Authority& authority;
  };

  // From then on, a start or a change that would leave the bus unguarded is refused.
  Trust(const Parts& parts, config::Settings& all_settings);

  // Empty for none.
  const std::string& secret() const;
  const net::Tls& tls() const { return with_.tls; }

  // Whether a link that begins now has to prove itself.
  bool asks_for_proof() const { return !secret().empty() || with_.tls.settings().secures_cluster; }
  // Whether one from another host is of no use unless it has.
  bool needs_proof() const { return !LetsAnybodyMeet(*with_.authority.default_user()); }

  // What the two ends of a migration's stream say to each other. The ticket, which has come over
  // the bus, is the challenge.
  struct Passwords {
    std::string of_source;
    std::string of_target;
  };
  Passwords PasswordsFor(std::string_view ticket) const;

 private:
  bool LetsAnybodyMeet(const acl::User& default_user) const;
  Status CheckGuarded(const acl::User& default_user) const;

  Parts with_;
};

}  // namespace shoal::cluster
