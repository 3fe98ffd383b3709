#include <gmock/gmock.h>

#include "node/rdb/payload.h"
#include "tests/seeds.h"
#include "tests/unit/rdb/samples.h"
#include "tests/unit/results.h"

namespace shoal::test {
namespace {

using testing::HasSubstr;
using testing::StartsWith;

// A stream of the entries 5-0 and 6-0, in parts that a test can swap.
struct StreamParts {
  std::string_view type = "13";
  std::string_view counts = "0201 0001";
  std::string_view second = "0201 0101 0001 81'y'02 0401";
  std::string_view history = "02 0600 0500 0000 02";
  std::string_view progress = "0500 01";
  std::string_view pending = "01 0000000000000005 0000000000000000 0900000000000000 03";
  std::string_view consumers = "01 <'c'> 0700000000000000 01 0000000000000005 0000000000000000";

  std::string Spelling() const {
    return fmt::format(
        "{} 01 <0000000000000005 0000000000000000> <{{0f {} 0101 81'f'02 0001 "
        "0201 0001 0001 81'x'02 0401 {}}}> {} 01 <'g'> {} {} {}",
        type, counts, second, history, progress, pending, consumers);
  }
};

struct Form {
  std::string spelling;
  std::string_view command;
  std::string_view reply;
  int version = 12;
};

// What Shoal itself never writes.
std::vector<Form> ForeignForms() {
  constexpr std::string_view kRange = "LRANGE k 0 -1";
  constexpr std::string_view kScores = "ZRANGE k 0 -1 WITHSCORES";
  constexpr std::string_view kDeadlines = "HPEXPIRETIME k FIELDS 2 a b";
  constexpr std::string_view kFirstExpires = "[2199023255552, -1]";
  const std::string pair = "<10000000 0d000000 0200 00 01'a' 03 f3 ff>";
  return {
      {"00 c3 05 08 01'ab' 80 01", "GET k", R"("abababab")"},
      {"00 81 0000000000000001 'v'", "GET k", R"("v")"},
      {"01 02 <'a'> c1 00ff", kRange, R"(["a", "-256"])"},
      {"0a <31000000 2a000000 0700 00 fe80 03 c00080 04 f0ffffff 05 d000000080 "
       "06 e00000000001000000 0a 4001'a' fe04000000 00 ff>",
       kRange, R"(["-128", "-32768", "-1", "-2147483648", "4294967296", "a", ""])"},
      {"0e 03" + pair + "<0b000000 0a000000 0000 ff>" + pair, kRange, R"(["a", "2", "a", "2"])"},
      {"12 03 01 <'plain'> 02 <{00}> 02 <{01 0701}>", kRange, R"(["plain", "7"])"},
      {"03 03 <'a'> <'1.5'> <'b'> fe <'c'> ff", kScores,
       R"(["c", "-inf", "a", "1.5", "b", "inf"])"},
      {"0c" + pair, kScores, R"(["a", "2"])"},
      {"0d" + pair, "HGETALL k", R"(["a", "2"])"},
      {"09 <02 01'a' 01 02 'x' 0000 fe01000000'b' 00 00 ff>", "HGETALL k",
       R"(["a", "x", "b", ""])"},
      {"0b <08000000 01000000 0500000000000000>", "SADD k 5 6", "1"},
      {"14 <{02 0101 0201}>", "OBJECT ENCODING k", R"("intset")"},
      // Longer encodings than the values need.
      {"14 <{05 81'5'02 c00602 f1070003 e001'a'03 f001000000'b'06}>", "SMISMEMBER k 5 6 7 a b",
       "[1, 1, 1, 1, 1]"},
      {"16 02 81 0000020000000000 <'a'> <'1'> 00 <'b'> <'2'>", kDeadlines, kFirstExpires},
      {"17 <{06 81'a'02 0101 f40000000000020000 09 81'b'02 0201 0001}>", kDeadlines, kFirstExpires},
      {"18 0000000000020000 02 01 <'a'> <'1'> 00 <'b'> <'2'>", kDeadlines, kFirstExpires},
      {"16 02 <'a'> <'1'> 0000000000020000 <'b'> <'2'> ffffffffffffffff", kDeadlines, kFirstExpires,
       80},
      {StreamParts().Spelling(), "XRANGE k - +", R"([["5-0", ["f", "x"]], ["6-0", ["f", "y"]]])"},
      {StreamParts{.history = "09 0600 0500 0000 02"}.Spelling(), "XLEN k", "2"},
      {StreamParts{.type = "0f", .history = "02 0600", .progress = "0500"}.Spelling(),
       "XINFO GROUPS k",
       R"([["name", "g", "consumers", 1, "pending", 1, "last-delivered-id", "5-0", )"
       R"("entries-read", 1, "lag", 1]])"},
  };
}

std::string Restore(TestNode& node, const std::string& payload) {
  return node.run("RESTORE k 0 " + Escaped(payload) + " REPLACE");
}

TEST(RdbReading, TakesFormsThatOnlyOthersWrite) {
  TestNode node;
  for (const auto& [spelling, command, reply, version] : ForeignForms()) {
    EXPECT_EQ(Restore(node, Sealed(Hex(spelling), version)), "OK") << spelling;
    EXPECT_EQ(node.run(command), reply) << spelling;
  }
}

TEST(RdbReading, TakesBothTrailersOfAnElementOf16383Bytes) {
  const std::string text(16378, 't');
  Listpack ours;
  ours.Append(text);
  const std::string element = "0100 f0fa3f0000 '" + text + "'";
  for (const std::string& bytes :
       {Hex("09400000" + element + "00ffff ff"), Hex("08400000" + element + "7fff ff")}) {
    const Result<Listpack> parsed = Listpack::Parse(bytes);
    ASSERT_EQ(ErrorOf(parsed), "");
    EXPECT_EQ(parsed->bytes(), ours.bytes());
  }
}

TEST(RdbReading, NamesWhatIsWrongWithAValue) {
  const std::vector<std::pair<std::string, std::string_view>> cases = {
      {"00 81 ffffffffffffffff", "ends too soon"},
      {"02 81 ffffffffffffffff <'a'>", "ends too soon"},
      {"00 82", "no length starts with the byte 0x82"},
      {"00 c3 02 80 7fffffff 00'a'", "2 bytes of LZF cannot give 2147483647"},
      {"00 c3 04 04 00'a' 20 05", "compressed string is damaged"},
      {"00 <'v'> 00", "more after the value"},
      {"02 00", "empty"},
      {"08", "version 12 has no type 8"},
      {"07 81 45e25238df912c00", "module 'ReJSON-RL'"},
      {"12 01 03 <'a'>", "unknown kind 3"},
      {"14 <08000000 0000 ff>", "does not end where its header says"},
      {"14 <{02 81'a'02}>", "declares 2 elements and holds 1"},
      {"14 <{01 f501}>", "bad tag"},
      {"14 <{01 85'a'02}>", "does not end with its size"},
      {"14 <{01 81'a'03}>", "does not end with its size"},
      {"14 <{02 0501 81'5'02}>", "'5' comes twice"},
      {"02 02 <0a> <0a>", R"('\x0a' comes twice)"},
      {"0b <02000000 02000000 0200 0200>", "intset is out of order"},
      {"0b <03000000 01000000 000000>", "integers of 3 bytes"},
      {"0b <02000000 ffffffff 0100>", "does not end where its header says"},
      {"10 <{01 0101}>", "incomplete"},
      {"10 <{04 0101 0201 0101 0301}>", "'1' comes twice"},
      {"04 02 <'a'> <'1'> <'a'> <'2'>", "'a' comes twice"},
      {"17 <{03 0101 0201 81'x'02}>", "deadline 'x'"},
      {"18 0000000000000100 01 01 <'a'> <'1'>", "deadline 281474976710656"},
      {"11 <{01 0101}>", "has no score"},
      {"11 <{02 81'a'02 83'nan'04}>", "score of 'a' is not a number"},
      {"11 <{04 81'a'02 0201 81'b'02 0101}>", "out of order"},
      {"11 <{04 81'b'02 0101 81'a'02 0101}>", "out of order"},
      {"11 <{04 81'a'02 0101 81'a'02 0201}>", "'a' comes twice"},
      {"05 01 <'a'> 000000000000f87f", "not a number"},
      {"03 02 <'a'> <'1'> <'a'> <'2'>", "'a' comes twice"},
      {"0a <0f000000 0c000000 0200 00f1 03f2 ff>", "two different sizes"},
      {"0a <0f000000 0a000000 0200 00f1 02f2 ff>", "ziplist, its header does not match"},
      {"09 <02 01'a' 01 00 'x' ff>", "zipmap, its header does not match"},
      {StreamParts{.counts = "0101 0101"}.Spelling(), "miscounts"},
      {StreamParts{.second = "0201 0001 0001 81'y'02 0401"}.Spelling(), "ids are out of order"},
      {StreamParts{.second = "0201 0101 0001 81'y'02 0501"}.Spelling(), "not laid out"},
      {StreamParts{.second = "0601 0101 0001 81'y'02 0401"}.Spelling(), "not laid out"},
      {StreamParts{.history = "02 0500 0500 0000 02"}.Spelling(), "its history does not"},
      {StreamParts{.history = "02 0600 0500 0000 01"}.Spelling(), "its history does not"},
      {StreamParts{.progress = "0500 81 8000000000000000"}.Spelling(), "a time or a count"},
      {StreamParts{.pending = "00"}.Spelling(), "has 5-0, which is not pending"},
      {StreamParts{.consumers = "00"}.Spelling(), "that no consumer has"},
      {StreamParts{.consumers = "02 <'c'> 0000000000000000 00 <'c'>"}.Spelling(), "comes twice"},
  };
  TestNode node;
  for (const auto& [spelling, cause] : cases) {
    const std::string bytes = Sealed(Hex(spelling));
    EXPECT_THAT(ErrorOf(rdb::Payload(bytes).Read(node.keyspace.limits())), HasSubstr(cause))
        << spelling;
    EXPECT_EQ(Restore(node, bytes), "-ERR Bad data format");
  }
}

class RdbFiles : public testing::Test {
 protected:
  Result<LoadedRdb> LoadSpelled(std::string_view spelling) const {
    return Load(WithChecksum(Hex(spelling)), options);
  }

