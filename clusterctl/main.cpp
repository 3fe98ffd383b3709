// clusterctl: reads its command line, and runs a verb.

#include <CLI/CLI.hpp>
#include <algorithm>
#include <cstdlib>
#include <sstream>
#include <string>
#include <vector>

#include "clusterctl/verbs.h"
#include "common/base/files.h"
#include "common/base/version.h"
#include "common/config/text_encoding.h"

namespace shoal::ctl {
namespace {

constexpr size_t kPasswordSizeLimit = 4096;
constexpr double kShortestTimeout = 0.01;
constexpr double kLongestTimeout = 86400;

constexpr const char* kEpilogue =
    R"(A node is named as its clients name it, HOST:PORT. If its admin-port is not PORT + 5000, write
HOST:PORT/ADMIN-PORT. A password is taken from --password-file, SHOAL_PASSWORD or REDISCLI_AUTH.

Exit codes:
  0  done
  1  the cluster has a problem (check, create)
  2  the command line is wrong
  3  a node cannot be reached, or did not answer in time
  4  a node denied access
  5  a node's state does not allow the change
  6  the change was not confirmed
  7  the work was done, but standard output could not be written)";

using Verb = Outcome<ExitCode> (*)(const Invocation&);

struct Options {
  Verb verb = nullptr;
  std::vector<std::string> nodes;
  std::string password_file;
  double timeout = 10;
  bool yes = false;
  bool dry_run = false;
};

CLI::App& AddVerb(CLI::App& app, Options& options, Verb verb, const char* name,
                  const char* description, const char* example) {
  CLI::App& command = *app.add_subcommand(name, description);
  command.footer(fmt::format("Example:\n  {}\n\n{}", example, kEpilogue));
  command.callback([&options, verb] { options.verb = verb; });
  return command;
}

void AddCommonOptions(CLI::App& command, Options& options) {
  command.add_flag("--json")->description("Print the result as one JSON object");
  command
      .add_option("--timeout", options.timeout,
                  "The deadline of each call to a node; 10 if not given")
      ->option_text("SECONDS");
  command
      .add_option("--password-file", options.password_file,
                  "A file whose first line is the password")
      ->option_text("FILE");
}

void Declare(CLI::App& app, Options& options) {
  app.set_version_flag("--version", fmt::format("clusterctl {}", ShoalVersion()));
  app.footer(kEpilogue);
  app.require_subcommand(0, 1);
  AddCommonOptions(app, options);

  CLI::App& create = AddVerb(app, options, Create, "create",
                             "Make a cluster of empty nodes, with the slots shared evenly",
                             "clusterctl create 10.0.0.1:6379 10.0.0.2:6379 10.0.0.3:6379");
  create.add_option("nodes", options.nodes, "The nodes, one for each shard")
      ->option_text("HOST:PORT...")
      ->required();
  create.add_flag("-y,--yes", options.yes, "Go ahead without asking");
  create.add_flag("--dry-run", options.dry_run, "Show the plan and change nothing");
  AddCommonOptions(create, options);

  for (CLI::App* command :
       {&AddVerb(app, options, ShowStatus, "status",
                 "Show each node with its slots, keys and memory",
                 "clusterctl status 10.0.0.1:6379"),
        &AddVerb(app, options, Check, "check",
                 "Check that all slots are covered, and that all nodes answer and agree",
                 "clusterctl check 10.0.0.1:6379 --json")}) {
    command->add_option("node", options.nodes, "Any node of the cluster")
        ->option_text("HOST:PORT")
        ->expected(1)
        ->required();
    AddCommonOptions(*command, options);
  }
}

Outcome<std::string> ReadPassword(const std::string& file) {
  if (file.empty()) {
    for (const char* name : {"SHOAL_PASSWORD", "REDISCLI_AUTH"}) {
      const char* password = std::getenv(name);
      if (password != nullptr && *password != '\0') return password;
    }
    return "";
  }
  const auto bytes = ReadFile(file, kPasswordSizeLimit);
  const auto text = bytes ? config::DecodeText(*bytes) : bytes;
  if (!text) return FailWith(ExitCode::kUsage, "--password-file: {}", text.error().message);
  return text->substr(0, text->find('\n'));
}

Outcome<ExitCode> Run(const Options& options, const Console& console) {
  if (options.verb == nullptr) {
    return Failure{ExitCode::kUsage, "name a verb: create, status or check; see clusterctl --help"};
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

  Invocation invocation{.access = {*password, timeout},
                        .console = console,
                        .confirmed = options.yes,
                        .dry_run = options.dry_run};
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
  Outcome<ExitCode> outcome = ExitCode::kSuccess;
  CLI::App app("Creates and inspects Shoal clusters.", "clusterctl");
  try {
    Options options;
    Declare(app, options);
    app.parse(argc, argv);
    outcome = Run(options, console);
  } catch (const CLI::Success& help_or_version) {
    std::ostringstream text;
    app.exit(help_or_version, text);
    console.Print(text.str());
  } catch (const CLI::Error& error) {
    outcome = FailWith(ExitCode::kUsage, "{}; see clusterctl --help", error.what());
  }

  if (!outcome) console.Finish(outcome.error());
  return console.Close(outcome ? *outcome : outcome.error().code);
}

}  // namespace
}  // namespace shoal::ctl

int main(int argc, char** argv) { return static_cast<int>(shoal::ctl::Main(argc, argv)); }
