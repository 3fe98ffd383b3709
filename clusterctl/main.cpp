// clusterctl: reads its command line, and runs a verb.

#include <algorithm>
#include <cstdlib>
#include <string>
#include <vector>

#include "clusterctl/grammar/command_line.h"
#include "common/base/files.h"
#include "common/base/numbers.h"
#include "common/config/text_encoding.h"

namespace shoal::ctl {
namespace {

constexpr size_t kPasswordSizeLimit = 4096;
constexpr double kShortestTimeout = 0.01;
constexpr double kLongestTimeout = 86400;

Outcome<std::string> ReadFirstLine(std::string_view flag, const std::string& file) {
  const auto bytes = ReadFile(file, kPasswordSizeLimit);
  const auto text = bytes ? config::DecodeText(*bytes) : bytes;
  if (!text) return FailWith(ExitCode::kUsage, "{}: {}", flag, text.error().message);
  return text->substr(0, text->find('\n'));
}

Outcome<std::string> ReadPassword(const std::string& file) {
  if (!file.empty()) return ReadFirstLine("--password-file", file);
  for (const char* name : {"SHOAL_PASSWORD", "REDISCLI_AUTH"}) {
    const char* password = std::getenv(name);
    if (password != nullptr && *password != '\0') return password;
  }
  return "";
}

Outcome<ExitCode> Run(const Options& options, const Console& console) {
  if (!options.help.empty()) {
    console.Print(options.help);
    return ExitCode::kSuccess;
  }
  if (options.verb == nullptr) {
    return Failure{ExitCode::kUsage,
                   "name a verb: create, status, check, failover, replicate or sentinel; see "
                   "clusterctl --help"};
  }
  const bool has_valid_timeout =
      options.timeout >= kShortestTimeout && options.timeout <= kLongestTimeout;
  if (!has_valid_timeout) {
    return FailWith(ExitCode::kUsage, "--timeout takes from {} to {} seconds", kShortestTimeout,
                    kLongestTimeout);
  }
  const Outcome<std::string> password = ReadPassword(options.password_file);
  if (!password) return password.error();
  const auto timeout =
      std::chrono::duration_cast<Milliseconds>(std::chrono::duration<double>(options.timeout));

  const auto replicas = ParseDigits<uint16_t>(options.replicas);
  if (!replicas) {
    return FailWith(ExitCode::kUsage, "--replicas takes a whole number from 0 to {}, not {}",
                    UINT16_MAX, Quoted(options.replicas));
  }

  Invocation invocation{.access = {*password, timeout},
                        .console = console,
                        .confirmed = options.yes,
                        .dry_run = options.dry_run,
                        .replicas = *replicas,
                        .failover_mode = options.failover_mode,
                        .sentinel = options.sentinel};
  if (!options.server_password_file.empty()) {
    const auto line = ReadFirstLine("--auth-pass-file", options.server_password_file);
    if (!line) return line.error();
    invocation.sentinel.server_password = *line;
  }
  if (options.verb == Replicate) {
    const Result<net::Endpoint> primary = net::ParseEndpoint(options.primary);
    if (!primary) return Failure{ExitCode::kUsage, primary.error().message};
    invocation.primary = *primary;
  }
  for (const std::string& node : options.nodes) {
    const Outcome<Target> target = ParseTarget(node);
    if (!target) return target.error();
    invocation.nodes.push_back(*target);
  }
  return options.verb(invocation);
}

ExitCode Main(int argc, char** argv) {
  // Known before parsing, so that a wrong command line is reported as JSON too.
  const Console console(std::count(argv + 1, argv + argc, std::string_view("--json")) > 0);
  const Outcome<Options> options = ParseCommandLine(argc, argv);
  const Outcome<ExitCode> outcome = options ? Run(*options, console) : options.error();
  if (!outcome) console.Finish(outcome.error());
  return console.Close(outcome ? *outcome : outcome.error().code);
}

}  // namespace
}  // namespace shoal::ctl

int main(int argc, char** argv) { return static_cast<int>(shoal::ctl::Main(argc, argv)); }
