// clusterctl config: reads or changes settings on all nodes.

#include <algorithm>
#include <map>

#include "clusterctl/calls/at_once.h"
#include "clusterctl/terminal/interruption.h"
#include "clusterctl/text/reply_text.h"
#include "clusterctl/verbs/audience.h"
#include "clusterctl/verbs/verbs.h"

namespace shoal::ctl {
namespace {

constexpr Parameter kPatterns{"patterns", "PATTERN", "The settings, as in maxmemory or 'cluster-*'",
                              Parameter::Count::kSome};
constexpr Parameter kPairs{"settings", "NAME VALUE", "The settings, each with its new value",
                           Parameter::Count::kSome};
constexpr Parameter kRewrite{"--rewrite", "", "Then have each node write its configuration file"};
constexpr std::string_view kHiddenValue = "(hidden)";

using Values = std::map<std::string, std::string>;  // By the setting's name.

struct Reading {
  std::vector<std::optional<Values>> nodes;  // None for one that gave no reply.
  ConfigReport report;
};

bool IsSecret(std::string_view name) {
  return name.ends_with("pass") || name.ends_with("auth") || name.ends_with("secret");
}

void Summarise(const Audience& audience, std::span<const std::string> revealed, Reading& reading) {
  std::map<std::string, std::map<std::string, std::vector<std::string>>> holders;
  for (size_t i = 0; i < audience.size(); ++i) {
    for (const auto& [name, value] : reading.nodes[i].value_or(Values()))
      holders[name][value].push_back(audience[i].node.name());
  }
  for (const auto& [name, values] : holders) {
    ConfigReport::Setting& setting = *reading.report.add_settings();
    setting.set_name(Printable(name));
    const bool is_hidden = IsSecret(name) && std::ranges::count(revealed, name) == 0;
    std::multimap<size_t, ConfigReport::Value, std::greater<>> ranked;
    for (const auto& [text, nodes] : values) {
      ConfigReport::Value& value = ranked.emplace(nodes.size(), ConfigReport::Value())->second;
      value.set_value(ToJsonText(is_hidden && !text.empty() ? kHiddenValue : text));
      value.mutable_nodes()->Add(nodes.begin(), nodes.end());
    }
    for (const auto& [count, value] : ranked) *setting.add_values() = value;
  }
}

// A password is shown only if it is among `revealed`.
Outcome<Reading> ReadSettings(const Audience& audience, std::span<const std::string> patterns,
                              std::span<const std::string> revealed) {
  Command command{"CONFIG", "GET"};
  command.insert(command.end(), patterns.begin(), patterns.end());
  Reading reading;
  const std::vector<Outcome<resp::Reply>> replies = AskEveryone(audience, command);
  if (std::ranges::none_of(replies, &Outcome<resp::Reply>::operator bool))
    return replies.front().error();
  for (const Outcome<resp::Reply>& reply : replies) {
    const std::string name = audience[reading.nodes.size()].node.name();
    if (reply && IsError(*reply))
      return FailWith(ExitCode::kRefused, "{}: {}", name, Printable(reply->text));
    if (!reply) {
      *reading.report.add_problems() = MakeProblem("unreachable", name, reply.error().message);
      reading.nodes.emplace_back();
      continue;
    }
    Values values;
    for (size_t i = 0; i + 1 < reply->elements.size(); i += 2)
      values[reply->elements[i].text] = reply->elements[i + 1].text;
    reading.nodes.emplace_back(std::move(values));
  }
  Summarise(audience, revealed, reading);
  return reading;
}

std::string ShowValue(std::string_view value) { return value.empty() ? "\"\"" : Printable(value); }

std::string RenderSettings(const ConfigReport& report, const Style& style) {
  std::vector<Row> rows{{"SETTING", "VALUE", "NODES"}};
  for (const ConfigReport::Setting& setting : report.settings()) {
    for (const ConfigReport::Value& value : setting.values()) {
      const bool is_shared = setting.values().size() == 1;
      rows.push_back({setting.name(), ShowValue(value.value()),
                      is_shared ? fmt::format("all {}", value.nodes().size())
                                : style.Paint(Tint::kYellow, ListNames({value.nodes().begin(),
                                                                        value.nodes().end()}))});
    }
  }
  std::string text = RenderTable(rows, style);
  for (const Problem& problem : report.problems())
    text += RenderWarning("a node is left out: " + problem.message(), style);
  return text;
}

ExitCode Conclude(const ConfigReport& report, const Console& console) {
  console.Finish(report, RenderSettings(report, console.style()));
  return report.problems().empty() ? ExitCode::kSuccess : ExitCode::kUnreachable;
}

Outcome<ExitCode> GetConfig(const Invocation& invocation) {
  const std::vector<std::string> patterns = invocation.arguments.All(kPatterns);
  const Outcome<Audience> audience = GatherAudience(invocation);
  if (!audience) return audience.error();
  // JSON ends up in the logs of other tools.
  const std::vector<std::string> revealed =
      invocation.arguments.Has(kJson) ? std::vector<std::string>() : patterns;
  const Outcome<Reading> reading = ReadSettings(*audience, patterns, revealed);
  if (!reading) return reading.error();
  if (reading->report.settings().empty())
    return FailWith(ExitCode::kRefused, "no setting fits {}", Quoted(Join(patterns, " ")));
  return Conclude(reading->report, invocation.console);
}

Outcome<void> SetOn(const Listener& listener, const Values& values) {
  Command command{"CONFIG", "SET"};
  for (const auto& [name, value] : values) command.insert(command.end(), {name, value});
  const Outcome<resp::Reply> reply = listener.client->Run(command);
  return reply ? Outcome<void>() : reply.error();
}

// One node after the other, so that a value which the first refuses touches none.
Outcome<void> SetEverywhere(const Audience& audience, const Values& wanted, const Reading& before) {
  for (size_t next = 0; next < audience.size(); ++next) {
    const Outcome<void> set = before.nodes[next] ? SetOn(audience[next], wanted) : Outcome<void>();
    if (set) continue;
    const Outcome<void> undone = TryAtOnce(next, [&](size_t i) {
      const std::optional<Values>& old = before.nodes[i];
      return old ? SetOn(audience[i], *old) : Outcome<void>();
    });
    return FailWith(set.error().code, "{}; {}", set.error().message,
                    undone ? "the other nodes are as they were"
                           : "and not all could be set back: " + undone.error().message);
  }
  return {};
}

Outcome<Values> ParsePairs(std::span<const std::string> words) {
  if (words.size() % 2 != 0)
    return FailWith(ExitCode::kUsage,
                    "each setting takes one value; put one of several words in quotes");
  Values values;
  for (size_t i = 0; i < words.size(); i += 2) {
    if (!values.emplace(LowerCase(words[i]), words[i + 1]).second)
      return FailWith(ExitCode::kUsage, "{} is named twice", Quoted(words[i]));
  }
  return values;
}

Outcome<void> RewriteFiles(const Audience& audience, const Reading& reading) {
  const Outcome<void> rewritten = TryAtOnce(audience.size(), [&](size_t i) -> Outcome<void> {
    if (!reading.nodes[i]) return {};
    const Outcome<resp::Reply> reply = audience[i].client->Run({"CONFIG", "REWRITE"});
    return reply ? Outcome<void>() : reply.error();
  });
  if (rewritten) return {};
  return FailWith(rewritten.error().code, "the values are set, but not in every file: {}",
                  rewritten.error().message);
}

Outcome<ExitCode> SetConfig(const Invocation& invocation) {
  const Console& console = invocation.console;
  const Outcome<Values> wanted = ParsePairs(invocation.arguments.All(kPairs));
  if (!wanted) return wanted.error();
  const Outcome<Audience> audience = GatherAudience(invocation);
  if (!audience) return audience.error();
  std::vector<std::string> names;
  std::string plan;
  for (const auto& [name, value] : *wanted) {
    names.push_back(name);
    plan += fmt::format("  Set {} to {}\n", Printable(name),
                        IsSecret(name) ? kHiddenValue : ShowValue(value));
  }
  const Outcome<Reading> before = ReadSettings(*audience, names, {});
  if (!before) return before.error();
  for (const std::string& name : names) {
    if (std::ranges::count(before->report.settings(), name, &ConfigReport::Setting::name) == 0)
      return FailWith(ExitCode::kRefused, "the nodes have no setting {}", Quoted(name));
  }
  console.Tell(fmt::format("Now:\n\n{}\nPlan:\n\n{}\n",
                           RenderSettings(before->report, console.style()), plan));
  if (invocation.is_dry_run()) {
    console.Finish(before->report, kDryRunEnd);
    return ExitCode::kSuccess;
  }
  if (const auto agreed = invocation.Confirm("Go ahead?"); !agreed) return agreed.error();

  const OnInterruption farewell(
      std::string("some nodes may have the new values; the same command sets the rest"));
  if (const auto set = SetEverywhere(*audience, *wanted, *before); !set) return set.error();
  Outcome<Reading> after = ReadSettings(*audience, names, {});
  if (!after) return after.error();
  for (const ConfigReport::Setting& setting : after->report.settings()) {
    if (setting.values().size() == 1 || !after->report.problems().empty()) continue;
    return FailWith(ExitCode::kUnhealthy,
                    "the nodes differ on {}: somebody else has set it meanwhile", setting.name());
  }
  if (invocation.arguments.Has(kRewrite)) {
    if (const auto rewritten = RewriteFiles(*audience, *after); !rewritten)
      return rewritten.error();
  }
  after->report.set_changed(after->nodes != before->nodes);
  return Conclude(after->report, console);
}

}  // namespace

std::vector<Verb> ConfigVerbs() {
  return {{"config get",
           "Show settings, and the nodes that differ",
           {"clusterctl config get 10.0.0.1:6379 'maxmemory*'"},
           {kAnyNode, kPatterns, kOnlyPrimaries, kOnlyReplicas},
           GetConfig},
          {"config set",
           "Change settings; if one node refuses, the others are set back",
           {"clusterctl config set 10.0.0.1:6379 maxmemory 4gb --rewrite"},
           {kAnyNode, kPairs, kRewrite, kOnlyPrimaries, kOnlyReplicas, kYes, kDryRun},
           SetConfig}};
}

}  // namespace shoal::ctl
