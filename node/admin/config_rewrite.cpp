#include "node/admin/config_rewrite.h"

#include <algorithm>
#include "common/base/log.h"
#include "common/base/words.h"
#include "common/config/rewriting.h"

namespace shoal {
namespace {

config::Replacement UserLines(const acl::Authority& authority) {
  config::Replacement lines{.name = "user", .adds_up = true};
  for (const auto& [name, user] : authority.users()) {
    const std::string definition = fmt::format("{} {}", name, user->Describe());
    std::vector<std::string> words;
    for (const std::string_view word : Split(definition, ' ')) {
      const bool is_plain =
          IsOneVisibleWord(word) && word.find_first_of("\"'") == std::string_view::npos;
      words.push_back(is_plain ? std::string(word) : QuoteWord(word));
    }
    lines.values.push_back(Join(words, " "));
  }
  return lines;
}

}  // namespace

ConfigRewrite::ConfigRewrite(Engine& engine, Errands& errands, const config::Settings& settings,
                             std::string path)
    : authority_(engine.access().authority()),
      errands_(errands),
      settings_(settings),
      path_(std::move(path)) {
  engine.commands().Add({
      {"config|rewrite", With<&ConfigRewrite::Run>(*this), 2, flag::kOperator, acl::kImplied,
       kNoKeys, "", "Writes the settings and users that have changed into the configuration file.",
       tip::kOnAllNodes},
  });
}

void ConfigRewrite::Run(Call& call) {
  if (path_.empty()) return call.reply.Error("ERR The server is running without a config file");
  before_each_();
  std::vector<config::Replacement> changes = settings_.NotInFile();
  const bool has_flags = std::ranges::count(authority_.settings().users, config::kCommandLine,
                                            &config::Directive::origin) > 0;
  if (authority_.differs_from_configuration() || has_flags)
    changes.push_back(UserLines(authority_));

  errands_.Run(call, [path = path_, changes = std::move(changes)] {
    const Status rewritten = config::RewriteFile(path, changes);
    if (rewritten) return Concluded({});
    Log(LogLevel::kWarning, "CONFIG REWRITE failed: {}", rewritten.error().message);
    return Concluded(Error("ERR Rewriting config file: " + rewritten.error().message));
  });
}

}  // namespace shoal
