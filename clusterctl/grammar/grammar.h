// A verb is declared once, beside what it does. The parser, the help and the shells' completion all
// derive from that.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "clusterctl/model/failure.h"

namespace shoal::ctl {

struct Parameter {
  // A flag of kAny is repeated for each value. One of kRun also takes all the words that follow it.
  enum class Count : uint8_t { kOptional, kOne, kAny, kSome, kRun };
  // A kAddress is parsed, and ends up among the invocation's nodes.
  enum class Kind : uint8_t { kText, kAddress, kPath };

  std::string_view names;  // "node" for a positional one; else as in "-y,--yes".
  // "SECONDS", or choices in lower case as in "slots|memory". Empty for a switch.
  std::string_view value;
  std::string_view help;
  Count count = Count::kOptional;
  Kind kind = Kind::kText;

  bool is_flag() const { return names.starts_with('-'); }
  bool repeats() const { return count != Count::kOptional && count != Count::kOne; }
  // The first that is spelt out.
  std::string_view name() const;
  std::vector<std::string_view> choices() const;
};

// What the command line gave for a verb's parameters.
class Arguments {
 public:
  void Add(const Parameter& parameter, std::string value);

  bool Has(const Parameter& parameter) const { return values_.contains(parameter.names); }
  std::vector<std::string> All(const Parameter& parameter) const;
  std::string Text(const Parameter& parameter, std::string_view otherwise = "") const;
  // The place of its value among its choices; 0 if it was not given.
  size_t Choice(const Parameter& parameter) const;
  Outcome<void> RequireAtMostOne(const Parameter& one, const Parameter& other) const;

 private:
  std::map<std::string_view, std::vector<std::string>> values_;
};

struct Invocation;

struct Verb {
  std::string_view name;  // "reshard", or with its family, "config get".
  std::string_view summary;
  std::vector<std::string_view> examples;
  std::vector<Parameter> parameters;
  // Reports its own result; a failure is for the caller to report.
  Outcome<ExitCode> (*run)(const Invocation&);
  std::string_view alias;

  // Empty if it has none.
  std::string_view family() const;
  std::string_view last_word() const;
};

struct Family {
  std::string_view name;
  std::string_view summary;
  std::string_view usual_verb;  // Is meant if none is named; may be empty.
};

struct Grammar {
  std::vector<Verb> verbs;
  std::vector<Family> families;
  std::vector<Parameter> common;  // These may stand before the verb too.
};

}  // namespace shoal::ctl
