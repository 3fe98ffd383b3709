#include "common/acl/user.h"

#include <algorithm>

#include "common/base/secrets.h"
#include "common/base/text.h"

namespace shoal::acl {
namespace {

std::string HashOf(std::string_view password) { return ToHex(Sha256(password)); }

Error RuleTooLong() { return Fail("A rule has at most {} bytes", User::kRuleSizeLimit); }

bool IsOfPassword(std::string_view rule) { return rule.find_first_of("><#!") == 0; }

// A selector has no passwords, but somebody may have put one there.
std::string WithoutPasswords(std::string_view rule) {
  constexpr size_t kLongestShown = 256;
  rule = rule.substr(0, kLongestShown);
  for (size_t i = 0; i < rule.size(); ++i) {
    const bool starts_word = i == 0 || rule[i - 1] == ' ' || rule[i - 1] == '(';
    if (starts_word && IsOfPassword(rule.substr(i, 1)))
      return fmt::format("{}(redacted)", rule.substr(0, i + 1));
  }
  return std::string(rule);
}

Result<std::vector<std::string>, RuleFault> JoinSelectors(std::span<const std::string_view> words) {
  std::vector<std::string> rules;
  std::optional<std::string_view> opening;
  for (const std::string_view word : words) {
    if (opening) {
      rules.back().append(" ").append(word);
    } else {
      rules.emplace_back(word);
      if (word.starts_with('(')) opening = word;
    }
    if (word.ends_with(')')) opening.reset();
  }
  if (opening) return RuleFault{WithoutPasswords(*opening), "Unmatched parenthesis", true};
  return rules;
}

}  // namespace

Result<void, RuleFault> User::Apply(std::span<const std::string_view> words,
                                    const Vocabulary& vocabulary) {
  const auto rules = JoinSelectors(words);
  if (!rules) return rules.error();
  for (const std::string& rule : *rules) {
    Status applied = rule.size() <= kRuleSizeLimit ? ApplyOne(rule, vocabulary) : RuleTooLong();
    if (applied && CountRules() > kRuleLimit)
      applied = Fail("A user has at most {} rules", kRuleLimit);
    if (!applied) return RuleFault{WithoutPasswords(rule), applied.error().message};
  }
  may_do_anything_ = selectors_.front().allows_everything();
  return {};
}

Status User::ApplyOne(std::string_view rule, const Vocabulary& vocabulary) {
  const auto is = [rule](std::string_view word) { return EqualsIgnoringCase(rule, word); };
  if (rule.empty()) return {};
  if (IsOfPassword(rule)) return ChangePasswords(rule);
  if (rule.front() == '(') return AddSelector(rule.substr(1, rule.size() - 2), vocabulary);

  if (is("on") || is("off")) {
    is_on_ = is("on");
  } else if (is("nopass") || is("resetpass")) {
    takes_any_password_ = is("nopass");
    password_hashes_.clear();
  } else if (is("sanitize-payload") || is("skip-sanitize-payload")) {
    skips_payload_checks_ = !is("sanitize-payload");
  } else if (is("clearselectors")) {
    selectors_.erase(selectors_.begin() + 1, selectors_.end());
  } else if (is("reset")) {
    *this = User(name_, vocabulary.grants_all_channels);
  } else {
    return selectors_.front().Apply(rule, vocabulary.catalog);
  }
  return {};
}

Status User::ChangePasswords(std::string_view rule) {
  const bool is_plain = rule.front() == '>' || rule.front() == '<';
  const std::string hash = is_plain ? HashOf(rule.substr(1)) : std::string(rule.substr(1));
  if (hash.size() != 2 * kSha256Size ||
      hash.find_first_not_of("0123456789abcdef") != std::string::npos) {
    return Error(
        "The password hash must be exactly 64 characters and contain only lowercase hexadecimal "
        "characters");
  }
  if (rule.front() == '<' || rule.front() == '!') {
    if (std::erase(password_hashes_, hash) > 0) return {};
    return Error("The password you are trying to remove from the user does not exist");
  }
  if (std::ranges::count(password_hashes_, hash) == 0) password_hashes_.push_back(hash);
  takes_any_password_ = false;
  return {};
}

Status User::AddSelector(std::string_view rules, const Vocabulary& vocabulary) {
  Selector selector(vocabulary.grants_all_channels);
  for (const std::string_view rule : Split(rules, ' ')) {
    // Read back from a file, such a pattern would close the selector.
    if (rule.ends_with(')')) return Error(kBadRule);
    if (Status applied = rule.empty() ? Status() : selector.Apply(rule, vocabulary.catalog);
        !applied)
      return applied;
  }
  // Its description must be a rule too.
  if (selector.Describe().size() + 2 > kRuleSizeLimit) return RuleTooLong();
  selectors_.push_back(std::move(selector));
  return {};
}

size_t User::CountRules() const {
  size_t count = password_hashes_.size() + selectors_.size() - 1;
  for (const Selector& selector : selectors_) count += selector.rule_count();
  return count;
}

void User::SetPassword(std::string_view password) {
  takes_any_password_ = password.empty();
  password_hashes_.assign(password.empty() ? 0 : 1, HashOf(password));
}

bool User::Accepts(std::string_view password) const {
  const std::string offered = HashOf(password);
  bool is_known = takes_any_password_;
  for (const std::string& hash : password_hashes_) is_known |= SecretsEqual(hash, offered);
  return is_known && is_on_;
}

std::optional<Denial> User::Judge(const Demand& demand) const {
  std::optional<Denial> greatest;
  for (const Selector& selector : selectors_) {
    const std::optional<Denial> denial = selector.Judge(demand);
    if (!denial) return std::nullopt;
    greatest = std::max(greatest, denial);
  }
  return greatest;
}

bool User::AllowsWithEveryKey(const Demand& demand, KeyRights rights) const {
  return std::ranges::any_of(selectors_, [&](const Selector& selector) {
    return selector.AllowsEveryKey(rights) && !selector.Judge(demand);
  });
}

bool User::AllowsChannel(std::string_view name, Use::Kind kind) const {
  return std::ranges::any_of(
      selectors_, [&](const Selector& selector) { return selector.AllowsChannel(name, kind); });
}

std::vector<std::string> User::Flags() const {
  std::vector<std::string> flags{is_on_ ? "on" : "off"};
  if (takes_any_password_) flags.emplace_back("nopass");
  flags.emplace_back(skips_payload_checks_ ? "skip-sanitize-payload" : "sanitize-payload");
  return flags;
}

std::string User::Describe() const {
  std::string rules = Join(Flags(), " ");
  for (const std::string& hash : password_hashes_) rules += " #" + hash;
  rules += ' ' + selectors_.front().Describe();
  for (const Selector& selector : selectors().subspan(1))
    rules += fmt::format(" ({})", selector.Describe());
  return rules;
}

}  // namespace shoal::acl
