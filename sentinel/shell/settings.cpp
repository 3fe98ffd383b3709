#include "sentinel/shell/settings.h"

#include <unistd.h>

#include <algorithm>
#include <filesystem>

#include "common/base/text.h"
#include "common/net/listener.h"
#include "sentinel/shell/sentinel_lines.h"

namespace shoal::sentinel {
namespace {

using namespace config;

constexpr Changes kAtStart = Changes::kAtStartOnly;

void DeclareIgnored(Settings& settings) {
  const auto ignore = [&](std::string_view reason, std::initializer_list<std::string_view> names) {
    for (const std::string_view name : names) {
      settings.Declare({name, WordList(), "", reason, kAtStart, "", true});
    }
  };
  ignore("A sentinel has no latency statistics.",
         {"latency-tracking", "latency-tracking-info-percentiles"});
  ignore("A sentinel's timers and buffer limits are fixed.",
         {"hz", "dynamic-hz", "client-output-buffer-limit", "client-query-buffer-limit"});
  ignore("A sentinel leaves its supervisor, its title and its locale alone.",
         {"supervised", "set-proc-title", "proc-title-template", "always-show-logo",
          "locale-collate"});
}

Status CheckStartable(const SentinelSettings& settings) {
  if (const Status complete = settings.tls.CheckComplete(); !complete)
    return settings.all.Blame({"tls-port", "tls-replication", "tls-admin"}, complete.error());
  if (settings.main_port() == 0)
    return settings.all.Blame({"port"}, Error("a sentinel needs a `port` or a `tls-port`"));
  const Result<uint16_t> admin_port = settings.AdminPort();
  if (!admin_port) return settings.all.Blame({"tls-port", "port"}, admin_port.error());
  if (Status apart = net::CheckPortsApart(
          settings.all,
          {{"port", settings.port}, {"tls-port", settings.tls.port}, {"admin-port", *admin_port}});
      !apart)
    return apart;
  if (const Status usable = net::CheckListenable(settings.bind); !usable) {
    return settings.all.Blame({"bind"}, usable.error());
  }
  const std::filesystem::path folder = settings.process.folder;
  const std::string state = folder / settings.state_file;
  if (access((FolderOf(state) + "/.").c_str(), W_OK | X_OK) != 0) {
    return settings.all.Blame({"dir"}, FailedTo("write the state file", state));
  }
  return {};
}

std::string DescribeOptions(const OptionTexts& texts, const std::string& group) {
  std::string lines;
  for (const auto& [name, value] : texts) {
    const bool is_secret = name.ends_with("-pass") || name.starts_with(kRenameOption);
    const size_t end = std::min(name.find(' '), name.size());
    if (name == "quorum") continue;
    lines += Printable(fmt::format("sentinel {}{}{} {}", name.substr(0, end), group,
                                   name.substr(end), is_secret ? "(hidden)" : value));
    lines += '\n';
  }
  return lines;
}

}  // namespace

SentinelSettings::SentinelSettings() {
  process.DeclareIn(all);
  admin.DeclareIn(all);
  access.DeclareIn(all);
  tls.DeclareIn(all);
  const auto declare = [this](std::string_view name, SettingType type, std::string_view value,
                              std::string_view help) {
    all.Declare({name, std::move(type), value, help, kAtStart});
  };
  declare("port", Integer({0, net::kHighestPort}, &port), "26379",
          "The TCP port for clients and other sentinels; 0 for only `tls-port`.");
  declare(
      "bind", Checked(WordList(&bind), "addresses, separated by spaces", net::CheckBindAddresses),
      "* -::*", "The addresses that all ports listen on. One that starts with '-' may be missing.");
  declare("protected-mode", YesNo(&protected_mode), "no",
          "Without a password, admit only this host, on all ports.");
  declare("tcp-backlog", Integer({}, &backlog), "511",
          "How many connections may wait to be accepted.");
  declare("unixsocket", Text(&unix_socket), "",
          "The path of a Unix socket for clients; empty for none.");
  declare("unixsocketperm", Octal({0, 0777}, &unix_socket_permissions), "0",
          "The Unix socket's permissions; 0 leaves them to the umask.");
  declare("maxclients", Integer({1, UINT32_MAX}, &most_clients), "10000",
          "How many clients may be connected at once.");
  declare("timeout", Integer({}, &idle_timeout), "0",
          "Seconds after which an idle client is closed, unless it subscribes; 0 for never.");
  declare("tcp-keepalive", Integer({0, 32767}, &keepalive), "300",
          "Seconds of silence after which TCP probes a client; 0 for never.");
  declare("sentinel-state-file", Text(&state_file), "",
          "Where what the sentinel learns is kept; empty for sentinel-PORT.state in `dir`.");
  declare("failover-on-refused", YesNo(&trusts_refusals), "yes",
          "Count a process as down at once when it closes a connection and refuses the next.");
  DeclareIgnored(all);
}

Status SentinelSettings::Load(std::span<const std::string_view> command_line) {
  const auto directives = ReadDirectives(command_line);
  if (!directives) return directives.error();
  std::vector<Directive> plain;
  std::vector<Directive> sentinel_lines;
  for (const Directive& directive : *directives)
    (directive.name == "sentinel" ? sentinel_lines : plain).push_back(directive);
  if (Status loaded = all.Load(plain); !loaded) return loaded;
  if (state_file.empty()) state_file = fmt::format("sentinel-{}.state", main_port());
  const Status read = ReadSentinelLines(std::move(sentinel_lines), *this);
  return read ? CheckStartable(*this) : read;
}

std::string SentinelSettings::Describe() const {
  std::string lines = all.DescribeChanges() + DescribeOptions(configured.options.texts, "");
  if (!denies_script_changes) lines += "sentinel deny-scripts-reconfig no\n";
  for (const auto& [name, group] : configured.groups) {
    lines += fmt::format("sentinel monitor {} {} {} {}\n{}", name, group.primary.host,
                         group.primary.port, group.options.quorum,
                         DescribeOptions(group.options.texts, ' ' + name));
  }
  return lines;
}

}  // namespace shoal::sentinel
