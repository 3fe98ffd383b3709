// shoal-sentinel: reads its settings, and wires the runner to its two ports.

#include <cstdio>
#include <cstdlib>

#include "common/admin/library_logs.h"
#include "common/base/version.h"
#include "common/net/tls.h"
#include "sentinel/faces/admin_server.h"
#include "sentinel/faces/client_port.h"

namespace shoal::sentinel {
namespace {

using CommandLine = std::span<const std::string_view>;

constexpr std::string_view kUsage =
    R"(Usage: shoal-sentinel [FILE] [--setting VALUE]...
       shoal-sentinel --check-config [FILE] [--setting VALUE]...
       shoal-sentinel --help | --version

Watches groups of a primary and its replicas, and with other sentinels replaces a primary that fails.
FILE is in the syntax of Redis's sentinel.conf, and is only read. --check-config prints the settings
that differ from their defaults, and starts nothing.

Examples:
  shoal-sentinel /etc/redis/sentinel.conf
  shoal-sentinel --port 26379 --sentinel monitor cache 10.0.0.1 6379 2

Groups:
  sentinel monitor GROUP HOST PORT QUORUM
  sentinel down-after-milliseconds | failover-timeout | master-reboot-down-after-period GROUP MS
  sentinel parallel-syncs GROUP COUNT
  sentinel auth-user | auth-pass GROUP TEXT
  sentinel notification-script | client-reconfig-script GROUP PATH
  sentinel rename-command GROUP COMMAND NEW-NAME

The whole sentinel:
  sentinel announce-ip HOST | announce-port PORT
  sentinel resolve-hostnames | announce-hostnames | deny-scripts-reconfig yes|no
  sentinel sentinel-user | sentinel-pass TEXT

What a Redis sentinel has written, which seeds a new state file:
  sentinel myid | current-epoch | config-epoch | leader-epoch | known-replica | known-sentinel ...

Settings:
)";

Status Print(std::string_view text) {
  std::fwrite(text.data(), 1, text.size(), stdout);
  if (std::fflush(stdout) == 0 && std::ferror(stdout) == 0) return {};
  return Fail("cannot write to standard output: {}", LastSystemError());
}

// Who may come in, and how.
struct Guards {
  Guards(net::EventLoop& loop, SentinelSettings& settings)
      : tls(loop, settings.all, settings.tls),
        authority(settings.all, settings.access, commands.catalog(), clock) {}

  Status Load() {
    Status status = tls.Load();
    if (status)
      status = authority.settings().ForEachRename(std::bind_front(&CommandSet::Rename, &commands));
    return status ? authority.Start() : status;
  }

  SystemClock clock;
  net::Tls tls;
  CommandSet commands;
  acl::Authority authority;
};

Status CheckConfig(SentinelSettings& settings, CommandLine command_line) {
  if (Status loaded = settings.Load(command_line); !loaded) return loaded;
  if (Status entered = settings.process.EnterFolder(); !entered) return entered;
  SetLogLevel(LogLevel::kNothing);
  net::EventLoop loop;
  if (Status loaded = Guards(loop, settings).Load(); !loaded) return loaded;
  for (const std::string& warning : settings.all.Warnings()) {
    fmt::print(stderr, "shoal-sentinel: warning: {}\n", warning);
  }
  return Print(settings.Describe());
}

Status Run(SentinelSettings& settings, config::Process& process) {
  net::EventLoop loop;
  Guards guards(loop, settings);
  if (Status loaded = guards.Load(); !loaded) return loaded;
  const net::ListenPolicy policy{
      settings.bind, settings.backlog,
      [&] { return settings.protected_mode && guards.authority.is_open(); }, guards.tls};
  Runner runner(loop, settings, guards.tls);
  ClientPort clients(loop, settings, policy, runner, guards.commands, guards.authority);
  AdminServer admin(loop, settings, policy, runner, guards.authority);

  if (Status listening = clients.Listen(); !listening) return listening;
  const auto publish = [&clients](const action::Event& event) { clients.Publish(event); };
  if (Status started = runner.Start(clients.bound_ips(), publish); !started) return started;
  const uint16_t admin_port = *settings.AdminPort();
  if (const Status listening = admin_port == 0 ? Status() : admin.Listen(admin_port); !listening) {
    return Fail("admin API (`admin-port`): {}", listening.error().message);
  }

  loop.OnStopSignal([&loop](int /*signal*/) { loop.Stop(); });
  process.WritePidFile();
  Log(LogLevel::kNotice, "Ready to accept connections, on port {}", settings.main_port());
  process.Ready();
  loop.Run();
  Log(LogLevel::kNotice, "The sentinel is stopping");
  return {};
}

Status Serve(SentinelSettings& settings, CommandLine command_line) {
  if (Status loaded = settings.Load(command_line); !loaded) return loaded;
  config::Process process;
  if (Status started = process.Start(settings.process); !started) return started;
  CaptureLibraryLogs();

  Log(LogLevel::kNotice, "Shoal sentinel {} is starting", ShoalVersion());
  for (const std::string& warning : settings.all.Warnings()) Log(LogLevel::kWarning, "{}", warning);
  const Status outcome = Run(settings, process);
  // Standard error has it too, so a log on the terminal need not.
  if (!outcome && !settings.process.log_file.empty()) {
    Log(LogLevel::kWarning, "Cannot start: {}", outcome.error().message);
  }
  return outcome;
}

Status Main(CommandLine command_line) {
  SentinelSettings settings;
  const std::string_view first = command_line.empty() ? "" : command_line.front();
  if (first == "--help" || first == "-h")
    return Print(fmt::format("{}{}", kUsage, settings.all.Help()));
  if (first == "--version" || first == "-v")
    return Print(fmt::format("shoal-sentinel {}\n", ShoalVersion()));
  if (first == "--check-config") return CheckConfig(settings, command_line.subspan(1));
  return Serve(settings, command_line);
}

}  // namespace
}  // namespace shoal::sentinel

int main(int argc, char** argv) {
  const shoal::Status status =
      shoal::sentinel::Main(std::vector<std::string_view>(argv + 1, argv + argc));
  if (status) return EXIT_SUCCESS;
  std::fprintf(stderr, "shoal-sentinel: %s\n", status.error().message.c_str());
  return EXIT_FAILURE;
}
