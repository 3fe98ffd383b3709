#include "common/acl/authority.h"

#include "common/base/files.h"
#include "common/base/log.h"
#include "common/config/settings.h"

namespace shoal::acl {
namespace {

User UsualDefaultUser(std::string_view password, const Vocabulary& vocabulary) {
  User user(std::string(kDefaultUser), true);
  SHOAL_CHECK(user.Apply(std::to_array<std::string_view>({"on", "~*", "+@all"}), vocabulary));
  user.SetPassword(password);
  return user;
}

}  // namespace

Authority::Authority(config::Settings& all_settings, const AccessSettings& settings,
                     const Catalog& catalog, const Clock& clock)
    : settings_(settings),
      catalog_(catalog),
      clock_(clock),
      applied_password_(settings.password),
      denials_(settings.log_length) {
  Put(UsualDefaultUser(settings.password, vocabulary()));
  default_user_ = users_.begin()->second;

  all_settings.OnChange("requirepass", [this] { return CheckDefault(ComingDefaultUser()); });
  all_settings.AfterChange("requirepass", [this] {
    Put(ComingDefaultUser());
    applied_password_ = settings_.password;
    // Without `user` lines, the setting says it all.
    has_changed_ |= !settings_.users.empty();
  });
}

Status Authority::Start() {
  if (!settings_.file.empty() && !settings_.users.empty())
    return Fail("{}: `user` lines and `aclfile` exclude each other; keep all users in one place",
                settings_.users.front().origin);

  if (!settings_.file.empty()) {
    const Result<std::string> contents = ReadFile(settings_.file, kAclFileSizeLimit);
    return contents ? Load(*contents) : Fail("`aclfile`: {}", contents.error().message);
  }
  Result<Definitions> definitions = Define(settings_.users, vocabulary());
  Status replaced = definitions ? Replace(std::move(*definitions)) : definitions.error();
  has_changed_ = false;
  return replaced;
}

// An unknown name takes as long as a wrong password.
Login Authority::LogIn(std::string_view name, std::string_view password, std::string_view command,
                       const Occasion& occasion) {
  Login user = Find(name);
  if ((user ? *user : *default_user_).Accepts(password) && user) return user;
  denials_.Add({Denial::Reason::kLogin, occasion.context, std::string(command), std::string(name)},
               occasion.describe_client(), now());
  return nullptr;
}

Login Authority::Find(std::string_view name) const {
  const auto found = users_.find(name);
  return found == users_.end() ? nullptr : found->second;
}

std::string Authority::Explain(const User& user, const Demand& demand, Denial denial,
                               bool is_verbose) const {
  if (denial.reason == Denial::Reason::kCommand)
    return fmt::format("User {} has no permissions to run the '{}' command", user.name(),
                       catalog_.all()[demand.command].name);
  const std::string_view kind = denial.reason == Denial::Reason::kKey ? "key" : "channel";
  if (!is_verbose) return fmt::format("No permissions to access a {}", kind);
  return fmt::format("User {} has no permissions to access the '{}' {}", user.name(),
                     demand.arguments[denial.position], kind);
}

void Authority::Record(const User& user, const Demand& demand, Denial denial,
                       const Occasion& occasion) {
  const std::string_view object = denial.reason == Denial::Reason::kCommand
                                      ? std::string_view(catalog_.all()[demand.command].name)
                                      : demand.arguments[denial.position];
  denials_.Add({denial.reason, occasion.context,
                std::string(object.substr(0, DenialLog::kLongestText)), user.name()},
               occasion.describe_client(), now());
}

Status Authority::SetUser(std::string_view name, std::span<const std::string_view> rules) {
  if (Status valid = CheckUserName(name); !valid) return valid;
  const Login known = Find(name);
  if (!known && users_.size() >= kUserLimit)
    return Fail("There can be at most {} users", kUserLimit);

  User user = known ? *known : User(std::string(name), settings_.grants_all_channels);
  if (const auto applied = user.Apply(rules, vocabulary()); !applied) {
    const auto& [rule, cause, is_unclosed] = applied.error();
    return is_unclosed ? Fail("{} in acl selector starting at '{}'.", cause, rule)
                       : Fail("Error in ACL SETUSER modifier '{}': {}", rule, cause);
  }
  if (Status allowed = name == kDefaultUser ? CheckDefault(user) : Status(); !allowed)
    return allowed;
  Put(std::move(user));
  Announce();
  return {};
}

Status Authority::Load(std::string_view file_contents) {
  Result<Definitions> definitions = ParseAclFile(file_contents, settings_.file, vocabulary());
  return definitions ? Replace(std::move(*definitions)) : definitions.error();
}

size_t Authority::Remove(std::span<const std::string_view> names) {
  const size_t before = users_.size();
  for (const std::string_view name : names) {
    SHOAL_CHECK(name != kDefaultUser);
    if (const auto found = users_.find(name); found != users_.end()) Forget(found);
  }
  if (users_.size() < before) Announce();
  return before - users_.size();
}

std::vector<std::string> Authority::Describe() const {
  std::vector<std::string> lines;
  lines.reserve(users_.size());
  for (const auto& [name, user] : users_)
    lines.push_back(fmt::format("user {} {}", name, user->Describe()));
  return lines;
}

User Authority::ComingDefaultUser() const {
  User user = *default_user_;
  if (settings_.password != applied_password_) user.SetPassword(settings_.password);
  return user;
}

Status Authority::CheckDefault(const User& user) const { return guard_ ? guard_(user) : Status(); }

// Redis writes a default user without a password into each file that it rewrites. Whoever adds
// `requirepass` to such a file does not mean to leave the server open.
Status Authority::Replace(Definitions definitions) {
  if (!settings_.file.empty() && settings_.password.empty() && !definitions.contains(kDefaultUser))
    Log(LogLevel::kWarning, "The ACL file has no default user, so anybody may do anything as that");
  User& fallback = definitions
                       .try_emplace(std::string(kDefaultUser),
                                    UsualDefaultUser(settings_.password, vocabulary()))
                       .first->second;
  if (!fallback.needs_password() && !settings_.password.empty()) {
    Log(LogLevel::kWarning, "The default user is defined with `nopass`, but needs `requirepass`");
    fallback.SetPassword(settings_.password);
  }
  if (Status allowed = CheckDefault(fallback); !allowed) return allowed;

  for (auto next = users_.begin(); next != users_.end();) {
    if (const auto user = next++; !definitions.contains(user->first)) Forget(user);
  }
  for (auto& [name, user] : definitions) Put(std::move(user));
  Announce();
  return {};
}

void Authority::Put(User user) {
  std::shared_ptr<User>& place = users_[user.name()];
  if (place) {
    *place = std::move(user);
  } else {
    place = std::make_shared<User>(std::move(user));
  }
}

void Authority::Forget(Users::iterator user) {
  *user->second = User(user->first, false);
  users_.erase(user);
}

void Authority::Announce() {
  has_changed_ = true;
  if (on_change_) on_change_();
}

}  // namespace shoal::acl
