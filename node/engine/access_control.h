// Holds clients to the rights of their users: at each request, and when a user changes under
// clients that are waiting or listening.
#pragma once

#include <functional>
#include <vector>

#include "common/acl/authority.h"
#include "common/base/errand.h"
#include "node/engine/call.h"
#include "node/engine/command_table.h"

namespace shoal {

class Blocking;
class PubSub;

class AccessControl : Pinned {
 public:
  struct Parts {
    CommandTable& commands;
    Clients& clients;
    Blocking& blocking;
    const PubSub& pubsub;
    config::Settings& all_settings;
    const EngineSettings& settings;
    const Clock& clock;
  };

  // Where a request comes from, which decides the words of its refusal.
  enum class Source : uint8_t { kClient, kTransaction, kScript };

  explicit AccessControl(const Parts& parts);

  // Renames commands and defines users as the settings say, once the table is whole.
  Status Start();

  acl::Authority& authority() { return authority_; }

  // A password that is set later does not shut out those who are already in.
  bool IsAuthenticated(const Client& client) const {
    return client.session.authenticated || authority_.is_open();
  }

  // The number of arguments must fit. The error is a reply, and goes to the ACL log.
  Status Admit(const Client& client, const Command& command, resp::Arguments arguments,
               Source source) {
    const acl::User* user = client.session.user.get();
    return user == nullptr || user->may_do_anything() ? Status()
                                                      : Judge(client, command, arguments, source);
  }

  // Replies with the error if it fails.
  [[nodiscard]] bool LogIn(Call& call, std::string_view user, std::string_view password);

  // Has ACL LOAD and ACL SAVE reach the disk. Without that they do so on the spot.
  void RunErrandsBy(std::function<void(Call&, Errand)> run) { run_errand_ = std::move(run); }

 private:
  Status Judge(const Client& client, const Command& command, resp::Arguments arguments,
               Source source);
  bool MayStay(const Client& client) const;
  void ReviewClients();
  void RunSubcommand(Call& call);

  Parts parts_;
  acl::Authority authority_;
  std::vector<acl::Use> uses_;
  std::function<void(Call&, Errand)> run_errand_;
};

// These leave nothing in the ACL log.
bool MayRun(const Client& client, const Command& command, resp::Arguments arguments);
// For a command that finds its keys as it runs.
bool MayReadEveryKey(const Call& call);

}  // namespace shoal
