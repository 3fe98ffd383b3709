#include <gtest/gtest.h>

#include "common/base/byte_buffer.h"
#include "common/base/glob.h"
#include "common/base/numbers.h"
#include "common/base/random.h"
#include "common/base/state_file.h"
#include "common/base/text.h"
#include "common/net/address.h"
#include "common/net/grpc_conventions.h"
#include "common/slots/slot_set.h"
#include "tests/unit/results.h"

namespace shoal::test {
namespace {

using namespace std::string_view_literals;

TEST(Numbers, AnIntegerHasOneSpelling) {
  EXPECT_EQ(ParseInteger("0"), 0);
  EXPECT_EQ(ParseInteger("-9223372036854775808"), INT64_MIN);
  EXPECT_EQ(ParseInteger("9223372036854775807"), INT64_MAX);
  for (const char* text : {"", "-", "-0", "00", "+1", " 1", "1 ", "1.0", "9223372036854775808"}) {
    EXPECT_EQ(ParseInteger(text), std::nullopt) << text;
  }
}

TEST(Numbers, FloatsPrintWithoutNoise) {
  EXPECT_EQ(FormatLongDouble(10.5L), "10.5");
  EXPECT_EQ(FormatLongDouble(5000), "5000");
  EXPECT_EQ(FormatLongDouble(-1e-30L), "0");
  for (const std::string_view text : {""sv, " 1"sv, "1 "sv, "nan"sv, "1e99999"sv, "1\0"sv}) {
    EXPECT_EQ(ParseLongDouble(text), std::nullopt) << text;
  }
}

TEST(Glob, MatchesAsRedisDoes) {
  for (const auto& [pattern, text] :
       std::vector<std::pair<std::string_view, std::string_view>>{{"*", ""},
                                                                  {"h?llo", "hallo"},
                                                                  {"h*o", "ho"},
                                                                  {"*a*b", "aXbab"},
                                                                  {"h[ae]y", "hey"},
                                                                  {"[^a]", "b"},
                                                                  {"[c-a]", "b"},
                                                                  {"\\*", "*"},
                                                                  {"[\\]]", "]"},
                                                                  {"a\\", "a\\"},
                                                                  {"[ab", "b"}}) {
    EXPECT_TRUE(GlobMatches(pattern, text)) << pattern;
  }
  for (const auto& [pattern, text] :
       std::vector<std::pair<std::string_view, std::string_view>>{{"", "a"},
                                                                  {"?", ""},
                                                                  {"a", "A"},
                                                                  {"*a", "ab"},
                                                                  {"[^a]", "a"},
                                                                  {"\\*", "a"},
                                                                  {"[]", "a"}}) {
    EXPECT_FALSE(GlobMatches(pattern, text)) << pattern;
  }
}

TEST(Glob, EndsOnAPatternThatDefeatsBacktracking) {
  std::string pattern;
  for (int i = 0; i < 200; ++i) pattern += "a*";
  EXPECT_FALSE(GlobMatches(pattern + "b", std::string(2000, 'a')));
}

// The prefix makes backtracking give up, so that the other way of matching decides.
TEST(Glob, GivesTheSameAnswersWhereBacktrackingTakesTooLong) {
  const auto any = [](std::string_view letters, Random& random) {
    std::string text(random.Below(7), ' ');
    for (char& letter : text) letter = letters[random.Below(letters.size())];
    return text;
  };
  Random random(1);
  int matches = 0;
  for (int round = 0; round < 2000; ++round) {
    const std::string pattern = any("ab**?[]^-\\", random);
    const std::string text = any("aab]\xff", random);
    const bool expected = GlobMatches(pattern, text);
    matches += expected ? 1 : 0;
    const std::string prefix = "*" + std::string(120 + random.Below(10), 'x') + "y";
    EXPECT_EQ(GlobMatches(prefix + pattern, std::string(300, 'x') + "y" + text), expected)
        << pattern << " on " << text;
  }
  EXPECT_GT(matches, 50);
}

TEST(Text, PrintableTextCannotStartALineOrSteerATerminal) {
  EXPECT_EQ(Printable("a\r\n\x1b[0m\xff"), "a\\x0d\\x0a\\x1b[0m\\xff");
}

TEST(ByteBuffer, FillsAGapWithZeros) {
  ByteBuffer buffer("abcdef");
  buffer.DropFront(4);
  buffer.Overwrite(4, "x");
  buffer.Overwrite(0, "E");
  EXPECT_EQ(buffer.view(), "Ef\0\0x"sv);
}

TEST(Slots, FollowTheClusterSpecification) {
  EXPECT_EQ(Slot::OfKey("123456789").number(), 0x31c3);
  EXPECT_EQ(Slot::OfKey("").number(), 0);
  EXPECT_EQ(Slot::OfKey("{user}.a"), Slot::OfKey("user"));
  EXPECT_EQ(Slot::OfKey("a{b}{c}"), Slot::OfKey("b"));
  EXPECT_EQ(Slot::OfKey("a{{b}}"), Slot::OfKey("{b"));
  EXPECT_EQ(Slot::OfKey("foo{}{bar}").number(), 8363);
}

TEST(Slots, ASetPrintsAsRanges) {
  SlotSet slots(SlotRange{Slot(), Slot::Wrapping(99)});
  slots.Remove(Slot::Wrapping(1));
  slots.Add(kAllSlots.last);
  EXPECT_EQ(slots.ToString(), "0,2-99,16383");
  EXPECT_EQ((~slots).ToString(), "1,100-16382");
  EXPECT_EQ(SlotSet(kAllSlots).size(), kSlotCount);
}

TEST(Addresses, ParseWithOrWithoutBrackets) {
  EXPECT_EQ(*net::ParseEndpoint("[::1]:7000"), (net::Endpoint{"::1", 7000}));
  EXPECT_EQ(*net::ParseEndpoint("0:0::1:7000"), (net::Endpoint{"::1", 7000}));
  EXPECT_EQ(*net::ParseEndpoint("db-1.example:1"), (net::Endpoint{"db-1.example", 1}));
  for (const char* text : {"host", ":1", "host:0", "host:65536", "a b:1", "unix:/x:1"}) {
    EXPECT_FALSE(net::ParseEndpoint(text)) << text;
  }
}

TEST(Addresses, OnlyThisHostIsLoopback) {
  for (const char* peer : {"ipv4:127.0.0.2:1", "ipv6:[::1]:1", "ipv6:%5B::ffff:127.0.0.1%5D:1"}) {
    EXPECT_TRUE(net::IsLoopback(net::IpOfGrpcPeer(peer))) << peer;
  }
  for (const char* peer : {"ipv4:128.0.0.1:1", "ipv6:%5B::1:1%5D:1", "ipv4:127.example:1", ""}) {
    EXPECT_FALSE(net::IsLoopback(net::IpOfGrpcPeer(peer))) << peer;
  }
}

TEST(StateFile, NoticesAnyChangedOrMissingByte) {
  const std::string file = SealState(1, "payload");
  EXPECT_EQ(*UnsealState(file, 1), "payload");
  for (size_t i = 0; i < file.size(); ++i) {
    std::string changed = file;
    changed[i] ^= 1;
    EXPECT_FALSE(UnsealState(changed, 1)) << i;
    EXPECT_FALSE(UnsealState(file.substr(0, i), 1)) << i;
  }
}

TEST(StateFile, RefusesANewerFormat) {
  EXPECT_EQ(ErrorOf(UnsealState(SealState(2, ""), 1)),
            "has format version 2, and this release reads up to 1");
}

}  // namespace
}  // namespace shoal::test
