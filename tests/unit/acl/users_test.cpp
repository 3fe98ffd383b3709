// Rules, and the text that they are kept in. The comparison with Redis covers what they allow.

#include <gmock/gmock.h>

#include "common/base/secrets.h"
#include "tests/unit/test_node.h"

namespace shoal::test {
namespace {

using testing::HasSubstr;
using testing::Not;

class Rules : public CommandTest {
 protected:
  std::string After(std::string_view rules) {
    const std::string reply = run(fmt::format("ACL SETUSER u reset {}", rules));
    return reply == "OK" ? authority.Find("u")->Describe() : reply;
  }
  std::string Load(std::string_view text) {
    const Status loaded = authority.Load(text);
    return loaded ? Join(authority.Describe(), "\n") : loaded.error().message;
  }

  acl::Authority& authority = node.engine.access().authority();
};

TEST_F(Rules, ForCommandsAreShownInTheirOrderWithoutThoseOverridden) {
  const std::string start = "off sanitize-payload resetchannels ";
  EXPECT_EQ(After("+@READ -Get +set +get"), start + "-@all +@read +set +get");
  EXPECT_EQ(After("+get +@all -config|set -config +config|get"),
            start + "+@all -config +config|get");
  EXPECT_EQ(After("+select|0 +select|1 +getex -get"),
            start + "-@all +select|0 +select|1 +getex -get");
  EXPECT_EQ(After("+select|0 -select"), start + "-@all -select");
}

TEST_F(Rules, AreTheSameWhenTheirDescriptionIsReadBack) {
  for (const char* rules :
       {"on >a >b %R~x %w~x %R~y &c* +@all -@admin", "%RW~* ~a", "~a %RW~*", "~ & nopass",
        "~a) (+get ~(b %W~c) () (&* +publish)", "skip-sanitize-payload allkeys"}) {
    const std::string description = After(rules);
    EXPECT_THAT(description, Not(HasSubstr("ERR")));
    EXPECT_THAT(Load("user u " + description), testing::EndsWith("\nuser u " + description));
  }
}

TEST_F(Rules, ThatCouldForgeALineOfTheFileAreRefused) {
  for (const char* rule :
       {R"("~a\nuser")", R"("&a\rb")", R"("+select|0\nuser")", R"("+select|0 +@all")",
        R"x("(~a\n+get)")x", R"x("(~a) +get)")x", R"("~a\x00")"})
    EXPECT_THAT(After(rule), HasSubstr("Syntax error")) << rule;
  EXPECT_THAT(run(R"(ACL SETUSER "a\nb")"), HasSubstr("can't contain spaces"));
  EXPECT_EQ(run(R"(ACL SETUSER "")"), "-ERR A username has from 1 to 1024 bytes");
}

TEST_F(Rules, ApplyInFullOrNotAtAll) {
  const std::string before = After("on +get");
  EXPECT_THAT(run("ACL SETUSER u off +set +nope"), HasSubstr("'+nope': Unknown command"));
  EXPECT_THAT(run("ACL SETUSER v on +nope"), HasSubstr("'+nope'"));
  EXPECT_THAT(Load("user u off\nuser w +nope"), HasSubstr(":2: user 'w', rule '+nope': Unknown"));
  EXPECT_EQ(authority.Find("u")->Describe(), before);
  EXPECT_EQ(run("ACL USERS"), R"(["default", "u"])");
}

TEST_F(Rules, ErrorsRepeatNoPassword) {
  for (const char* rule :
       {"<sesame", "#sesame", "!sesame", "'(>sesame)'", "'(+get >sesame'", "(>sesame"})
    EXPECT_THAT(After(rule), testing::AllOf(HasSubstr("ERR"), Not(HasSubstr("sesame")))) << rule;
  for (const char* line :
       {"user u sesame", "user u >open sesame", "sesame", "user u (+get sesame)", "user u <sesame"})
    EXPECT_THAT(Load(line), testing::AllOf(HasSubstr(":1: "), Not(HasSubstr("sesame")))) << line;
}

TEST_F(Rules, KeepOnlyTheHashOfAPassword) {
  EXPECT_THAT(After("on >sesame"), HasSubstr(" #" + ToHex(Sha256("sesame")) + " "));
  Expect({{"AUTH u sesame", "OK"},
          {"AUTH default any", "OK"},
          {"ACL SETUSER u >other <sesame", "OK"}});
  EXPECT_THAT(run("AUTH u sesame"), HasSubstr("WRONGPASS"));
  EXPECT_THAT(run("AUTH nobody any"), HasSubstr("WRONGPASS"));
  Expect({{"ACL WHOAMI", "\"default\""}, {"AUTH u other", "OK"}});
}

TEST_F(Rules, HaveLimits) {
  std::vector<std::string> patterns;
  patterns.reserve(acl::User::kRuleLimit);
  for (size_t i = 0; i < acl::User::kRuleLimit; ++i) patterns.push_back(fmt::format("#{:064}", i));
  const std::vector<std::string_view> rules(patterns.begin(), patterns.end());
  EXPECT_TRUE(authority.SetUser("u", rules));
  EXPECT_THAT(run("ACL SETUSER u +get"), HasSubstr("at most 10000 rules"));

  const std::string longest = '~' + std::string(acl::User::kRuleSizeLimit, 'a');
  EXPECT_THAT(authority.SetUser("v", std::array<std::string_view, 1>{longest}).error().message,
              HasSubstr("at most 65536 bytes"));
  // It fits, and its description would not.
  const std::string selector =
      fmt::format("({})", longest.substr(0, acl::User::kRuleSizeLimit - 2));
  EXPECT_FALSE(authority.SetUser("v", std::array<std::string_view, 1>{selector}));
}

TEST_F(Rules, AFileCannotLeaveTheDefaultUserOpenBesideRequirepass) {
  run("CONFIG SET requirepass sesame");
  for (const char* text : {"", "user default on nopass ~* +@all"}) {
    EXPECT_THAT(Load(text), HasSubstr(ToHex(Sha256("sesame"))));
    EXPECT_FALSE(authority.is_open());
  }
  EXPECT_THAT(Load("user default on >own +@all"), Not(HasSubstr(ToHex(Sha256("sesame")))));
}

TEST_F(Rules, AConfigSetThatFailsLeavesThePasswordsAlone) {
  run("ACL SETUSER default >sesame");
  EXPECT_THAT(run("CONFIG SET requirepass other slowlog-max-len x"), HasSubstr("ERR"));
  EXPECT_FALSE(authority.is_open());
  EXPECT_EQ(run("AUTH sesame"), "OK");
}

}  // namespace
}  // namespace shoal::test
