// clusterctl: reads its command line, and runs a verb.

#include <algorithm>
#include <string>
#include <vector>

#include "clusterctl/grammar/command_line.h"
#include "clusterctl/terminal/interruption.h"
#include "clusterctl/verbs/credentials.h"
#include "clusterctl/verbs/verbs.h"
#include "common/admin/library_logs.h"
#include "common/base/log.h"

namespace shoal::ctl {
namespace {

constexpr Seconds kUsualTimeout{10};

Outcome<ExitCode> Run(std::span<const std::string> words, const Console& console) {
  const Grammar grammar = DeclareGrammar();
  const Outcome<CommandLine> line = ParseCommandLine(grammar, words);
  if (!line) return line.error();
  if (line->verb == nullptr) {
    console.Print(line->help);
    return ExitCode::kSuccess;
  }

  Invocation invocation{.verb = *line->verb, .arguments = line->arguments, .console = console};
  const Outcome<Milliseconds> timeout = invocation.Duration(kTimeout, kUsualTimeout);
  if (!timeout) return timeout.error();
  const Outcome<Access> access = ReadCredentials(line->arguments);
  if (!access) return access.error();
  invocation.access = *access;
  invocation.access.timeout = *timeout;

  for (const Parameter& parameter : line->verb->parameters) {
    if (parameter.kind != Parameter::Kind::kAddress) continue;
    for (const std::string& address : line->arguments.All(parameter)) {
      const Outcome<Target> target = ParseTarget(address);
      if (!target) return target.error();
      invocation.nodes.push_back(*target);
    }
  }
  return line->verb->run(invocation);
}

ExitCode Main(const std::vector<std::string>& words) {
  // Known before parsing, so that a wrong command line is reported as JSON too. An interruption may
  // use the console while the process exits, so it is never freed.
  static const Console& console =
      *new Console(std::count(words.begin(), std::ranges::find(words, "--"), kJson.names) > 0);
  CatchInterruptions(console);
  // Or gRPC would write of each failed handshake, in its own words.
  SetLogLevel(LogLevel::kNothing);
  CaptureLibraryLogs();
  const Outcome<ExitCode> outcome = Run(words, console);
  if (!outcome) console.Finish(outcome.error());
  return console.Close(outcome ? *outcome : outcome.error().code);
}

}  // namespace
}  // namespace shoal::ctl

int main(int argc, char** argv) {
  return static_cast<int>(shoal::ctl::Main({argv + 1, argv + argc}));
}
