// shoal-node: reads its settings, and runs a Node.

#include <fmt/core.h>

#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <string_view>
#include <thread>
#include <vector>

#include "common/admin/library_logs.h"
#include "common/base/files.h"
#include "common/base/log.h"
#include "common/base/version.h"
#include "common/config/directives.h"
#include "common/net/tls_memory.h"
#include "node/commands/data_commands.h"
#include "node/node.h"
#include "node/persistence/data_check.h"
#include "node/start_checks.h"

namespace shoal {
namespace {

using CommandLine = std::span<const std::string_view>;

constexpr std::string_view kUsage =
    R"(Usage: shoal-node [FILE] [--setting VALUE]...
       shoal-node --check-config [FILE] [--setting VALUE]...
       shoal-node --check-data PATH [--repair] [--until SECOND]
       shoal-node --help | --version

Serves Redis clients, alone or as a node of a cluster. FILE is in the syntax of redis.conf, or "-"
for standard input; settings on the command line apply after it. --check-config prints the settings
that differ from their defaults, and starts nothing.

--check-data verifies a dump, an AOF, its manifest or its folder. --repair cuts an AOF back to before
its first fault, after saving a copy; with --until, also to that Unix time, if it has timestamps.

Examples:
  shoal-node --port 7000
  shoal-node /etc/redis/redis.conf --daemonize no
  shoal-node --port 7000 --cluster-enabled yes --dir /var/lib/shoal/7000

Settings:
)";

Status Load(NodeSettings& settings, CommandLine command_line) {
  const auto directives = config::ReadDirectives(command_line);
  const Status loaded = directives ? settings.all.Load(*directives) : directives.error();
  return loaded ? CheckStartable(settings) : loaded;
}

Status Print(std::string_view text) {
  std::fwrite(text.data(), 1, text.size(), stdout);
  if (std::fflush(stdout) == 0 && std::ferror(stdout) == 0) return {};
  return Fail("cannot write to standard output: {}", LastSystemError());
}

Status CheckConfig(NodeSettings& settings, CommandLine command_line) {
  if (Status loaded = Load(settings, command_line); !loaded) return loaded;
  if (Status entered = settings.process.EnterFolder(); !entered) return entered;
  SetLogLevel(LogLevel::kNothing);
  if (Status checked = Node(settings, "").Check(); !checked) return checked;
  for (const std::string& warning : settings.all.Warnings()) {
    fmt::print(stderr, "shoal-node: warning: {}\n", warning);
  }
  return Print(settings.all.DescribeChanges());
}

Status CheckData(NodeSettings& settings, CommandLine command_line) {
  const Result<DataCheck> check = DataCheck::Parse(command_line);
  if (!check) return check.error();
  const SystemClock clock;
  Keyspace keyspace(settings.keyspace, false, clock, 0);
  Engine engine(settings.all, settings.engine, keyspace, clock);
  AddDataCommands(engine.commands());
  const scripting::Scripting scripting({engine, keyspace, settings.scripting, clock});
  Status printed;
  const Status checked = check->Run(engine.commands(), [&](std::string_view line) {
    printed = Print(fmt::format("{}\n", line));
  });
  return checked ? printed : checked;
}

std::string ConfigFileOf(CommandLine command_line) {
  const std::string_view file = config::FileArgument(command_line);
  std::error_code ignored;
  return file.empty() || file == "-" ? "" : std::filesystem::absolute(file, ignored).string();
}

// All that a shutdown needs is on the disk by now, but a thread may be stuck in a write that it
// does not.
void EndSoon() {
  std::thread([] {
    std::this_thread::sleep_for(Seconds(3));
    std::_Exit(EXIT_SUCCESS);
  }).detach();
}

Status Serve(NodeSettings& settings, CommandLine command_line) {
  if (Status loaded = Load(settings, command_line); !loaded) return loaded;
  std::string config_file = ConfigFileOf(command_line);
  config::Process process;
  if (Status started = process.Start(settings.process); !started) return started;
  CaptureLibraryLogs();

  Log(LogLevel::kNotice, "Shoal {} is starting", ShoalVersion());
  for (const std::string& warning : settings.all.Warnings()) Log(LogLevel::kWarning, "{}", warning);
  Node node(settings, std::move(config_file));
  Status outcome = node.Start();
  if (outcome) {
    process.WritePidFile();
    outcome = node.Run(
        [&] {
          Log(LogLevel::kNotice, "Ready to accept connections, on port {}", settings.main_port());
          process.Ready();
        },
        [&] { process.ExitAtOnce(); });
  }
  if (outcome) EndSoon();
  // Standard error has it too, so a log on the terminal need not.
  if (!outcome && !settings.process.log_file.empty())
    Log(LogLevel::kWarning, "Cannot start: {}", outcome.error().message);
  return outcome;
}

Status Main(CommandLine command_line) {
  net::StartCountingTlsMemory();
  NodeSettings settings;
  const std::string_view first = command_line.empty() ? "" : command_line.front();
  if (first == "--help" || first == "-h") {
    return Print(fmt::format("{}{}", kUsage, settings.all.Help()));
  }
  if (first == "--version" || first == "-v") {
    return Print(fmt::format("shoal-node {} (speaks Redis {})\n", ShoalVersion(), kRedisVersion));
  }
  if (first == "--check-config") return CheckConfig(settings, command_line.subspan(1));
  if (first == "--check-data") return CheckData(settings, command_line.subspan(1));
  return Serve(settings, command_line);
}

}  // namespace
}  // namespace shoal

int main(int argc, char** argv) {
  const shoal::Status status = shoal::Main(std::vector<std::string_view>(argv + 1, argv + argc));
  if (status) return EXIT_SUCCESS;
  std::fprintf(stderr, "shoal-node: %s\n", status.error().message.c_str());
  return EXIT_FAILURE;
}
