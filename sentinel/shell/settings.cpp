#include "sentinel/shell/settings.h"

#include <unistd.h>

#include <algorithm>
#include <filesystem>

#include "common/base/secrets.h"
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
  ignore("A sentinel has no ACL log and no latency statistics.",
         {"acllog-max-len", "acl-pubsub-default", "latency-tracking",
          "latency-tracking-info-percentiles"});
  ignore("A sentinel's timers and buffer limits are fixed.",
         {"hz", "dynamic-hz", "client-output-buffer-limit", "client-query-buffer-limit"});
  ignore("A sentinel leaves its supervisor, its title and its locale alone.",
         {"supervised", "set-proc-title", "proc-title-template", "always-show-logo",
          "locale-collate"});
}

// Redis writes the default user into every file that it rewrites. Any other rule would promise a
// restriction that nothing here enforces.
Status CheckUser(Words words, const std::string& password) {
  constexpr auto kUnrestricted = std::to_array<std::string_view>(
      {"on", "nopass", "~*", "&*", "+@all", "allkeys", "allchannels", "allcommands",
       "sanitize-payload", "skip-sanitize-payload"});
  const auto is_covered = [&](const std::string& rule) {
    if (rule.starts_with('#')) return !password.empty();
    return rule == '>' + password || std::ranges::count(kUnrestricted, rule) > 0;
  };
  if (!words.empty() && words[0] == "default" &&
      std::ranges::all_of(words.subspan(1), is_covered)) {
    return {};
  }
  return Fail(
      "user: a sentinel has one user, who may do everything; give its password in `requirepass`");
}

Status CheckStartable(const SentinelSettings& settings) {
  const auto blame = [&](std::string_view name, const Error& cause) {
    const std::string& origin = settings.all.OriginOf(name);
    return origin.empty() ? cause : Fail("{}: {}", origin, cause.message);
  };
  const Result<uint16_t> admin_port = settings.admin.PortBeside(settings.port);
  if (!admin_port) return blame("port", admin_port.error());
  if (*admin_port == settings.port) {
    return blame("admin-port", Fail("`port` and `admin-port` are both {}", settings.port));
  }
  if (const Status usable = net::CheckListenable(settings.bind); !usable) {
    return blame("bind", usable.error());
  }
  const std::filesystem::path folder = settings.process.folder;
  const std::string state = folder / settings.state_file;
  if (access((FolderOf(state) + "/.").c_str(), W_OK | X_OK) != 0) {
    return blame("dir", FailedTo("write the state file", state));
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
  const auto declare = [this](std::string_view name, SettingType type, std::string_view value,
                              std::string_view help) {
    all.Declare({name, std::move(type), value, help, kAtStart});
  };
  declare("port", Integer({1, net::kHighestPort}, &port), "26379",
          "The TCP port for clients and other sentinels.");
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
  declare(
      "requirepass", Secret(&password), "",
      "The password of both ports. Also given to other sentinels, unless `sentinel-pass` is set.");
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
  std::vector<Directive> users;
  for (const Directive& directive : *directives) {
    if (directive.name.starts_with("tls-") || directive.name == "aclfile") {
      return Fail("{}: {}: a sentinel has neither TLS nor ACLs", directive.origin,
                  Printable(directive.name));
    }
    auto& others = directive.name == "user" ? users : plain;
    (directive.name == "sentinel" ? sentinel_lines : others).push_back(directive);
  }

  if (Status loaded = all.Load(plain); !loaded) return loaded;
  if (state_file.empty()) state_file = fmt::format("sentinel-{}.state", port);
  for (const Directive& user : users) {
    if (const Status valid = CheckUser(user.values, password); !valid) {
      return Fail("{}: {}", user.origin, valid.error().message);
    }
  }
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

bool SentinelSettings::Admits(std::string_view offered_password) const {
  return password.empty() || SecretsEqual(offered_password, password);
}

}  // namespace shoal::sentinel
