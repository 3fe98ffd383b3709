// clusterctl call: runs one command on every node.

#include <algorithm>
#include <array>

#include "clusterctl/text/reply_text.h"
#include "clusterctl/verbs/audience.h"

namespace shoal::ctl {
namespace {

constexpr Parameter kWords{"command", "WORD",
                           "The command; put -- before one with a word that starts with -",
                           Parameter::Count::kSome};

// A node's flags for a command tell neither which of those for admins only look, nor that these
// others may do anything.
constexpr std::array<std::string_view, 12> kLookingSubcommands{
    "get",   "list",   "len",  "latest", "history", "histogram",
    "graph", "doctor", "help", "users",  "getuser", "replicas"};
constexpr std::array<std::string_view, 7> kOpenEndedCommands{
    "eval", "evalsha", "fcall", "script", "function", "publish", "spublish"};

bool MayChange(const Command& command, const Audience& audience) {
  const std::string name = LowerCase(command.front());
  const std::string second = command.size() > 1 ? LowerCase(command[1]) : "";
  const auto asked =
      std::ranges::find_if(audience, [](const Listener& each) { return each.node.answers; });
  if (std::ranges::count(kOpenEndedCommands, name) > 0 || asked == audience.end()) return true;
  const Outcome<resp::Reply> rows =
      asked->client->Run({"COMMAND", "INFO", name + '|' + second, name});
  if (!rows) return true;
  for (const resp::Reply& row : rows->elements) {
    if (row.elements.size() < 3) continue;
    const auto has = [&](const char* flag) {
      return std::ranges::count(row.elements[2].elements, flag, &resp::Reply::text) > 0;
    };
    const bool only_looks =
        row.elements[0].text != name && std::ranges::count(kLookingSubcommands, second) > 0;
    return has("write") || (has("admin") && !only_looks);
  }
  return false;  // The nodes will say that they do not know it.
}

std::string RenderAnswer(const std::string& name, std::string_view answer, const Style& style) {
  const std::vector<std::string_view> lines = Split(answer, '\n');
  std::string text = style.Paint(Tint::kBold, name + ':');
  if (lines.size() == 1) return fmt::format("{} {}\n", text, answer);
  for (const std::string_view line : lines)
    text += line.empty() ? "\n" : fmt::format("\n  {}", line);
  return text + '\n';
}

CallReport ListAudience(const Audience& audience) {
  CallReport report;
  for (const Listener& listener : audience) {
    CallReport::Answer& answer = *report.add_answers();
    answer.set_node(listener.node.name());
    answer.set_role(listener.is_primary ? "primary" : "replica");
  }
  return report;
}

Outcome<ExitCode> CallAll(const Invocation& invocation) {
  const Console& console = invocation.console;
  const Command command = invocation.arguments.All(kWords);
  const Outcome<Audience> audience = GatherAudience(invocation);
  if (!audience) return audience.error();
  CallReport report = ListAudience(*audience);

  if (invocation.is_dry_run() ||
      (!invocation.arguments.Has(kYes) && MayChange(command, *audience))) {
    std::vector<std::string> names;
    for (const Listener& listener : *audience) names.push_back(listener.node.name());
    console.Tell(fmt::format("Plan: run {} on {}: {}\n\n", Printable(UpperCase(command.front())),
                             Counted(names.size(), "node"), ListNames(names)));
    if (invocation.is_dry_run()) {
      console.Finish(report, kDryRunEnd);
      return ExitCode::kSuccess;
    }
    if (const auto agreed = invocation.Confirm("It may change them. Go ahead?"); !agreed)
      return agreed.error();
  }

  const Style style = console.style();
  ExitCode code = ExitCode::kSuccess;
  std::string text;
  int index = 0;
  for (const Outcome<resp::Reply>& reply : AskEveryone(*audience, command)) {
    CallReport::Answer& answer = *report.mutable_answers(index++);
    if (reply && !IsError(*reply)) {
      *answer.mutable_reply() = ToJsonValue(*reply);
      text += RenderAnswer(answer.node(), RenderReply(*reply), style);
      continue;
    }
    answer.set_error(reply ? Printable(reply->text) : reply.error().message);
    text +=
        RenderAnswer(answer.node(), style.Paint(Tint::kRed, "(error) " + answer.error()), style);
    code = std::max(code, reply ? ExitCode::kUnhealthy : reply.error().code);
  }
  console.Finish(report, text);
  return code;
}

}  // namespace

Verb CallVerb() {
  return {"call",
          "Run a command on every node; ask first if it may change them",
          {"clusterctl call 10.0.0.1:6379 DBSIZE",
           "clusterctl call 10.0.0.1:6379 --only-replicas --yes BGSAVE"},
          {kAnyNode, kWords, kOnlyPrimaries, kOnlyReplicas, kYes, kDryRun},
          CallAll};
}

}  // namespace shoal::ctl
