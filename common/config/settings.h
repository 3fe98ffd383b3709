// A program's settings. Each is declared once, by the part that uses it; loading, CONFIG GET and
// SET, and --help all derive from that declaration.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "common/base/pinned.h"
#include "common/base/result.h"
#include "common/config/directives.h"
#include "common/config/rewriting.h"
#include "common/config/setting_types.h"

namespace shoal::config {

// A protected setting names a file, so that whoever changes it could have the process overwrite
// any.
enum class Changes : uint8_t { kAtRunTime, kProtected, kAtStartOnly };

// The views must be of static text.
struct Setting {
  std::string_view name;
  SettingType type;
  std::string_view default_value;
  std::string_view help;
  Changes changes = Changes::kAtRunTime;
  std::string_view alias;
  // The value is checked and shown but has no effect; `help` says why.
  bool ignored = false;
};

class Settings : Pinned {
 public:
  using Pair = std::pair<std::string_view, std::string_view>;

  // Assigns the default.
  void Declare(Setting setting);

  // Runs after each change at run time. If it fails the change is undone, and it runs again.
  void OnChange(std::string_view name, std::function<Status()> apply);
  // Runs once a change at run time stands, for what cannot be undone.
  void AfterChange(std::string_view name, std::function<void()> react);

  // Stops at the first directive that is wrong, and says where it stands and why.
  Status Load(std::span<const Directive> directives);

  // The error, with the origin of the first of the settings that has one.
  Error Blame(std::initializer_list<std::string_view> names, const Error& cause) const;

  // One line for each reason why a setting that was loaded is ignored.
  std::vector<std::string> Warnings() const;

  // Sets all the names to their values, or none. Errors are in the words of CONFIG SET.
  Status Change(std::span<const Pair> pairs, Changes allowed = Changes::kAtRunTime);

  // An unknown name may be a secret one, mistyped.
  bool IsSecret(std::string_view name) const;

  // The settings that the command line or a change at run time has given their values.
  std::vector<Replacement> NotInFile() const;

  // The names and aliases that match any of the glob patterns, with their values.
  std::vector<Pair> Matching(std::span<const std::string_view> patterns) const;

  // A line for each setting that is not at its default. Secrets are not shown.
  std::string DescribeChanges() const;
  std::string Help() const;

 private:
  struct Declared {
    Setting setting;
    std::string value;
    std::string first_value;  // The default, as CONFIG GET shows it.
    bool loaded = false;
    bool overridden = false;  // The file may say otherwise.
    std::function<Status()> apply;
    std::function<void()> react;
    std::string origin;
  };

  static Status Assign(Declared& declared, Words words);
  static Status AssignText(Declared& declared, std::string_view text);
  Status Load(const Directive& directive);
  Error Unknown(std::string_view word) const;
  Result<std::vector<Declared*>> FindChangeable(std::span<const Pair> pairs, Changes allowed);
  Declared* Find(std::string_view name);

  std::map<std::string_view, Declared> declared_;
  std::map<std::string_view, Declared*> by_any_name_;
};

}  // namespace shoal::config
