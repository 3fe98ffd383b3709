#include "clusterctl/grammar/completion.h"

#include <algorithm>
#include <map>

#include "common/base/text.h"

namespace shoal::ctl {
namespace {

// It finds the verb among the words so far. An empty reply leaves the shell to offer file names.
constexpr std::string_view kBashScript = R"sh(_clusterctl() {{
  local current=${{COMP_WORDS[COMP_CWORD]}} previous=${{COMP_WORDS[COMP_CWORD-1]}}
  local verb='' word words='' flags='' paths='' i
  for ((i = 1; i < COMP_CWORD; i++)); do
    word=${{verb:+$verb }}${{COMP_WORDS[i]}}
    case $word in
      {verbs}) verb=$word ;;
    esac
  done
  case $verb in
{offers}  esac
  case "$verb $previous" in
{values}  esac
  [[ $current == -* ]] && words=$flags
  [[ -n $paths ]] || compopt +o default 2>/dev/null
  # shellcheck disable=SC2207
  COMPREPLY=($(compgen -W "$words" -- "$current"))
}}
complete -o default -F _clusterctl clusterctl
)sh";

struct Offer {
  std::vector<std::string> words;
  std::vector<std::string> flags{"--help"};
  bool takes_paths = false;
};

void AddWord(std::vector<std::string>& words, std::string_view word) {
  if (std::ranges::count(words, word) == 0) words.emplace_back(word);
}

// `values` gets the cases in which the last word is a flag that takes one.
void Describe(const std::string& verb, std::span<const Parameter> parameters, Offer& offer,
              std::string& values) {
  for (const Parameter& parameter : parameters) {
    const std::vector<std::string_view> views = parameter.choices();
    const std::vector<std::string> choices(views.begin(), views.end());
    const bool is_path = parameter.kind == Parameter::Kind::kPath;
    if (!parameter.is_flag()) {
      offer.words.insert(offer.words.end(), choices.begin(), choices.end());
      offer.takes_paths |= is_path;
      continue;
    }
    offer.flags.emplace_back(parameter.name());
    if (parameter.value.empty()) continue;
    values += fmt::format("    '{} {}') words='{}' paths={} ;;\n", verb, parameter.name(),
                          Join(choices, " "), is_path ? "yes" : "''");
  }
}

}  // namespace

std::string BashCompletion(const Grammar& grammar) {
  std::map<std::string, Offer> offers;  // By the verb so far.
  std::string values;
  Describe("", grammar.common, offers[""], values);
  offers[""].flags.emplace_back("--version");
  for (const Verb& verb : grammar.verbs) {
    for (const std::string& name : {std::string(verb.name), std::string(verb.alias)}) {
      if (name.empty()) continue;
      AddWord(offers[""].words, name.substr(0, name.find(' ')));
      Describe(name, verb.parameters, offers[name], values);
      Describe(name, grammar.common, offers[name], values);
    }
    if (!verb.family().empty()) AddWord(offers[std::string(verb.family())].words, verb.last_word());
  }
  std::vector<std::string> verbs;
  std::string cases;
  for (const auto& [name, offer] : offers) {
    if (!name.empty()) verbs.push_back(fmt::format("'{}'", name));
    cases += fmt::format("    '{}') words='{}' flags='{}'{} ;;\n", name, Join(offer.words, " "),
                         Join(offer.flags, " "), offer.takes_paths ? " paths=yes" : "");
  }
  return fmt::format(kBashScript, fmt::arg("verbs", Join(verbs, " | ")), fmt::arg("offers", cases),
                     fmt::arg("values", values));
}

std::string ZshCompletion(const Grammar& grammar) {
  return "autoload -U +X bashcompinit && bashcompinit\n" + BashCompletion(grammar);
}

}  // namespace shoal::ctl
