// Users as an ACL file or the `user` lines of a configuration define them. An error names the line,
// and repeats nothing that could be a password.
#pragma once

#include <map>
#include <span>
#include <string>

#include "common/acl/user.h"
#include "common/config/directives.h"

namespace shoal::acl {

inline constexpr std::string_view kDefaultUser = "default";

inline constexpr size_t kUserLimit = 100'000;
inline constexpr size_t kUserNameLimit = 1024;
inline constexpr size_t kAclFileSizeLimit = size_t{64} << 20;

using Definitions = std::map<std::string, User, std::less<>>;

Status CheckUserName(std::string_view name);

// The values of a line are a name and its rules. One with only "" undoes those before it, and one
// from the command line replaces any for the same user.
Result<Definitions> Define(std::span<const config::Directive> lines, const Vocabulary& vocabulary);

// The file has a line "user NAME RULE..." for each, and knows no quotes.
Result<Definitions> ParseAclFile(std::string_view bytes, const std::string& path,
                                 const Vocabulary& vocabulary);

}  // namespace shoal::acl
