#include "sentinel/faces/option_changes.h"

#include "common/base/text.h"
#include "sentinel/shell/scripts.h"

namespace shoal::sentinel {

Result<GroupOptions> Changed(GroupOptions options, resp::Arguments words,
                             const SentinelSettings& settings) {
  for (; !words.empty(); words = words.subspan(2)) {
    std::string name = LowerCase(words[0]);
    if (name == kRenameOption && words.size() >= 3) {
      words = words.subspan(1);
      name = RenameOptionFor(words[0]);
    }
    if (words.size() < 2 || !GroupOptions::Knows(name)) {
      return Fail("ERR Unknown option or number of arguments for SENTINEL SET {}",
                  Quoted(words[0]));
    }
    // Whoever can name a script can run any program as the sentinel's user.
    if (GroupOptions::IsScript(name) && settings.denies_script_changes) {
      return Fail(
          "ERR Reconfiguration of scripts path is denied; see `sentinel deny-scripts-reconfig`");
    }
    if (const Status set = options.Set(name, words[1]); !set) {
      if (words[1].size() > kOptionSizeLimit) return Fail("ERR {}", set.error().message);
      return Fail("ERR Invalid argument {} for SENTINEL SET {}", Quoted(words[1]), Quoted(name));
    }
    const Status runnable = GroupOptions::IsScript(name) ? CheckScripts(options) : Status();
    if (!runnable) return Fail("ERR {}", runnable.error().message);
  }
  return options;
}

Result<SentinelOptions> Changed(SentinelOptions options, resp::Arguments words) {
  for (; !words.empty(); words = words.subspan(2)) {
    const std::string name = LowerCase(words[0]);
    if (words.size() < 2 || !SentinelOptions::Defaults().contains(name)) {
      return Fail("ERR Invalid argument {} to SENTINEL CONFIG SET", Quoted(words[0]));
    }
    if (const Status set = options.Set(name, words[1]); !set) {
      if (words[1].size() > kOptionSizeLimit) return Fail("ERR {}", set.error().message);
      return Fail("ERR Invalid value {} to SENTINEL CONFIG SET {}", Quoted(words[1]), Quoted(name));
    }
  }
  return options;
}

}  // namespace shoal::sentinel
