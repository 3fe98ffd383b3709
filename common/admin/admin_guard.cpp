#include "common/admin/admin_guard.h"

#include "common/acl/authority.h"

namespace shoal {

std::string Caller::Describe() const {
  return fmt::format("user {} at {}", Quoted(user.empty() ? acl::kDefaultUser : user), ip);
}

Result<void, AdminError> CheckRight(acl::Authority& authority, const Caller& caller,
                                    const Right& right, std::string_view noun) {
  const auto describe = [&] { return fmt::format("addr={} call={}", caller.ip, right.call); };
  const acl::Authority::Occasion occasion{"grpc", describe};
  if (caller.user.empty() && caller.password.empty() && !authority.is_open())
    return AdminError{AdminError::Kind::kUnauthenticated,
                      fmt::format("the {} requires a password", noun)};
  const acl::Login user = authority.LogIn(caller.user.empty() ? acl::kDefaultUser : caller.user,
                                          caller.password, right.call, occasion);
  if (!user)
    return AdminError{AdminError::Kind::kUnauthenticated,
                      "wrong user or password, or the user is off"};

  for (const std::string_view name : right.commands) {
    if (name.empty()) continue;
    const std::optional<acl::CommandId> command = authority.catalog().Find(name);
    SHOAL_CHECK(command.has_value());
    const std::array<std::string_view, 1> every_key{"*"};
    const acl::Demand demand{*command, every_key};
    std::optional<acl::Denial> denial = user->Judge(demand);
    if (!denial && right.writes_any_key && !user->AllowsWithEveryKey(demand, acl::kToWrite))
      denial = {acl::Denial::Reason::kKey};
    if (!denial) continue;

    authority.Record(*user, demand, *denial, occasion);
    return AdminError{
        AdminError::Kind::kBarred,
        fmt::format("user {} may not call {}, which takes +{}{}", Quoted(user->name()), right.call,
                    name, right.writes_any_key ? " and %W~*" : "")};
  }
  return {};
}

}  // namespace shoal
