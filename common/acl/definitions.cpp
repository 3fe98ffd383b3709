#include "common/acl/definitions.h"

#include "common/base/text.h"
#include "common/config/text_encoding.h"

namespace shoal::acl {
namespace {

using RuleWords = std::vector<std::string_view>;

RuleWords WordsOf(std::string_view line) {
  RuleWords words;
  for (const std::string_view piece : Split(line, ' ')) {
    for (const std::string_view word : Split(piece, '\t')) {
      if (!word.empty()) words.push_back(word);
    }
  }
  return words;
}

Status AddUser(Definitions& users, std::span<const std::string_view> words,
               const Vocabulary& vocabulary) {
  if (words.empty()) return Error("the user's name is missing");
  const std::string name(words.front());
  if (Status valid = CheckUserName(name); !valid) return valid;
  if (users.contains(name)) return Fail("user {} is defined twice", Quoted(name));
  if (users.size() == kUserLimit) return Fail("there can be at most {} users", kUserLimit);

  User user(name, vocabulary.grants_all_channels);
  const auto applied = user.Apply(words.subspan(1), vocabulary);
  if (applied) {
    users.emplace(name, std::move(user));
    return {};
  }
  const RuleFault& fault = applied.error();
  if (fault.rule.starts_with('('))
    return Fail("user {}, a selector: {}", Quoted(name), fault.cause);
  if (fault.rule.find_first_of("+-~%&<>#!") == 0)
    return Fail("user {}, rule {}: {}", Quoted(name), Quoted(fault.rule), fault.cause);
  return Fail(
      "user {} has a word that is no rule; a password starts with '>', and has no spaces in an ACL "
      "file",
      Quoted(name));
}

}  // namespace

Status CheckUserName(std::string_view name) {
  if (!IsOneWord(name)) return Error("Usernames can't contain spaces or null characters");
  if (name.empty() || name.size() > kUserNameLimit)
    return Fail("A username has from 1 to {} bytes", kUserNameLimit);
  return {};
}

Result<Definitions> Define(std::span<const config::Directive> lines, const Vocabulary& vocabulary) {
  Definitions users;
  for (const auto& [name, values, origin] : lines) {
    // The words may also stand together in one pair of quotes.
    const RuleWords words =
        values.size() == 1 ? WordsOf(values.front()) : RuleWords(values.begin(), values.end());
    if (origin == config::kCommandLine && !words.empty()) users.erase(std::string(words.front()));
    if (values.size() == 1 && words.empty()) {
      users.clear();
    } else if (const Status added = AddUser(users, words, vocabulary); !added) {
      return Fail("{}: {}", origin, added.error().message);
    }
  }
  return users;
}

Result<Definitions> ParseAclFile(std::string_view bytes, const std::string& path,
                                 const Vocabulary& vocabulary) {
  const Result<std::string> text = config::DecodeText(bytes);
  if (!text) return Fail("{}: {}", Printable(path), text.error().message);

  Definitions users;
  size_t number = 0;
  for (const std::string_view line : Split(*text, '\n')) {
    ++number;
    const RuleWords words = WordsOf(line);
    if (words.empty() || words.front().starts_with('#')) continue;
    const Status added = EqualsIgnoringCase(words.front(), "user")
                             ? AddUser(users, std::span(words).subspan(1), vocabulary)
                             : Error("a line must start with the word `user`");
    if (!added) return Fail("{}:{}: {}", Printable(path), number, added.error().message);
  }
  return users;
}

}  // namespace shoal::acl
