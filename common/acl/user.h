// A user: whether it may log in, with which passwords, and what it may do then. Only the SHA-256 of
// a password is kept.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "common/acl/selector.h"

namespace shoal::acl {

// What rules are read against.
struct Vocabulary {
  const Catalog& catalog;
  bool grants_all_channels;  // To a new selector.
};

struct RuleFault {
  std::string rule;  // Without any password that it has.
  std::string cause;
  bool is_unclosed = false;  // The rule opens a selector.
};

class User {
 public:
  // Of passwords, selectors, patterns and rules for commands together.
  static constexpr size_t kRuleLimit = 10'000;
  static constexpr size_t kRuleSizeLimit = size_t{64} << 10;

  // It is off, and may do nothing.
  User(std::string name, bool has_all_channels)
      : name_(std::move(name)), selectors_{Selector(has_all_channels)} {}

  // A selector may be spread over several words. After a fault the user is half changed.
  Result<void, RuleFault> Apply(std::span<const std::string_view> words,
                                const Vocabulary& vocabulary);

  // In place of all that it has; empty for none needed.
  void SetPassword(std::string_view password);

  // Its time does not depend on how much of a password is right.
  bool Accepts(std::string_view password) const;
  bool needs_password() const { return !takes_any_password_; }
  bool is_open() const { return is_on_ && takes_any_password_; }

  // None if it is allowed.
  std::optional<Denial> Judge(const Demand& demand) const;
  // Whether a selector that allows the request also has these rights to every key.
  bool AllowsWithEveryKey(const Demand& demand, KeyRights rights) const;
  bool AllowsChannel(std::string_view name, Use::Kind kind) const;
  bool may_do_anything() const { return may_do_anything_; }

  const std::string& name() const { return name_; }
  std::vector<std::string> Flags() const;
  const std::vector<std::string>& password_hashes() const { return password_hashes_; }
  // The first is that of the rules outside parentheses.
  std::span<const Selector> selectors() const { return selectors_; }
  // The rules that make a new user like this one.
  std::string Describe() const;

 private:
  Status ApplyOne(std::string_view rule, const Vocabulary& vocabulary);
  Status ChangePasswords(std::string_view rule);
  Status AddSelector(std::string_view rules, const Vocabulary& vocabulary);
  size_t CountRules() const;

  std::string name_;
  bool is_on_ = false;
  bool takes_any_password_ = false;
  bool skips_payload_checks_ = false;  // Only shown: every payload is checked in full.
  bool may_do_anything_ = false;
  std::vector<std::string> password_hashes_;
  std::vector<Selector> selectors_;
};

}  // namespace shoal::acl
