#include "common/config/settings.h"

#include <gtest/gtest.h>

#include "common/config/text_encoding.h"
#include "tests/unit/results.h"

namespace shoal::test {
namespace {

using namespace config;
using namespace std::string_view_literals;

class SettingsTest : public testing::Test {
 protected:
  SettingsTest() {
    settings.Declare(
        {"size", Size({1, kInt64Max}, &size), "1kb", "", Changes::kAtRunTime, "old-size"});
    settings.Declare({"secret", Secret(&secret), ""});
    settings.Declare({"port", Integer({0, 99}), "1", "", Changes::kAtStartOnly});
    settings.Declare({.name = "logo",
                      .type = YesNo(),
                      .default_value = "no",
                      .help = "No logo.",
                      .ignored = true});
  }

  std::string Load(std::initializer_list<std::string_view> command_line) {
    const auto directives = ReadDirectives(command_line);
    return directives ? ErrorOf(settings.Load(*directives)) : ErrorOf(directives);
  }
  std::string Change(std::initializer_list<Settings::Pair> pairs) {
    return ErrorOf(settings.Change(pairs));
  }

  Settings settings;
  int64_t size = 0;
  std::string secret;
};

TEST(Sizes, TakeRedisUnitsInAnyCase) {
  EXPECT_EQ(*ParseBytes("1gb"), 1 << 30);
  EXPECT_EQ(*ParseBytes("1GB"), 1 << 30);
  EXPECT_EQ(*ParseBytes("1g"), 1'000'000'000);
  EXPECT_EQ(*ParseBytes("2Kb"), 2048);
  EXPECT_EQ(*ParseBytes("7b"), 7);
  for (const char* text : {"", "gb", "-1", "1.5gb", "1 gb", "1tb", "9999999999gb"}) {
    EXPECT_FALSE(ParseBytes(text)) << text;
  }
}

TEST(TextEncoding, GivesTheSameLinesWhateverSavedThem) {
  for (const std::string_view bytes :
       {"a \xc3\xa9\nb"sv, "a \xc3\xa9\r\nb\r\n"sv, "a \xc3\xa9\rb\r\x1a"sv,
        "\xef\xbb\xbf"
        "a \xc3\xa9\n\xef\xbb\xbf"
        "b"sv,
        "\xff\xfe"
        "a\0 \0\xe9\0\n\0b\0"sv,
        "\xfe\xff\0a\0 \0\xe9\0\n\0b"sv, "a\0 \0\xe9\0\n\0b\0"sv}) {
    EXPECT_EQ(*DecodeText(bytes), "a \xc3\xa9\nb\n");
  }
  EXPECT_EQ(ErrorOf(DecodeText("\xff\xfe"
                               "a\0b"sv)),
            "byte 4 is not valid UTF-16LE; save the file as UTF-8");
  EXPECT_EQ(ErrorOf(DecodeText("ab\ncd\0"sv)),
            "line 2 holds a zero byte, so this is not a text file");
}

TEST_F(SettingsTest, TheLastDirectiveWinsUnderAnyNameAndCase) {
  EXPECT_EQ(size, 1024);
  EXPECT_EQ(Load({"--size", "1", "--OLD-Size 2k", "--secret", "--dashes"}), "");
  EXPECT_EQ(size, 2000);
  EXPECT_EQ(secret, "--dashes");
  EXPECT_EQ(settings.DescribeChanges(), "secret (hidden)\nsize 2000\n");
}

TEST_F(SettingsTest, AMisspeltNameGetsTheNearest) {
  EXPECT_EQ(Load({"--secert", "x"}),
            "command line: unknown setting 'secert'; the nearest is 'secret'");
}

TEST_F(SettingsTest, AnErrorNeverRepeatsAValue) {
  EXPECT_EQ(Load({"--secret", "open", "sesame"}),
            "command line: secret: takes one value, not 2; put a value with spaces in \"quotes\" "
            "(it takes text)");
  EXPECT_EQ(Load({"--secret=sesame"}),
            "command line: secret: the value follows after a space, not '='");
  EXPECT_EQ(Load({"--secret:sesame"}),
            "command line: secret: the value follows after a space, not ':'");
  EXPECT_EQ(Load({"--secret\u00a0sesame"}),
            "command line: secret: the value follows after a plain space, and another character is "
            "there");
  EXPECT_EQ(
      Load({"--secretsesame"}),
      "command line: unknown setting that starts with 'secret'; is a space missing after that?");
  EXPECT_EQ(Load({"--secert:sesame"}),
            "command line: unknown setting 'secert'; the nearest is 'secret'");
  EXPECT_EQ(Load({"--\u00a0secret\u00a0sesame"}),
            "command line: a setting's name cannot start with '\\xc2'");
}

TEST_F(SettingsTest, AnIgnoredSettingGetsOneWarning) {
  EXPECT_EQ(settings.Warnings().size(), 0);
  EXPECT_EQ(Load({"--logo", "yes", "--logo", "no"}), "");
  EXPECT_EQ(settings.Warnings(), std::vector<std::string>{"No logo. Ignored: logo"});
}

TEST_F(SettingsTest, AChangeIsAllOrNothing) {
  EXPECT_EQ(Change({{"secret", "x"}, {"size", "0"}}),
            "CONFIG SET failed (possibly related to argument 'size') - argument must be between 1 "
            "and 9223372036854775807 inclusive");
  EXPECT_EQ(Change({{"secret", "x"}, {"port", "2"}}),
            "CONFIG SET failed (possibly related to argument 'port') - can't set immutable config");
  EXPECT_EQ(Change({{"size", "1"}, {"old-size", "2"}}),
            "CONFIG SET failed (possibly related to argument 'old-size') - duplicate parameter");
  EXPECT_EQ(settings.DescribeChanges(), "");
  EXPECT_EQ(secret, "");
}

TEST_F(SettingsTest, AChangeThatCannotBeAppliedIsUndone) {
  std::vector<int64_t> applied;
  settings.OnChange("size", [&] {
    applied.push_back(size);
    return size > 2000 ? Fail("too big") : Status();
  });
  EXPECT_EQ(Change({{"size", "3k"}}),
            "CONFIG SET failed (possibly related to argument 'size') - too big");
  EXPECT_EQ(applied, (std::vector<int64_t>{3000, 1024}));
}

}  // namespace
}  // namespace shoal::test
