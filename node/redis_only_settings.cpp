#include "node/redis_only_settings.h"

#include <algorithm>
#include <initializer_list>

#include "common/base/text.h"
#include "node/redis_only_types.h"

namespace shoal {
namespace {

using namespace config;

struct Row {
  std::string_view name;
  SettingType type;
  std::string_view default_value;
  std::string_view alias;
};

constexpr Range kAnyCount{0, kInt64Max};
constexpr Range kPort{0, 65535};

void Ignore(Settings& settings, std::string_view reason, std::initializer_list<Row> rows,
            Changes changes = Changes::kAtRunTime) {
  for (const Row& row : rows) {
    settings.Declare({row.name, row.type, row.default_value, reason, changes, row.alias, true});
  }
}

void IgnoreReplication(Settings& settings) {
  Ignore(settings,
         "A sync leaves no file, sends at once, and frees the old data in the background.",
         {
             {"rdb-del-sync-files", YesNo(), "no"},
             {"repl-disable-tcp-nodelay", YesNo(), "no"},
             {"replica-lazy-flush", YesNo(), "no", "slave-lazy-flush"},
         });
  Ignore(
      settings, "A replica logs a command of its primary that fails, and waits while its AOF does.",
      {
          {"propagation-error-behavior", OneOf({"ignore", "panic", "panic-on-replicas"}), "ignore"},
          {"replica-ignore-disk-write-errors", YesNo(), "no"},
      });
}

void IgnoreOtherFeatures(Settings& settings) {
  Ignore(settings, "Shoal checks every file and payload in full.",
         {{"sanitize-dump-payload", OneOf({"no", "yes", "clients"}), "no"}});
  Ignore(settings, "Shoal always counts the traffic of each slot.",
         {{"cluster-slot-stats-enabled", YesNo(), "no"}});
  Ignore(settings, "Shoal sorts text by its bytes.", {{"locale-collate", Text(), ""}});
  Ignore(settings, "Shoal does not have the commands that these settings are for.",
         {
             {"acl-pubsub-default", OneOf({"allchannels", "resetchannels"}), "resetchannels"},
             {"acllog-max-len", Integer(kAnyCount), "128"},
             {"enable-module-command", OneOf({"no", "yes", "local"}), "no"},
         });
  Ignore(settings, "Shoal has no TLS.",
         {
             {"cluster-announce-tls-port", Integer(kPort), "0"},
             {"max-new-tls-connections-per-cycle", Integer(), "1"},
             {"tls-auth-clients", OneOf({"no", "yes", "optional"}), "yes"},
             {"tls-ca-cert-dir", Text(), ""},
             {"tls-ca-cert-file", Text(), ""},
             {"tls-cert-file", Text(), ""},
             {"tls-ciphers", Text(), ""},
             {"tls-ciphersuites", Text(), ""},
             {"tls-client-cert-file", Text(), ""},
             {"tls-client-key-file", Text(), ""},
             {"tls-client-key-file-pass", Secret(), ""},
             {"tls-dh-params-file", Text(), ""},
             {"tls-key-file", Text(), ""},
             {"tls-key-file-pass", Secret(), ""},
             {"tls-prefer-server-ciphers", YesNo(), "no"},
             {"tls-protocols", TlsVersions(), ""},
             {"tls-session-cache-size", Integer(), "20480"},
             {"tls-session-cache-timeout", Integer(), "300"},
             {"tls-session-caching", YesNo(), "yes"},
         });
}

void IgnoreInternals(Settings& settings) {
  Ignore(settings, "These tune workings of Redis that Shoal does not share.",
         {
             {"active-defrag-max-scan-fields", Integer(kAnyCount), "1000"},
             {"active-expire-effort", Integer({1, 10}), "1"},
             {"activerehashing", YesNo(), "yes"},
             {"always-show-logo", YesNo(), "no"},
             {"aof-rewrite-cpulist", Text(), "", "aof_rewrite_cpulist"},
             {"bgsave-cpulist", Text(), "", "bgsave_cpulist"},
             {"bio-cpulist", Text(), "", "bio_cpulist"},
             {"cluster-link-sendbuf-limit", Size(), "0"},
             {"crash-log-enabled", YesNo(), "yes"},
             {"crash-memcheck-enabled", YesNo(), "yes"},
             {"disable-thp", YesNo(), "yes"},
             {"dynamic-hz", YesNo(), "yes"},
             {"hide-user-data-from-log", YesNo(), "no"},
             {"ignore-warnings", Text(), ""},
             {"io-threads", Integer({1, 128}), "1"},
             {"io-threads-do-reads", YesNo(), "no"},
             {"list-max-ziplist-entries", Text(), ""},
             {"list-max-ziplist-value", Text(), ""},
             {"lua-replicate-commands", YesNo(), "yes"},
             {"max-new-connections-per-cycle", Integer(), "10"},
             {"oom-score-adj", OneOf({"no", "yes", "relative", "absolute"}), "no"},
             {"oom-score-adj-values", OomScores(), "0 200 800"},
             {"proc-title-template", Text(), "{title} {listen-addr} {server-mode}"},
             {"server-cpulist", Text(), "", "server_cpulist"},
             {"set-proc-title", YesNo(), "yes"},
             {"socket-mark-id", Integer({0, UINT32_MAX}), "0"},
             {"supervised", OneOf({"upstart", "systemd", "auto", "no"}), "no"},
         });
}

void Refuse(Settings& settings, std::string_view name, std::string_view harmless_value,
            std::string_view reason) {
  const auto check = [=](Words words) {
    return EqualsIgnoringCase(Join(words, " "), harmless_value) ? Status() : Error(reason);
  };
  settings.Declare({name, Checked(WordList(), fmt::format("only \"{}\"", harmless_value), check),
                    harmless_value, reason, Changes::kAtStartOnly});
}

}  // namespace

void DeclareRedisOnlySettings(Settings& settings) {
  IgnoreReplication(settings);
  IgnoreOtherFeatures(settings);
  IgnoreInternals(settings);

  constexpr std::string_view kNoTls =
      "Shoal has no TLS, and will not send plain text in its place.";
  Refuse(settings, "tls-port", "0", kNoTls);
  Refuse(settings, "tls-cluster", "no", kNoTls);
  Refuse(settings, "tls-replication", "no", kNoTls);
  constexpr std::string_view kNoAcls =
      "Shoal cannot restrict users or commands, and will not run open instead; use requirepass.";
  Refuse(settings, "aclfile", "", kNoAcls);
  Refuse(settings, "user", "", kNoAcls);
  Refuse(settings, "rename-command", "", kNoAcls);
  Refuse(settings, "loadmodule", "", "Shoal does not load modules.");
}

}  // namespace shoal
