#include "common/config/settings.h"

#include <algorithm>
#include <tuple>

#include "common/base/glob.h"
#include "common/base/log.h"
#include "common/base/text.h"
#include "common/base/words.h"

namespace shoal::config {
namespace {

using Shape = SettingType::Shape;

Error ChangeFailed(std::string_view name, std::string_view cause) {
  return Fail("CONFIG SET failed (possibly related to argument '{}') - {}", name, cause);
}

// Never repeats a value: it may be a password.
Error WrongCount(Words values) {
  if (values.empty()) return Fail("a value is missing; write \"\" for an empty one");
  if (values[1].starts_with('#')) return Fail("a comment must have a line of its own");
  if (values[0] == "=") return Fail("the value follows the name without '='");
  return Fail("takes one value, not {}; put a value with spaces in \"quotes\"", values.size());
}

}  // namespace

void Settings::Declare(Setting setting) {
  const std::string_view name = setting.name;
  Declared& declared = declared_[name] = {std::move(setting)};
  SHOAL_CHECK(by_any_name_.emplace(name, &declared).second);
  if (!declared.setting.alias.empty()) {
    SHOAL_CHECK(by_any_name_.emplace(declared.setting.alias, &declared).second);
  }
  SHOAL_CHECK(AssignText(declared, declared.setting.default_value));
  declared.first_value = declared.value;
}

void Settings::OnChange(std::string_view name, std::function<Status()> apply) {
  Declared* declared = Find(name);
  SHOAL_CHECK(declared != nullptr && !declared->apply);
  declared->apply = std::move(apply);
}

void Settings::AfterChange(std::string_view name, std::function<void()> react) {
  Declared* declared = Find(name);
  SHOAL_CHECK(declared != nullptr && !declared->react);
  declared->react = std::move(react);
}

Status Settings::Load(std::span<const Directive> directives) {
  for (const Directive& directive : directives) {
    if (const Status loaded = Load(directive); !loaded) {
      return Fail("{}: {}", directive.origin, loaded.error().message);
    }
  }
  return {};
}

Status Settings::Load(const Directive& directive) {
  Declared* declared = Find(directive.name);
  if (declared == nullptr) return Unknown(directive.name);

  const SettingType& type = declared->setting.type;
  Status status;
  if (type.shape == Shape::kLines) {
    type.lines->push_back(directive);
    declared->value = Counted(type.lines->size(), "line");
  } else if (type.shape != Shape::kOneWord) {
    // The words may also stand together in one pair of quotes.
    std::string text = Join(directive.values, " ");
    if (type.shape == Shape::kAccumulatedWords && declared->loaded && !text.empty()) {
      text = declared->value + ' ' + text;
    }
    status = AssignText(*declared, text);
  } else if (directive.values.size() == 1) {
    status = Assign(*declared, directive.values);
  } else {
    status = WrongCount(directive.values);
  }
  if (!status) {
    return Fail("{}: {} (it takes {})", directive.name, status.error().message, type.description);
  }
  declared->loaded = true;
  declared->origin = directive.origin;
  declared->overridden = directive.origin == kCommandLine && type.shape != Shape::kLines;
  return {};
}

// A value may have run into the name, and may be a password, so only the name is repeated.
Error Settings::Unknown(std::string_view word) const {
  const std::string_view name =
      word.substr(0, word.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-_"));
  if (name.empty()) return Fail("a setting's name cannot start with {}", Quoted(word.substr(0, 1)));
  if (by_any_name_.contains(name) || name == "include") {
    const std::string_view rest = word.substr(name.size());
    if (rest.starts_with('=') || rest.starts_with(':')) {
      return Fail("{}: the value follows after a space, not '{}'", name, rest.front());
    }
    return Fail("{}: the value follows after a plain space, and another character is there", name);
  }

  std::vector<std::string_view> names{"include"};
  for (const auto& [known, declared] : by_any_name_) {
    if (declared->setting.type.secret && declared->setting.type.shape != Shape::kLines &&
        name.starts_with(known)) {
      return Fail("unknown setting that starts with '{}'; is a space missing after that?", known);
    }
    names.push_back(known);
  }
  return Fail("unknown setting {}; the nearest is '{}'", Quoted(name), Nearest(name, names));
}

Error Settings::Blame(std::initializer_list<std::string_view> names, const Error& cause) const {
  for (const std::string_view name : names) {
    const std::string& origin = declared_.at(name).origin;
    if (!origin.empty()) return Fail("{}: {}", origin, cause.message);
  }
  return cause;
}

std::vector<std::string> Settings::Warnings() const {
  std::map<std::string_view, std::vector<std::string>> names_by_reason;
  for (const auto& [name, declared] : declared_) {
    if (declared.loaded && declared.setting.ignored) {
      names_by_reason[declared.setting.help].emplace_back(name);
    }
  }
  std::vector<std::string> warnings;
  warnings.reserve(names_by_reason.size());
  for (const auto& [reason, names] : names_by_reason) {
    warnings.push_back(fmt::format("{} Ignored: {}", reason, Join(names, ", ")));
  }
  return warnings;
}

Status Settings::Change(std::span<const Pair> pairs, Changes allowed) {
  const auto found = FindChangeable(pairs, allowed);
  if (!found) return found.error();
  const std::vector<Declared*>& changed = *found;

  std::vector<std::string> old_values;
  old_values.reserve(changed.size());
  for (const Declared* declared : changed) old_values.push_back(declared->value);
  const auto undo = [&](size_t failed, const Error& cause) {
    for (size_t i = 0; i < changed.size(); ++i) SHOAL_CHECK(AssignText(*changed[i], old_values[i]));
    for (const Declared* declared : changed) {
      if (declared->apply) std::ignore = declared->apply();
    }
    return ChangeFailed(pairs[failed].first, cause.message);
  };

  for (size_t i = 0; i < changed.size(); ++i) {
    if (const Status set = AssignText(*changed[i], pairs[i].second); !set) {
      return undo(i, set.error());
    }
  }
  for (size_t i = 0; i < changed.size(); ++i) {
    if (!changed[i]->apply) continue;
    if (const Status applied = changed[i]->apply(); !applied) return undo(i, applied.error());
  }
  for (Declared* declared : changed) {
    declared->overridden = true;
    if (declared->react) declared->react();
    if (declared->setting.ignored && !std::exchange(declared->loaded, true)) {
      Log(LogLevel::kWarning, "{} Ignored: {}", declared->setting.help, declared->setting.name);
    }
  }
  return {};
}

Result<std::vector<Settings::Declared*>> Settings::FindChangeable(std::span<const Pair> pairs,
                                                                  Changes allowed) {
  std::vector<Declared*> found;
  for (const auto& [name, value] : pairs) {
    const Declared* declared = found.emplace_back(Find(name));
    if (declared == nullptr || declared->setting.type.shape == Shape::kLines) {
      return Fail("Unknown option or number of arguments for CONFIG SET - '{}'", name);
    }
    if (const Changes changes = declared->setting.changes; changes > allowed) {
      return ChangeFailed(name, changes == Changes::kProtected ? "can't set protected config"
                                                               : "can't set immutable config");
    }
    if (std::ranges::count(found, declared) > 1) return ChangeFailed(name, "duplicate parameter");
  }
  return found;
}

bool Settings::IsSecret(std::string_view name) const {
  const auto found = by_any_name_.find(LowerCase(name));
  return found == by_any_name_.end() || found->second->setting.type.secret;
}

std::vector<Replacement> Settings::NotInFile() const {
  std::vector<Replacement> replacements;
  for (const auto& [name, declared] : declared_) {
    if (!declared.overridden) continue;
    const Shape shape = declared.setting.type.shape;
    const std::string& value = declared.value;
    const auto is_plain = [=](char letter) {
      return letter == ' ' ? shape != Shape::kOneWord
                           : letter > ' ' && letter <= '~' && letter != '"' && letter != '\'';
    };
    std::vector<std::string> values{
        !value.empty() && std::ranges::all_of(value, is_plain) ? value : QuoteWord(value)};
    if (value.empty() && !declared.setting.type.empty_in_file.empty())
      values = {declared.setting.type.empty_in_file};
    // An included file may have lines that this would add to.
    if (shape == Shape::kAccumulatedWords && !value.empty())
      values.insert(values.begin(), QuoteWord(""));
    replacements.push_back({name, declared.setting.alias, std::move(values)});
  }
  return replacements;
}

std::vector<Settings::Pair> Settings::Matching(std::span<const std::string_view> patterns) const {
  std::vector<std::string> lower_patterns;
  for (const std::string_view pattern : patterns) lower_patterns.push_back(LowerCase(pattern));

  std::vector<Pair> matching;
  for (const auto& named : by_any_name_) {
    const auto matches = [&](const std::string& glob) { return GlobMatches(glob, named.first); };
    if (named.second->setting.type.shape != Shape::kLines &&
        std::ranges::any_of(lower_patterns, matches)) {
      matching.emplace_back(named.first, named.second->value);
    }
  }
  return matching;
}

std::string Settings::DescribeChanges() const {
  std::string lines;
  for (const auto& [name, declared] : declared_) {
    if (declared.value == declared.first_value) continue;
    lines += fmt::format("{} {}\n", name,
                         declared.setting.type.secret ? "(hidden)" : Printable(declared.value));
  }
  return lines;
}

std::string Settings::Help() const {
  std::string help;
  std::map<std::string_view, std::string> ignored_by_reason;
  for (const auto& [name, declared] : declared_) {
    const Setting& setting = declared.setting;
    const std::string names =
        setting.alias.empty() ? std::string(name) : fmt::format("{} (or {})", name, setting.alias);
    if (setting.ignored) {
      ignored_by_reason[setting.help] += fmt::format("      {}\n", names);
    } else {
      help += fmt::format("  {}\n      {}\n      Takes {}. Default: \"{}\".{}\n", names,
                          setting.help, setting.type.description, setting.default_value,
                          setting.changes == Changes::kAtStartOnly ? " Read at start only." : "");
    }
  }
  if (!ignored_by_reason.empty()) help += "\nAccepted with a warning, and ignored:\n";
  for (const auto& [reason, names] : ignored_by_reason) {
    help += fmt::format("  {}\n{}", reason, names);
  }
  return help;
}

Status Settings::Assign(Declared& declared, Words words) {
  auto value = declared.setting.type.assign(words);
  if (!value) return value.error();
  declared.value = std::move(*value);
  return {};
}

Status Settings::AssignText(Declared& declared, std::string_view text) {
  if (declared.setting.type.shape == Shape::kOneWord) {
    const std::string word(text);
    return Assign(declared, {&word, 1});
  }
  std::vector<std::string> words;
  for (const std::string_view word : Split(text, ' ')) {
    if (!word.empty()) words.emplace_back(word);
  }
  return Assign(declared, words);
}

Settings::Declared* Settings::Find(std::string_view name) {
  const auto found = by_any_name_.find(LowerCase(name));
  return found == by_any_name_.end() ? nullptr : found->second;
}

}  // namespace shoal::config
