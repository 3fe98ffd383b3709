// A program's users: who may log in, and the record of who was denied what. A change takes effect
// in full or not at all, and at once for those who are logged in.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "common/acl/access_settings.h"
#include "common/acl/catalog.h"
#include "common/acl/definitions.h"
#include "common/acl/denial_log.h"
#include "common/base/clock.h"
#include "common/base/function_ref.h"
#include "common/base/pinned.h"

namespace shoal::acl {

// It follows each change of its user. That of a user who has been removed may do nothing.
using Login = std::shared_ptr<const User>;

inline constexpr std::string_view kNotLoggedIn = "NOAUTH Authentication required.";
inline constexpr std::string_view kWrongLogin =
    "WRONGPASS invalid username-password pair or user is disabled.";
inline constexpr std::string_view kNeedlessPassword =
    "ERR AUTH <password> called without any password configured for the default user. Are you "
    "sure your configuration is correct?";

class Authority : Pinned {
 public:
  using Users = std::map<std::string, std::shared_ptr<User>, std::less<>>;

  // For the record of a denial.
  struct Occasion {
    std::string_view context;
    FunctionRef<std::string()> describe_client;
  };

  Authority(config::Settings& all_settings, const AccessSettings& settings, const Catalog& catalog,
            const Clock& clock);

  // Defines the users of the settings and of the ACL file, once the catalog is whole.
  Status Start();

  // Runs after each change of a user.
  void OnChange(std::function<void()> react) { on_change_ = std::move(react); }
  // Can refuse what the default user is about to become.
  void GuardDefaultUser(std::function<Status(const User&)> check) { guard_ = std::move(check); }

  Login default_user() const { return default_user_; }
  // Whether a client is logged in from the start.
  bool is_open() const { return default_user_->is_open(); }
  // With the `requirepass` that is being set, if any.
  User ComingDefaultUser() const;

  // Null if the name or the password is wrong, or the user is off. `command` is for the record.
  Login LogIn(std::string_view name, std::string_view password, std::string_view command,
              const Occasion& occasion);
  bool Knows(const Login& login) const { return Find(login->name()) == login; }
  Login Find(std::string_view name) const;

  // Names the key or channel only if `is_verbose`.
  std::string Explain(const User& user, const Demand& demand, Denial denial,
                      bool is_verbose = false) const;
  void Record(const User& user, const Demand& demand, Denial denial, const Occasion& occasion);

  // The errors of these are the replies of ACL SETUSER and ACL LOAD, without their code.
  Status SetUser(std::string_view name, std::span<const std::string_view> rules);
  Status Load(std::string_view file_contents);
  // Any but the default user. Counts those that there were.
  size_t Remove(std::span<const std::string_view> names);

  // "user NAME RULE..." for each.
  std::vector<std::string> Describe() const;
  // Whether a restart would undo a change that no ACL file can take.
  bool differs_from_configuration() const { return has_changed_ && settings_.file.empty(); }

  const Users& users() const { return users_; }
  const AccessSettings& settings() const { return settings_; }
  const Catalog& catalog() const { return catalog_; }
  DenialLog& denials() { return denials_; }
  WallTime now() const { return ToWallTime(clock_.Wall()); }

 private:
  Vocabulary vocabulary() const { return {catalog_, settings_.grants_all_channels}; }
  Status CheckDefault(const User& user) const;
  Status Replace(Definitions definitions);
  void Put(User user);
  void Forget(Users::iterator user);
  void Announce();

  const AccessSettings& settings_;
  const Catalog& catalog_;
  const Clock& clock_;
  Users users_;
  std::shared_ptr<User> default_user_;
  std::string applied_password_;
  bool has_changed_ = false;
  DenialLog denials_;
  std::function<void()> on_change_;
  std::function<Status(const User&)> guard_;
};

}  // namespace shoal::acl