  TestNode node;
  RdbLoadOptions options = OptionsOf(node);
};

TEST_F(RdbFiles, MayHoldEveryOpcode) {
  const Result<LoadedRdb> loaded = LoadSpelled(
      "'REDIS0012' fa <'any'> c0 01 f5 <'code'> fe 03 fb 02 01 f4 05 01 00 "
      "fd ffffff7f f8 3c f9 05 00 <'a'> <'1'>  fe 00 00 <'a'> <'2'>  fe 03 00 <'b'> <'3'> "
      "fe 01 fc ffffffffffff0000 02 <'empty'> 00  fe 03 00 <'c'> <'4'> ff");
  ASSERT_EQ(ErrorOf(loaded), "");
  EXPECT_EQ(loaded->libraries, Lines{"code"});
  EXPECT_EQ(loaded->keys, 4);
  EXPECT_EQ(loaded->databases[1], nullptr);
  const KeyStore& third = *loaded->databases[3];
  EXPECT_EQ(third.size(), 3);
  EXPECT_EQ(third.deadlines().size(), 1);
  const Entry& first = *third.Find({"a", HashOf("a")});
  EXPECT_EQ(first.deadline(), WallTime(Seconds(INT32_MAX)));
  EXPECT_EQ(first.usage().IdleTime(options.now), Seconds(60));
  EXPECT_EQ(third.Find({"b", HashOf("b")})->usage().IdleTime(options.now), Seconds(0));
}

TEST_F(RdbFiles, LoseWhatHasExpiredOnlyIfAsked) {
  constexpr std::string_view kFile =
      "'REDIS0012' fd 01000000 00 <'old'> <'v'>  16 <'all'> 01 05 <'a'> <'1'> "
      "16 <'some'> 02 05 <'a'> <'1'> 00 <'b'> <'2'> ff";
  const Result<LoadedRdb> fresh = LoadSpelled(kFile);
  EXPECT_EQ(std::pair(fresh->keys, fresh->expired_keys), std::pair(1UL, 2UL));
  EXPECT_EQ(fresh->databases[0]->Find({"some", HashOf("some")})->As<Hash>().size(), 1);
  EXPECT_EQ(fresh->databases[0]->field_deadlines().size(), 0);

  options.drops_expired = false;
  const Result<LoadedRdb> whole = LoadSpelled(kFile);
  EXPECT_EQ(std::pair(whole->keys, whole->expired_keys), std::pair(3UL, 0UL));
  EXPECT_EQ(whole->databases[0]->field_deadlines().size(), 2);
}

TEST_F(RdbFiles, AreRefusedWithTheOffsetAndTheCause) {
  for (const auto& [spelling, error] : std::vector<std::pair<std::string_view, std::string_view>>{
           {"'*2' 0d0a '$6' 0d0a 'S'",
            R"(at offset 0: this is not an RDB file: it starts with '*2)"},
           {"'REDIS0013' ff", "at offset 0: Redis's RDB version 13 is unknown"},
           {"'REDIS0080' ff", "at offset 0: Redis's RDB version 80 is unknown"},
           {"'VALKEY081' ff", "at offset 0: Valkey's RDB version 81 is unknown"},
           {"'VALKEY080' 18 <'k'>", "at offset 12: version 80 has no type 24 (key 'k')"},
           {"'REDIS0011' 16 <'k'>", "at offset 12: version 11 has no type 22 (key 'k')"},
           {"'VALKEY080' f3", "at offset 10: Valkey saved this with slots half imported"},
           {"'REDIS0009' f7 81 b5eb2dfffadd6c01",
            "at offset 19: there is data of the module 'test_"},
           {"'REDIS0010' 00 <'k'> 00 00 <'k'> 00 ff", "at offset 13: the key 'k' comes twice"},
           {"'REDIS0010' fa <'shoal-served-at'> <'0 1'> 00 <'k'> 00", "at offset 34: the field"},
           {"'REDIS0010' fe 10 00 <'k'> 00 ff",
            "at offset 11: the key 'k' is in database 16, but the setting 'databases' is 16"},
       }) {
    EXPECT_THAT(ErrorOf(LoadSpelled(spelling)), StartsWith(std::string(error)));
  }
}

TEST_F(RdbFiles, GoBySlotInClusterMode) {
  options.by_slot = true;
  options.database_count = 1;
  EXPECT_EQ(LoadSpelled("'REDIS0010' 00 <'k'> 00 ff")->databases[0]->CountIn(Slot::OfKey("k")), 1);
  constexpr std::string_view kOther = "'REDIS0010' fe 01 00 <'k'> 00 ff";
  EXPECT_THAT(ErrorOf(LoadSpelled(kOther)), HasSubstr("database 1, but cluster mode"));

  options.keeps_keys = false;
  EXPECT_EQ(LoadSpelled(kOther)->keys, 1);
}

TEST_F(RdbFiles, HaveTheirChecksumVerifiedIfTheyHaveOne) {
  EXPECT_EQ(Load(Hex("'REDIS0004' ff 01"), options)->size, 10);
  EXPECT_EQ(Load(Hex("'REDIS0005' ff 0000000000000000"), options)->size, 18);
  const std::string wrong = Hex("'REDIS0005' ff 0100000000000000");
  EXPECT_THAT(ErrorOf(Load(wrong, options)), StartsWith("at offset 18: the checksum is"));
  options.verifies_checksum = false;
  EXPECT_EQ(ErrorOf(Load(wrong, options)), "");
}

TEST_F(RdbFiles, AreRefusedWhereverTheyAreCut) {
  Populate(node, 4, true);
  const std::string file = FileOf(node.keyspace[0].store(), {rdb::Version::kWithFieldExpiry, true});
  for (size_t size = 0; size < file.size(); ++size) {
    ASSERT_THAT(ErrorOf(Load(file.substr(0, size), options)), HasSubstr("ends too soon")) << size;
  }
}

std::string Mutated(std::string bytes, Random& random) {
  constexpr auto kEdges = std::to_array<uint8_t>({0, 1, 2, 0x7f, 0x80, 0x81, 0xc3, 0xf4, 0xff});
  do {
    const size_t at = random.Below(bytes.size());
    switch (random.Below(8)) {
      case 0:
        return bytes.erase(at, 1 + random.Below(random.OneIn(2) ? 3 : bytes.size()));
      case 1:
        bytes.insert(at, bytes.substr(random.Below(bytes.size()), random.Below(9)));
        break;
      case 2:
      case 3:
        bytes[at] = static_cast<char>(PickFrom(kEdges, random));
        break;
      case 4:
        bytes[at] = static_cast<char>(random.Next());
        break;
      default:
        bytes[at] = static_cast<char>(bytes[at] + (random.OneIn(2) ? 1 : -1));
    }
  } while (random.OneIn(3));
  return bytes;
}

// Each element must be found again by its name. Then the value is changed in every way, and must
// still be one that the reader takes.
void Exercise(TestNode& node) {
  Database& database = node.keyspace[0];
  const Entry* entry = database.Peek(database.Locate("k"));
  if (entry == nullptr) return;  // Its fields had all expired.
  if (entry->type() == ValueType::kSet) {
    const Set& set = entry->As<Set>();
    set.ForEach([&](std::string_view member) { EXPECT_TRUE(set.Contains(member)); });
  } else if (entry->type() == ValueType::kHash) {
    const Hash& hash = entry->As<Hash>();
    hash.ForEach([&](const Hash::Field& field) { EXPECT_TRUE(hash.Find(field.name.text())); });
  } else if (entry->type() == ValueType::kSortedSet) {
    const auto& set = entry->As<SortedSet>();
    size_t rank = 0;
    set.ForEach([&](std::string_view member, double score) {
      EXPECT_EQ(set.ScoreOf(member), score);
      EXPECT_EQ(set.RankOf(member, score), rank++);
    });
  }

  static const std::map<std::string_view, std::string_view> commands = {
      {"string", "GET k\nAPPEND k x\nPFCOUNT k"},
      {"list",
       "LRANGE k 0 -1\nLPOS k a RANK -1\nLINSERT k AFTER a b\nLSET k 0 c\nRPOP k\nLREM k 0 1"},
      {"set", "SPOP k\nSADD k 9\nSADD k a b c d e f g h\nSREM k 1\nSORT k ALPHA"},
      {"zset", "ZRANGE k 0 -1 REV\nZINCRBY k 1 a\nZPOPMAX k\nZADD k 1 q 1 r 1 s 1 t 1 u 1 v 1 w"},
      {"hash", "HGETALL k\nHEXPIRE k 9 FIELDS 1 a\nHDEL k 2\nHSET k q 1 r 1 s 1 t 1 u 1 v 1 w 1"},
      {"stream",
       "XINFO STREAM k FULL\nXINFO CONSUMERS k g\nXREVRANGE k + -\nXADD k * f 1\nXDEL k 3-3 5-0\n"
       "XPENDING k g - + 9\nXREADGROUP GROUP g c STREAMS k 0\nXREADGROUP GROUP g e STREAMS k >\n"
       "XAUTOCLAIM k g d 0 0\nXGROUP DELCONSUMER k g c\nXTRIM k MINID 4\nXTRIM k MAXLEN 1"},
  };
  node.run(commands.at(entry->type_name()));
  if (entry = database.Peek(database.Locate("k")); entry == nullptr) return;
  ByteBuffer payload;
  WritePayload(payload, *entry);
  EXPECT_EQ(ErrorOf(rdb::Payload(payload.view()).Read(node.keyspace.limits())), "");
}

constexpr std::string_view kSmallLimits =
    "CONFIG SET list-max-listpack-size 4 stream-node-max-entries 3 set-max-listpack-entries 6 "
    "hash-max-listpack-entries 6 zset-max-listpack-entries 6";

TEST(RdbDamage, ToAPayloadIsRefusedOrHarmless) {
  TestNode node;
  node.run(kSmallLimits);
  Populate(node, 8, true);
  std::vector<std::pair<std::string, int>> bodies;
  for (const Form& form : ForeignForms()) bodies.emplace_back(Hex(form.spelling), form.version);
  node.keyspace[0].ForEach([&](const Entry& entry) {
    // A record without its key is a payload's body, and this way it is not compressed.
    ByteBuffer record;
    WriteEntry(record, *entry.CopyTo("k")->MoveTo("k", {}), {rdb::Version::kWithFieldExpiry, false})
        .Finish();
    bodies.emplace_back(std::string(record.view()).erase(1, 2), 12);
  });

  ForEachSeed(4, [&](Random& random) {
    int accepted = 0;
    for (int round = 0; round < 2000; ++round) {
      const auto& [body, version] = PickFrom(bodies, random);
      const std::string reply = Restore(node, Sealed(Mutated(body, random), version));
      if (reply == "-ERR Bad data format") continue;
      ASSERT_EQ(reply, "OK");
      ++accepted;
      Exercise(node);
      node.TakeEffects();
    }
    EXPECT_GT(accepted, 100);
  });
}

TEST(RdbDamage, ToAFileIsRefusedOrHarmless) {
  TestNode node;
  node.run(kSmallLimits);
  Populate(node, 8, false);
  const std::string file = FileOf(node.keyspace[0].store(), {rdb::Version::kPlain, true});
  const RdbLoadOptions careful = OptionsOf(node);
  RdbLoadOptions careless = careful;
  careless.verifies_checksum = false;

  ForEachSeed(4, [&](Random& random) {
    for (int round = 0; round < 100; ++round) {
      const std::string damaged = Mutated(file, random);
      if (!damaged.starts_with(file)) EXPECT_FALSE(Load(damaged, careful));
      const Result<LoadedRdb> loaded = Load(damaged, careless);
      if (!loaded) EXPECT_THAT(ErrorOf(loaded), StartsWith("at offset "));
      if (!loaded || !loaded->databases[0]) continue;
      loaded->databases[0]->ForEach([&](const Entry& entry) {
        {
          KeyEditor editor = node.keyspace[0].Open(node.keyspace[0].Locate("k"));
          editor.Set(entry.CopyTo("k"));
          editor.Changed({});
        }
        Exercise(node);
      });
    }
  });
}

}  // namespace
}  // namespace shoal::test
