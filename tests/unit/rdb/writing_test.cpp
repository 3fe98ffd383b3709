#include <gmock/gmock.h>
#include <liblzf/lzf.h>
#include <sys/mman.h>
#include <unistd.h>

#include "node/rdb/lzf.h"
#include "tests/seeds.h"
#include "tests/unit/rdb/samples.h"
#include "tests/unit/results.h"

namespace shoal::test {
namespace {

using rdb::Version;
using testing::EndsWith;
using testing::HasSubstr;

const KeyStore& StoreOf(TestNode& node) { return node.keyspace[0].store(); }

void ExpectRoundTrip(TestNode& node, const std::string& file) {
  const Result<LoadedRdb> loaded = Load(file, OptionsOf(node));
  ASSERT_EQ(ErrorOf(loaded), "");
  const KeyStore& store = *loaded->databases[0];
  EXPECT_EQ(ContentsOf(store), ContentsOf(StoreOf(node)));
  EXPECT_EQ(store.deadlines().size(), StoreOf(node).deadlines().size());
  EXPECT_EQ(store.field_deadlines().size(), StoreOf(node).field_deadlines().size());
  EXPECT_EQ(loaded->size, file.size());
}

TEST(RdbChecksum, HasItsCheckValueWhereverTheInputIsCut) {
  EXPECT_EQ(rdb::Checksum(0, "123456789"), 0xe9c6d914c4b8d9ca);
  EXPECT_EQ(rdb::Checksum(rdb::Checksum(0, "1234"), "56789"), 0xe9c6d914c4b8d9ca);
}

TEST(Lzf, DecompressesAsTheLibraryDoes) {
  ForEachSeed(300, [](Random& random) {
    std::string text = RandomBytes(1, random);
    for (size_t parts = random.Below(30); parts > 0; --parts) {
      const size_t distance = 1 + (random.Below(random.OneIn(2) ? text.size() : 9) % text.size());
      for (size_t i = random.Below(300); i > 0; --i) text += text[text.size() - distance];
      text += RandomBytes(random.Below(40), random);
    }
    std::vector<char> packed((text.size() * 2) + 8);
    packed.resize(lzf_compress(text.data(), static_cast<unsigned>(text.size()), packed.data(),
                               static_cast<unsigned>(packed.size())));
    packed.shrink_to_fit();
    if (random.OneIn(2)) packed[random.Below(packed.size())] = static_cast<char>(random.Next());

    std::vector<char> ours(text.size());
    std::vector<char> theirs(text.size());
    const bool is_whole =
        lzf_decompress(packed.data(), static_cast<unsigned>(packed.size()), theirs.data(),
                       static_cast<unsigned>(theirs.size())) == theirs.size();
    ASSERT_EQ(rdb::DecompressLzf({packed.data(), packed.size()}, ours), is_whole);
    if (is_whole) ASSERT_EQ(ours, theirs);
  });
}

TEST(RdbWriting, KeepsEveryTypeAndEncodingInBothVersions) {
  for (const Version version : {Version::kPlain, Version::kWithFieldExpiry}) {
    TestNode node;
    node.run("CONFIG SET list-compress-depth 1 list-max-listpack-size 50");
    Populate(node, 600, version == Version::kWithFieldExpiry);
    const std::string plain = FileOf(StoreOf(node), {version, false});
    const std::string compressed = FileOf(StoreOf(node), {version, true});
    ExpectRoundTrip(node, plain);
    ExpectRoundTrip(node, compressed);
    EXPECT_LT(compressed.size(), plain.size());
    EXPECT_EQ(plain.find("shoal-served-at") != std::string::npos, version == Version::kPlain);
  }
}

TEST(RdbWriting, KeepsAStreamWhoseIdsWentBackBehindADeletedEntry) {
  TestNode node;
  node.run("XADD k 1 a 1\nXADD k 5 a 1\nXDEL k 5\nXSETID k 5 MAXDELETEDID 1\nXSETID k 2");
  EXPECT_EQ(node.run("XADD k 3 a 1"), "\"3-0\"");
  ExpectRoundTrip(node, FileOf(StoreOf(node), {Version::kPlain, true}));
}

TEST(RdbWriting, LeavesNoStepsForASmallValue) {
  TestNode node;
  Populate(node, 20, false);
  StoreOf(node).ForEach([](const Entry& entry) {
    ByteBuffer out;
    EXPECT_TRUE(WriteEntry(out, entry, {Version::kPlain, true}).is_finished()) << entry.key();
  });
}

// Each value has several times the largest piece.
void PopulateWithHugeValues(TestNode& node) {
  node.run(
      "CONFIG SET set-max-listpack-value 2000 hash-max-listpack-value 2000 "
      "zset-max-listpack-value 2000 stream-node-max-bytes 0\n"
      "XGROUP CREATE stream g 0 MKSTREAM\nSETRANGE zeros 900000 x");
  const auto run = [&](const Lines& words) {
    std::string request = fmt::format("*{}\r\n", words.size());
    for (const std::string& word : words)
      request += fmt::format("${}\r\n{}\r\n", word.size(), word);
    node.run.Send(request);
  };
  Random random(1);
  for (int i = 0; i < 125; ++i) {
    const std::string text = RandomBytes(2000, random);
    run({"APPEND", "noise", text});
    run({"RPUSH", "list", text});
    run({"XADD", "stream", "*", "a", text});
    run({"XGROUP", "CREATECONSUMER", "stream", "g", text});
    for (const std::string prefix : {"", "big-"}) {
      run({"SADD", prefix + "set", prefix + text});
      run({"ZADD", prefix + "zset", "1", prefix + text});
      run({"HSET", prefix + "hash", prefix + text, "1"});
    }
  }

  Database& database = node.keyspace[0];
  KeyEditor editor = database.Open(database.Locate("stream"));
  ConsumerGroup& group = editor.Edit<Stream>().groups.at("g");
  Consumer& reader = group.AddConsumer("reader", {});
  for (uint64_t i = 1; i <= 6000; ++i) group.Assign({i, 0}, reader);
  for (int i = 0; i < 4000; ++i) group.AddConsumer(std::to_string(i), {});
}

TEST(RdbWriting, CutsEveryHugeValueIntoBoundedPieces) {
  TestNode node;
  PopulateWithHugeValues(node);
  for (const bool compresses : {false, true}) {
    const rdb::WriteOptions options{compresses ? Version::kWithFieldExpiry : Version::kPlain,
                                    compresses};
    if (compresses) node.run("HSETEX hash EX 9 FIELDS 1 f 1\nHSETEX big-hash EX 9 FIELDS 1 f 1");
    ByteBuffer out;
    rdb::WriteHeader(out, options.version);
    std::string file;
    StoreOf(node).ForEach([&](const Entry& entry) {
      Steps steps = WriteEntry(out, entry, options);
      int pieces = 0;
      for (bool goes_on = true; goes_on; ++pieces) {
        EXPECT_LE(out.size(), (2 * rdb::Encoder::kPieceSize) + 4096) << entry.key();
        file += out.view();
        out.Release();
        goes_on = !steps.is_finished();
        steps.Next();
      }
      EXPECT_GT(pieces, 5) << entry.key();
    });
    ExpectRoundTrip(node, WithChecksum(file + '\xff'));
  }

  ByteBuffer zeros;
  WritePayload(zeros, *node.keyspace[0].Peek(node.keyspace[0].Locate("zeros")));
  EXPECT_LT(zeros.size(), 20'000);
}

TEST(RdbWriting, FramesAFile) {
  ByteBuffer out;
  rdb::WriteHeader(out, Version::kPlain);
  rdb::WriteAux(out, "bits", "64");
  rdb::WriteLibrary(out, "code");
  rdb::WriteSelect(out, 300);
  rdb::WriteSizes(out, uint64_t{1} << 32, 16384);
  rdb::WriteEnd(out);
  EXPECT_EQ(out.view(), Hex("'REDIS0010' fa <'bits'> c0 40 f5 <'code'> fe 412c "
                            "fb 81 0000000100000000 80 00004000 ff"));
}

TEST(RdbLoading, GivesTheEncodingsThatTheLimitsNowCallFor) {
  constexpr auto kSettings = std::to_array<std::string_view>({
      "hash-max-listpack-entries 1 set-max-listpack-entries 2 zset-max-listpack-entries 3 "
      "set-max-intset-entries 2 list-max-listpack-size 3",
      "hash-max-listpack-value 0 set-max-listpack-value 0 zset-max-listpack-value 0",
      "hash-max-listpack-value 99 set-max-listpack-value 99 zset-max-listpack-value 99",
  });
  for (const std::string_view before : kSettings) {
    for (const std::string_view after : kSettings) {
      TestNode writer;
      TestNode reader;
      EXPECT_EQ(writer.run(fmt::format("CONFIG SET {}", before)), "OK");
      reader.run(fmt::format("CONFIG SET {}", after));
      Populate(writer, 20, true);
      Populate(reader, 20, true);
      ExpectRoundTrip(reader, FileOf(StoreOf(writer), {Version::kWithFieldExpiry, true}));
    }
  }
}

TEST(RdbLoading, ReadsAFileFromItsStartAndReportsProgress) {
  TestNode node;
  node.run("SETRANGE a 3000000 x");
  const std::string bytes = FileOf(StoreOf(node), {Version::kPlain, false});
  const FileDescriptor file(memfd_create("rdb", MFD_CLOEXEC));
  ASSERT_EQ(ErrorOf(WriteAll(file, bytes + "*1\r\n$4\r\nPING\r\n")), "");

  std::vector<uint64_t> megabytes;
  const Result<LoadedRdb> loaded = LoadRdb(file, OptionsOf(node), [&](uint64_t read) {
    megabytes.push_back(read >> 20);
    return true;
  });
  ASSERT_EQ(ErrorOf(loaded), "");
  EXPECT_EQ(loaded->size, bytes.size());
  EXPECT_THAT(megabytes, testing::ElementsAre(0, 1, 2));
  EXPECT_THAT(ErrorOf(LoadRdb(file, OptionsOf(node), [](uint64_t read) { return read == 0; })),
              HasSubstr("abandoned"));

  ASSERT_EQ(ftruncate(file.get(), 1000), 0);
  EXPECT_EQ(ErrorOf(LoadRdb(file, OptionsOf(node), [](uint64_t) { return true; })),
            "at offset 17: the data ends too soon: 3000001 bytes expected, 983 left (key 'a')");
}

using DumpAndRestore = CommandTest;

TEST_F(DumpAndRestore, PutsFieldsInTheOrderOfTheirDeadlines) {
  run("HSET h a 1 b 2 c 3\nHPEXPIREAT h 281474976710655 FIELDS 1 b\n"
      "HPEXPIREAT h 281474976710654 FIELDS 1 c");
  ByteBuffer payload;
  WritePayload(payload, *node.keyspace[0].Peek(node.keyspace[0].Locate("h")));
  run("RESTORE copy 0 " + Escaped(payload.view()));
  Expect({{"HKEYS copy", R"(["c", "b", "a"])"},
          {"HPEXPIRETIME copy FIELDS 2 a b", "[-1, 281474976710655]"}});
  EXPECT_EQ(StoreOf(node).field_deadlines().size(), 2);
}

TEST_F(DumpAndRestore, HasAnEffectThatRedis70CanReplayAtAnyTime) {
  const std::string set = Escaped(Sealed(Hex("14 <{01 81'a'02}>"), 11));
  EXPECT_EQ(run("RESTORE k 500 " + set + " IDLETIME 70\nOBJECT IDLETIME k"), "OK 70");
  EXPECT_EQ(run("RESTORE k 1 " + set + " ABSTTL REPLACE\nRESTORE k 1 " + set + " ABSTTL"), "OK OK");
  EXPECT_EQ(node.TakeEffects(),
            (Lines{"0: RESTORE k 1700000000500 " + Sealed(Hex("02 01 <'a'>"), 10) +
                       " REPLACE ABSTTL IDLETIME 70",
                   "0: DEL k"}));
  EXPECT_THAT(run("RESTORE k 9223372036854775807 " + set), HasSubstr("invalid expire time"));
  EXPECT_THAT(run("RESTORE k 0 " + set + " IDLETIME 9223372036854775807\nOBJECT IDLETIME k"),
              EndsWith(std::to_string(Usage::kLongestIdle.count())));
}

}  // namespace
}  // namespace shoal::test
