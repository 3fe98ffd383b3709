// Who may make a call of an admin API. Each call counts as some commands, and its caller is an ACL
// user who must be allowed those.
#pragma once

#include <array>
#include <string>
#include <string_view>

#include "common/admin/admin_error.h"

namespace shoal {

namespace acl {
class Authority;
}

struct Right {
  enum class Record : uint8_t { kNone, kLogged };

  std::string_view call;
  std::array<std::string_view, 2> commands;  // The second may be empty.
  Record record;
  bool writes_any_key = false;

  // For the later steps of a call that has been logged.
  constexpr Right Again() const { return {call, commands, Record::kNone, writes_any_key}; }
};

struct Caller {
  std::string ip;
  std::string user;  // Empty for the default one.
  std::string password;

  // "user 'ops' at 10.0.0.1".
  std::string Describe() const;
};

// The noun is what errors call the program. A denial goes to the ACL log.
Result<void, AdminError> CheckRight(acl::Authority& authority, const Caller& caller,
                                    const Right& right, std::string_view noun);

}  // namespace shoal
