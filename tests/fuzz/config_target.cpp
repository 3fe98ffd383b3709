// A configuration file in any encoding, and its lines as flags and as CONFIG SET. A value that a
// setting shows is one that it takes, and a file that has been rewritten gives the same settings.

#include <map>

#include "common/base/text.h"
#include "common/base/words.h"
#include "common/config/settings.h"
#include "common/config/text_encoding.h"
#include "common/net/tls_settings.h"
#include "node/cluster/cluster_settings.h"
#include "node/engine/engine_settings.h"
#include "node/keyspace/keyspace.h"
#include "node/net/network_settings.h"
#include "node/persistence/persistence_settings.h"
#include "node/redis_only_settings.h"
#include "node/replication/replication_settings.h"
#include "node/scripting/surroundings.h"
#include "tests/fuzz/scratch_folder.h"
#include "tests/fuzz/target.h"

namespace shoal::fuzz {
namespace {

// With a '|' between each two.
constexpr std::string_view kValuePieces =
    R"(| |"|""|'|\|#|"\x00"|"\n"|"a b"|--|-|*|/|:|@|,|%|[::1]|1.2.3.4|a|yes|no|no one|gb|0| 1|-1|)"
    "65535|2147483648|9223372036854775807|1e9|nan|replica |pubsub |\t|\x1a|\xef\xbb\xbf";

// Without those of the process, which change the log and look at folders.
struct DeclaredSettings : Pinned {
  DeclaredSettings() {
    std::apply([this](auto&... part) { (part.DeclareIn(all), ...); }, parts);
    DeclareRedisOnlySettings(all);
  }

  std::map<std::string, std::string> Values() const {
    const auto pairs = all.Matching(std::array<std::string_view, 1>{"*"});
    return {pairs.begin(), pairs.end()};
  }

  config::Settings all;
  std::tuple<KeyspaceSettings, EngineSettings, scripting::Settings, PersistenceSettings,
             ReplicationSettings, cluster::ClusterSettings, NetworkSettings, net::TlsSettings>
      parts;
};

// It would have the reader open whatever file it names.
bool HasInclude(std::string_view text) {
  return std::ranges::any_of(Split(text, '\n'), [](std::string_view line) {
    const auto words = SplitWords(line);
    return words && !words->empty() && LowerCase(words->front()).ends_with("include");
  });
}

class ConfigTarget final : public Target {
 public:
  Status Check(std::string_view input) override {
    const Result<std::string> text = config::DecodeText(input);
    if (!text || HasInclude(*text)) return {};

    // What follows the first empty line is given after the file: as flags, and at run time.
    const std::string_view in_file = std::string_view(*text).substr(0, text->find("\n\n"));
    const std::string_view file = in_file == *text ? input : in_file;
    const std::string path = folder_.Write("node.conf", file);
    std::vector<std::string_view> command_line{path};
    std::vector<config::Settings::Pair> changes;
    for (const std::string_view line :
         Split(std::string_view(*text).substr(in_file.size()), '\n')) {
      const size_t space = line.find(' ');
      if (space == std::string_view::npos) continue;
      if (line.starts_with("--")) {
        command_line.insert(command_line.end(), {line.substr(0, space), line.substr(space + 1)});
      } else {
        changes.emplace_back(line.substr(0, space), line.substr(space + 1));
      }
    }
    if (std::ranges::any_of(command_line, [](std::string_view word) {
          return word.starts_with("--") && HasInclude(word.substr(2));
        }))
      return {};

    // Finding the name nearest to an unknown one takes longer than all the rest, so few inputs do.
    keeps_unknown_ = input.size() % 32 == 0;
    DeclaredSettings settings;
    if (const Status loaded = Load(settings.all, command_line); !loaded) {
      const std::string& message = loaded.error().message;
      return message.find('\n') == std::string::npos ? Status() : Fail("two lines: {}", message);
    }
    return CheckChanged(settings, changes, *config::DecodeText(file));
  }

  Texts Examples() override {
    Texts examples{
        "# a comment\r\nsave 60 1\r\nsave \"\"\nrequirepass 'a b'\n\n--port 1\nmaxmemory 1gb\n",
        std::string("\xff\xfeh\0z\0 \0\x35\0\n\0", 12),
        "replicaof 10.0.0.1 7000\nbind 127.0.0.1 -::1\n\n--cluster-seeds a:1 [::1]:2@3\n"};
    for (const auto& [name, value] : defaults_)
      examples.push_back(fmt::format("{0} {1}\n\n{0} {2}\n", name, QuoteWord(value), value));
    return examples;
  }

  Texts Dictionary() override { return {pieces_.begin(), pieces_.end()}; }

  // Changing bytes mostly spoils a name, and nothing after that is read.
  std::optional<std::string> Mutate(std::string_view input, Random& random) override {
    if (random.OneIn(6)) return std::nullopt;
    const std::vector<std::string_view> old_lines = Split(input, '\n');
    Texts lines(old_lines.begin(), old_lines.end());
    const auto place = lines.begin() + static_cast<ptrdiff_t>(random.Below(lines.size()));
    const size_t space = place->find(' ');
    if (space == std::string::npos || random.OneIn(8)) {
      const auto& [name, value] = Pick(defaults_, random);
      lines.insert(place, fmt::format("{}{} {}", random.OneIn(6) ? "--" : "", name, value));
    } else if (random.OneIn(8)) {
      lines.erase(place);
    } else {
      const size_t start = space + 1 + random.Below(place->size() - space);
      place->replace(start, random.Below(place->size()), Pick(pieces_, random));
    }
    return Join(lines, "\n");
  }

 private:
  Status Load(config::Settings& settings, std::span<const std::string_view> command_line) const {
    auto directives = config::ReadDirectives(command_line);
    if (!directives) return directives.error();
    std::erase_if(*directives, [this](const config::Directive& directive) {
      return !keeps_unknown_ && !defaults_.contains(directive.name);
    });
    return settings.Load(*directives);
  }

  Status CheckChanged(DeclaredSettings& settings, std::span<const config::Settings::Pair> changes,
                      std::string_view in_file) const {
    const auto before = settings.Values();
    if (!settings.all.Change(changes, config::Changes::kProtected) && settings.Values() != before)
      return Error("a change that failed has left a trace");
    if (settings.all.NotInFile().empty()) return {};

    const std::string rewritten = config::Rewritten(in_file, settings.all.NotInFile());
    const std::string path = folder_.Write("node.conf", rewritten);
    DeclaredSettings again;
    if (const Status loaded = Load(again.all, std::array<std::string_view, 1>{path}); !loaded)
      return Fail("the rewritten file is refused: {}", loaded.error().message);
    if (again.Values() == settings.Values()) return {};
    return Fail("the rewritten file gives\n{}and not\n{}", again.all.DescribeChanges(),
                settings.all.DescribeChanges());
  }

  const std::map<std::string, std::string> defaults_ = DeclaredSettings().Values();
  const std::vector<std::string_view> pieces_ = Split(kValuePieces, '|');
  ScratchFolder folder_;
  bool keeps_unknown_ = false;
};

}  // namespace

std::unique_ptr<Target> MakeConfigTarget() { return std::make_unique<ConfigTarget>(); }

}  // namespace shoal::fuzz
