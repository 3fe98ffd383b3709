#include "clusterctl/grammar/command_line.h"

#include <CLI/CLI.hpp>
#include <algorithm>
#include <sstream>

#include "common/base/text.h"
#include "common/base/version.h"

namespace shoal::ctl {
namespace {

constexpr const char* kEpilogue =
    R"(HOST:PORT is a node as its clients name it. If its admin-port is not PORT + 5000, write
HOST:PORT/ADMIN-PORT. A NODE is that, or the node's id, or the start of its id.
A password is taken from --askpass, --password-file, SHOAL_PASSWORD or REDISCLI_AUTH.

Exit codes:
  0  done
  1  there is a problem
  2  the command line is wrong, or a file that it names
  3  a node cannot be reached, or did not answer in time
  4  a node denied access, or a certificate is not valid
  5  a node's state does not allow the change
  6  the change was not confirmed
  7  the work was done, but standard output could not be written
  8  a backup cannot be written or read, or is damaged)";

// CLI11 takes "[a,b]" for a list and "++" for the end of a verb. This in front of a word hides it.
constexpr char kShield = '\x01';

struct Binding {
  const Parameter* parameter;
  const CLI::Option* option;
};

void Declare(CLI::App& command, std::span<const Parameter> parameters,
             std::vector<Binding>& bindings) {
  using enum Parameter::Count;
  for (const Parameter& parameter : parameters) {
    const std::string names(parameter.names);
    CLI::Option* option =
        parameter.value.empty() ? command.add_flag(names) : command.add_option(names);
    option->description(std::string(parameter.help));
    bindings.push_back({&parameter, option});
    if (parameter.value.empty()) {
      option->disable_flag_override();
      continue;
    }
    option->option_text(std::string(parameter.value) + (parameter.repeats() ? "..." : ""));
    option->required(parameter.count == kOne || parameter.count == kSome);
    if (!parameter.repeats()) continue;
    option->take_all();
    if (!parameter.is_flag() || parameter.count == kRun)
      option->expected(1, -1)->allow_extra_args();
  }
}

CLI::App& DeclareVerb(CLI::App& app, const Grammar& grammar, const Verb& verb,
                      std::vector<Binding>& bindings) {
  CLI::App* parent = &app;
  if (const std::string family(verb.family()); !family.empty()) {
    const auto known =
        app.get_subcommands([&](CLI::App* each) { return each->get_name() == family; });
    const std::string summary(std::ranges::find(grammar.families, family, &Family::name)->summary);
    parent =
        known.empty() ? app.add_subcommand(family, summary)->require_subcommand(1) : known.front();
  }
  CLI::App& command =
      *parent->add_subcommand(std::string(verb.last_word()), std::string(verb.summary));
  if (!verb.alias.empty()) command.alias(std::string(verb.alias));
  std::string examples;
  for (const std::string_view example : verb.examples) examples += fmt::format("  {}\n", example);
  command.footer(
      fmt::format("Example{}:\n{}\n{}", verb.examples.size() > 1 ? "s" : "", examples, kEpilogue));
  Declare(command, verb.parameters, bindings);
  Declare(command, grammar.common, bindings);
  return command;
}

// The place of the first word that is no common flag, nor the value of one.
size_t FindVerb(const Grammar& grammar, std::span<const std::string> words) {
  size_t place = 0;
  while (place < words.size() && words[place].starts_with('-')) {
    const auto flag = std::ranges::find(grammar.common, words[place], &Parameter::names);
    place += flag != grammar.common.end() && !flag->value.empty() ? 2 : 1;
  }
  return std::min(place, words.size());
}

Outcome<void> CompleteVerb(const Grammar& grammar, std::vector<std::string>& words) {
  const size_t place = FindVerb(grammar, words);
  if (place == words.size()) return {};
  std::vector<std::string_view> names;
  for (const Verb& verb : grammar.verbs) {
    names.push_back(verb.family().empty() ? verb.name : verb.family());
    if (!verb.alias.empty()) names.push_back(verb.alias);
  }
  if (std::ranges::count(names, words[place]) == 0) {
    return FailWith(ExitCode::kUsage, "{} is not a verb; the nearest is {}; see clusterctl --help",
                    Quoted(words[place]), Nearest(words[place], names));
  }
  const auto family = std::ranges::find(grammar.families, words[place], &Family::name);
  const auto next = words.begin() + static_cast<ptrdiff_t>(place) + 1;
  if (family == grammar.families.end() || family->usual_verb.empty() || next == words.end())
    return {};
  const bool is_named =
      std::ranges::count(grammar.verbs, words[place] + ' ' + *next, &Verb::name) > 0;
  if (!is_named && *next != "-h" && *next != "--help") words.emplace(next, family->usual_verb);
  return {};
}

// Backwards, as CLI11 takes them.
std::vector<std::string> Shield(std::span<const std::string> words) {
  std::vector<std::string> shielded;
  bool are_flags_over = false;
  for (const std::string& word : words) {
    if (word == "--" && !std::exchange(are_flags_over, true)) continue;
    const bool is_at_risk = are_flags_over || word.empty() || word == "++" ||
                            word.starts_with('[') || word.starts_with(kShield);
    shielded.push_back(is_at_risk ? kShield + word : word);
  }
  std::ranges::reverse(shielded);
  return shielded;
}

Outcome<Arguments> Collect(std::span<const Binding> bindings) {
  Arguments arguments;
  for (const auto& [parameter, option] : bindings) {
    const std::vector<std::string_view> choices = parameter->choices();
    for (const std::string& result : option->results()) {
      const std::string value = result.substr(result.starts_with(kShield) ? 1 : 0);
      if (!choices.empty() && std::ranges::count(choices, value) == 0) {
        return FailWith(ExitCode::kUsage, "{} is one of {}, not {}", parameter->name(),
                        parameter->value, Quoted(value));
      }
      arguments.Add(*parameter, value);
    }
  }
  return arguments;
}

}  // namespace

Outcome<CommandLine> ParseCommandLine(const Grammar& grammar, std::span<const std::string> words) {
  std::vector<std::string> completed(words.begin(), words.end());
  if (const auto known = CompleteVerb(grammar, completed); !known) return known.error();

  CLI::App app("Creates, inspects and changes Shoal's clusters and sentinel groups.", "clusterctl");
  std::vector<Binding> bindings;
  std::vector<const CLI::App*> commands;
  try {
    app.set_version_flag("--version", fmt::format("clusterctl {}", ShoalVersion()));
    app.footer(kEpilogue);
    app.require_subcommand(0, 1);
    Declare(app, grammar.common, bindings);
    for (const Verb& verb : grammar.verbs)
      commands.push_back(&DeclareVerb(app, grammar, verb, bindings));
    app.parse(Shield(completed));
  } catch (const CLI::Success& help_or_version) {
    std::ostringstream text;
    app.exit(help_or_version, text);
    return CommandLine{.help = text.str()};
  } catch (const CLI::Error& error) {
    std::string cause = error.what();
    std::erase(cause, kShield);
    return FailWith(ExitCode::kUsage, "{}; see clusterctl --help", cause);
  }

  const auto named = std::ranges::find_if(commands, &CLI::App::parsed);
  if (named == commands.end())
    return FailWith(ExitCode::kUsage, "name a verb; see clusterctl --help");
  const Outcome<Arguments> arguments = Collect(bindings);
  if (!arguments) return arguments.error();
  return CommandLine{&grammar.verbs[named - commands.begin()], *arguments};
}

}  // namespace shoal::ctl
