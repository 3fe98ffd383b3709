#include <gmock/gmock.h>

#include "common/base/text.h"
#include "node/persistence/aof_format.h"
#include "node/persistence/aof_manifest.h"
#include "tests/seeds.h"
#include "tests/unit/persistence/stored_data.h"

namespace shoal::test {
namespace {

using Reason = AofCut::Reason;
using testing::HasSubstr;

// A command for each line.
std::string Encoded(std::string_view lines) {
  ByteBuffer bytes;
  for (const std::string_view line : Split(lines, '\n')) aof::WriteCommand(bytes, Split(line, ' '));
  return std::string(bytes.view());
}

AofCut CutOf(const std::vector<std::string>& parts) {
  const auto cut = StoredData(parts).Load();
  EXPECT_TRUE(cut && *cut);
  return cut ? cut->value_or(AofCut()) : AofCut();
}

std::string LoadErrorOf(const std::string& bytes) {
  const auto cut = StoredData({bytes}).Load();
  return cut ? "no error" : cut.error().message;
}

TEST(AofReader, KeepsTheWholeCommandsAndTransactionsOfAFileThatEndsAnywhere) {
  const std::vector<std::string> units{Encoded("RPUSH k a"), "#TS:1\r\n",
                                       Encoded("MULTI\nRPUSH k b\nRPUSH k c\nEXEC"),
                                       Encoded("RPUSH k d")};
  const std::vector<std::string> lengths{"0", "1", "1", "3"};
  std::string whole;
  for (size_t unit = 0; unit < units.size(); whole += units[unit++]) {
    for (size_t size = 1; size < units[unit].size(); ++size) {
      StoredData stored({whole + units[unit].substr(0, size) + std::string(size % 3 * 100, '\0')});
      const AofCut cut = stored.Load()->value_or(AofCut{Reason::kDamaged});
      EXPECT_EQ(cut.reason, Reason::kTorn) << cut.cause;
      EXPECT_EQ(cut.offset, whole.size());
      EXPECT_EQ(stored.node.run("LLEN k"), lengths[unit]);
    }
  }
  EXPECT_EQ(CutOf({whole + std::string(300'000, '\0')}).offset, whole.size());
}

TEST(AofReader, NamesTheOffsetOfDamage) {
  const std::string good = Encoded("SET a 1");
  for (const auto& [bad, cause] : std::map<std::string, std::string>{
           {"SET b 2\r\n", "expected a command"},
           {std::string(50, '\0'), "expected a command"},
           {"*0\r\n", "a command is empty"},
           {"*x\r\n", "invalid multibulk length"},
           {"*2\r\n$3\r\nDEL\r\n$1\r\nab\r\n", "longer than its declared length"},
           {"*2\r\n$3\r\nDEL\r\n$99999999999999\r\na\r\n", "a length runs past the end"},
           {"*2000000000\r\n$3\r\nDEL\r\n$1\r\na\r\n", "expected '$'"},
           {"#TS:soon\r\n", "not a number"},
           {Encoded("SXT a 1"), "unknown command 'SXT'"},
           {Encoded("SET a"), "wrong number of arguments"},
           {Encoded("EXEC"), "'exec' has no place"},
           {Encoded("CONFIG SET hz 1"), "'config|set' has no place"}}) {
    const AofCut cut = CutOf({Join(Lines{good, bad, good}, "")});
    EXPECT_EQ(cut.reason, Reason::kDamaged) << cause;
    EXPECT_EQ(cut.offset, good.size());
    EXPECT_THAT(cut.cause, HasSubstr(fmt::format("at offset {}: ", good.size())));
    EXPECT_THAT(cut.cause, HasSubstr(cause));
  }
}

TEST(AofReader, TakesATornEndForDamageUnlessNothingFollows) {
  const std::string torn = Encoded("SET a 1") + "*3\r\n$3";
  EXPECT_EQ(CutOf({torn, Encoded("SET b 1")}).reason, Reason::kDamaged);
  EXPECT_EQ(CutOf({torn, ""}).reason, Reason::kTorn);
  EXPECT_EQ(CutOf({Encoded("SET b 1"), torn}).part, 1);
}

TEST(AofReader, ReadsCommandsAndTransactionsLargerThanItsBatches) {
  std::string transaction = "MULTI";
  for (int i = 0; i < 20'000; ++i) transaction += "\nINCR n";
  StoredData stored({Encoded("SET big " + std::string(1'000'000, 'x')) +
                     Encoded(transaction + "\nEXEC\nINCR n")});
  EXPECT_FALSE(*stored.Load());
  EXPECT_EQ(stored.node.run("STRLEN big\nGET n"), R"(1000000 "20001")");
}

TEST(AofReader, StopsAtATime) {
  StoredData stored(
      {"#TS:10\r\n" + Encoded("SET a 1") + "#note\r\n#TS:11\r\n" + Encoded("FLUSHALL")});
  EXPECT_EQ(stored.Load(10)->value_or(AofCut()).reason, Reason::kTooLate);
  EXPECT_EQ(stored.node.run("GET a"), R"("1")");
}

TEST(AofReader, LoadsOrNamesAnOffsetWhateverBytesChange) {
  const std::string good =
      Encoded("SELECT 1\nMULTI\nHSET h a 1\nXADD s 1-1 a b\nEXEC\nZADD z 1 a\nLPUSH l 100");
  ForEachSeed(100, [&](Random& random) {
    std::string bytes = good;
    bytes.replace(random.Below(bytes.size()), random.Below(3),
                  RandomBytes(random.Below(4), random));
    const auto cut = StoredData({bytes}).Load();
    const std::string finding =
        cut ? cut->value_or(AofCut{.cause = "at offset"}).cause : cut.error().message;
    EXPECT_THAT(finding, HasSubstr("at offset"));
  });
}

TEST(Replay, LetsNothingExpireThatALaterCommandKeeps) {
  StoredData stored({Encoded(
      "SET kept 1 PXAT 5\nINCR kept\nPERSIST kept\nSET gone 1\nPEXPIREAT gone 5\nINCR gone\n"
      "HSET h a 1 b 1\nHPEXPIREAT h 5 FIELDS 2 a b\nHINCRBY h a 1\nHPERSIST h FIELDS 1 a\nSET soon "
      "1 EX 10")});
  EXPECT_FALSE(*stored.Load());
  EXPECT_EQ(stored.node.TakeEffects(), Lines());
  EXPECT_EQ(stored.node.run("MGET kept gone\nHGETALL h\nTTL soon"), R"(["2", nil] ["a", "2"] 10)");
}

TEST(Replay, TakesWhatRedisRecordsThoughNoClientMaySendIt) {
  StoredData stored(
      {Encoded("XADD s MAXLEN = 1 LIMIT 100 5 a b\nXDEL s 5\nXSETID s 1\nXADD s 2 a b")});
  EXPECT_FALSE(*stored.Load());
  EXPECT_EQ(stored.node.run("XLEN s"), "1");
}

TEST(Replay, StartsEachFileInTheFirstDatabase) {
  StoredData stored({Encoded("SELECT 1\nSET a 1"), Encoded("SET b 1\nBLPOP none 0")});
  EXPECT_FALSE(*stored.Load());
  EXPECT_EQ(stored.node.run("KEYS *"), R"(["b"])");
}

TEST(Replay, StopsAtACommandThatCannotHaveRunAsItStands) {
  EXPECT_THAT(LoadErrorOf(Encoded("SET a 1\nINCRBY a 1x")),
              HasSubstr("at offset 27: 'incrby' fails with 'ERR value is not an integer"));
  EXPECT_THAT(LoadErrorOf(Encoded("SELECT 16")), HasSubstr("`databases`"));
}

TEST(AofManifest, ReadsWhatItAndRedisWrite) {
  const auto manifest = AofManifest::Parse(
      "# note\r\nfile \"a b.1.base.rdb\" seq 1 type b\r\nfile old seq 1 type h\nseq 2 type i file "
      "a.2 startoffset 7\nfile a.3 seq 3 type i");
  ASSERT_TRUE(manifest);
  EXPECT_EQ(manifest->LiveParts(),
            (std::vector<AofManifest::Part>{{"a b.1.base.rdb", 1}, {"a.2", 2}, {"a.3", 3}}));
  EXPECT_EQ(manifest->ToText(),
            "file \"a b.1.base.rdb\" seq 1 type b\nfile old seq 1 type h\nfile a.2 seq 2 type "
            "i\nfile a.3 seq 3 type i\n");
}

TEST(AofManifest, NamesTheLineThatIsWrong) {
  for (const auto& [text, error] : std::map<std::string, std::string>{
           {"", "1: it lists no file"},
           {"file a seq 1 type", "1: expected"},
           {"file a seq -1 type b", "1: expected"},
           {"file ../a seq 1 type b", "1: '../a' must be just a name"},
           {"file a seq 1 type x", "1: the type 'x'"},
           {"file a seq 1 type b\nfile b seq 2 type b", "2: there is a second base"},
           {"file a seq 1 type i\nfile a seq 2 type i", "2: 'a' is listed twice"},
           {"file a seq 2 type i\nfile b seq 1 type i", "2: the increments are out of order"}}) {
    const auto manifest = AofManifest::Parse(text);
    EXPECT_THAT(manifest ? "" : manifest.error().message, testing::StartsWith(error));
  }
}

}  // namespace
}  // namespace shoal::test
