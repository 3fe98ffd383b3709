// An ACL file, and after its first empty line the arguments of ACL SETUSER. What is refused changes
// nothing, and users that are saved and loaded again may do what they could before.

#include "common/acl/authority.h"
#include "common/base/text.h"
#include "common/config/settings.h"
#include "tests/fuzz/target.h"

namespace shoal::fuzz {
namespace {

constexpr auto kRulePieces = std::to_array<std::string_view>({"\nuser ",
                                                              "default",
                                                              " on",
                                                              " off",
                                                              " nopass",
                                                              " reset",
                                                              " resetkeys",
                                                              " resetchannels",
                                                              " resetpass",
                                                              " allkeys",
                                                              " allchannels",
                                                              " clearselectors",
                                                              " skip-sanitize-payload",
                                                              " >",
                                                              " <",
                                                              " (",
                                                              ")",
                                                              " ~",
                                                              " %R~",
                                                              " %W~",
                                                              " %RW~",
                                                              " &",
                                                              "*",
                                                              "?",
                                                              "[a-b]",
                                                              " +",
                                                              " -",
                                                              "@all",
                                                              "@read",
                                                              "@slow",
                                                              "@admin",
                                                              "get",
                                                              "set",
                                                              "select",
                                                              "config",
                                                              "publish",
                                                              "|",
                                                              "|get",
                                                              "|0"});

acl::Catalog SomeCommands() {
  acl::Catalog catalog;
  catalog.Add("get", acl::kRead | acl::kFast);
  catalog.Add("set", acl::kWrite | acl::kSlow);
  catalog.Add("select", acl::kConnection | acl::kFast);
  catalog.Add("publish", acl::kPubSub | acl::kFast);
  catalog.Add("config", acl::kSlow);
  for (const char* name : {"config|get", "config|set"}) catalog.Add(name, acl::kAdmin | acl::kSlow);
  return catalog;
}

struct DeclaredAccess : Pinned {
  DeclaredAccess() { settings.DeclareIn(all); }

  config::Settings all;
  acl::AccessSettings settings;
};

class AclTarget final : public Target {
 public:
  Status Check(std::string_view input) override {
    SHOAL_CHECK(authority_.Load(""));
    const std::string_view file = input.substr(0, input.find("\n\n"));
    if (Status kept = CheckWholeOrNothing([&] { return authority_.Load(file); }); !kept)
      return kept;

    for (const std::string_view line : Split(input.substr(file.size()), '\n')) {
      const std::vector<std::string_view> words = Split(line, line.starts_with(',') ? ',' : ' ');
      if (words.size() < 2) continue;
      const auto set = [&] { return authority_.SetUser(words[1], std::span(words).subspan(2)); };
      if (Status kept = CheckWholeOrNothing(set); !kept) return kept;
    }

    const std::string saved = Join(authority_.Describe(), "\n") + '\n';
    const std::string verdicts = Verdicts();
    if (const Status loaded = authority_.Load(saved); !loaded)
      return Fail("what was saved is refused: {}", loaded.error().message);
    if (Join(authority_.Describe(), "\n") + '\n' != saved)
      return Fail("this loads as other users:\n{}", saved);
    return Verdicts() == verdicts ? Status() : Fail("this loads with other rights:\n{}", saved);
  }

  Texts Examples() override {
    return {
        "user default off\n# a comment\nuser a on >p ~a* %R~b &c +@all -@admin +config|get\n",
        "user a on nopass +select|0 (+set %W~a) (~* +get)\n\nuser a -get <p\n,b,(+get ~a),on\n"};
  }

  Texts Dictionary() override { return {kRulePieces.begin(), kRulePieces.end()}; }

 private:
  Status CheckWholeOrNothing(FunctionRef<Status()> change) {
    const Texts before = authority_.Describe();
    return change() || authority_.Describe() == before
               ? Status()
               : Error("a change that failed has left a trace");
  }

  // A letter for each user, command and kind of use.
  std::string Verdicts() const {
    using enum acl::Use::Kind;
    constexpr auto kUses = std::to_array<acl::Use>(
        {{kKey, 1, acl::kToRead}, {kKey, 2, acl::kToWrite}, {kChannel, 1}, {kChannelPattern, 2}});
    std::string verdicts;
    for (const auto& [name, user] : authority_.users()) {
      verdicts += user->Accepts("p") ? 'y' : 'n';
      for (size_t id = 0; id < catalog_.all().size(); ++id) {
        const std::array<std::string_view, 3> request{"", "0", "a"};
        for (const acl::Use& use : kUses)
          verdicts +=
              user->Judge({static_cast<acl::CommandId>(id), request, {&use, 1}}) ? 'n' : 'y';
      }
    }
    return verdicts;
  }

  DeclaredAccess access_;
  const acl::Catalog catalog_ = SomeCommands();
  SystemClock clock_;
  acl::Authority authority_{access_.all, access_.settings, catalog_, clock_};
};

}  // namespace

std::unique_ptr<Target> MakeAclTarget() { return std::make_unique<AclTarget>(); }

}  // namespace shoal::fuzz
