#include "node/redis_only_settings.h"

#include <algorithm>
#include <initializer_list>

#include "common/base/text.h"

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

SettingType OomScores() {
  return Checked(WordList(), "three integers, -2000 to 2000", [](Words words) {
    const auto is_score = [](const std::string& word) {
      return static_cast<bool>(ParseIntegerIn(word, {-2000, 2000}));
    };
    return words.size() == 3 && std::ranges::all_of(words, is_score)
               ? Status()
               : Fail("{} is not valid", Quoted(Join(words, " ")));
  });
}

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
  Ignore(settings, "Shoal does not load modules.",
         {{"enable-module-command", OneOf({"no", "yes", "local"}), "no"}});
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
             {"max-new-tls-connections-per-cycle", Integer(), "1"},
             {"oom-score-adj", OneOf({"no", "yes", "relative", "absolute"}), "no"},
             {"oom-score-adj-values", OomScores(), "0 200 800"},
             {"proc-title-template", Text(), "{title} {listen-addr} {server-mode}"},
             {"server-cpulist", Text(), "", "server_cpulist"},
             {"set-proc-title", YesNo(), "yes"},
             {"socket-mark-id", Integer({0, UINT32_MAX}), "0"},
             {"supervised", OneOf({"upstart", "systemd", "auto", "no"}), "no"},
         });
}

void RefuseModules(Settings& settings) {
  constexpr std::string_view kReason = "Shoal does not load modules.";
  const auto check = [=](Words words) { return words.empty() ? Status() : Error(kReason); };
  settings.Declare(
      {"loadmodule", Checked(WordList(), "only \"\"", check), "", kReason, Changes::kAtStartOnly});
}

}  // namespace

void DeclareRedisOnlySettings(Settings& settings) {
  IgnoreReplication(settings);
  IgnoreOtherFeatures(settings);
  IgnoreInternals(settings);
  RefuseModules(settings);
}

}  // namespace shoal
