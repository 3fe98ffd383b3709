// RDB files and RESTORE payloads. What loads can be read and changed by commands, and copied.
//
//   input:  options (1) | "REDIS..." or "VALKEY...", whose checksum is not verified
//   or:     options (1) | version (1) | type | value, which is given its checksum

#include "tests/fuzz/copies.h"
#include "tests/unit/rdb/samples.h"

namespace shoal::fuzz {
namespace {

constexpr char kWithSmallEncodings = 1;

// Commands that between them go over all of the value of the key k, and then change it.
std::string_view ExerciseFor(ValueType type) {
  switch (type) {
    case ValueType::kString:
      return "GET k\nPFCOUNT k\nINCR k\nAPPEND k a\n";
    case ValueType::kList:
      return "LRANGE k 0 -1\nLPOS k a RANK -1\nLINDEX k 2\nLSET k 1 b\nLINSERT k AFTER b 7\n"
             "LREM k 0 1\nLPUSH k a\nRPOP k 2\n";
    case ValueType::kSet:
      return "SSCAN k 0\nSRANDMEMBER k -3\nSINTERCARD 2 k k\nSREM k 1\nSADD k 70000\nSADD k a\n";
    case ValueType::kSortedSet:
      return "ZRANGE k 0 -1 REV WITHSCORES\nZRANGE k (0 inf BYSCORE\nZRANGE k [a + BYLEX\n"
             "GEOSEARCH k FROMLONLAT 0 0 BYRADIUS 30000 km\nGEOHASH k a\nZINCRBY k 1 a\n"
             "ZRANK k a\nZPOPMIN k\nZREMRANGEBYSCORE k 2 3\n";
    case ValueType::kHash:
      return "HGETALL k\nHRANDFIELD k -3 WITHVALUES\nHPTTL k FIELDS 2 a 2\nHINCRBY k a 1\n"
             "HPEXPIRE k 5 FIELDS 1 a\nHPERSIST k FIELDS 1 2\nHDEL k f1\nHSET k n v\n";
    default:
      return "XINFO STREAM k FULL\nXINFO STREAM k\nXINFO GROUPS k\nXINFO CONSUMERS k g\n"
             "XREVRANGE k + -\nXPENDING k g\nXPENDING k g IDLE 1 - + 9\n"
             "XREADGROUP GROUP g c STREAMS k 0\nXREADGROUP GROUP g c COUNT 2 STREAMS k >\n"
             "XCLAIM k g d 0 1-1\nXAUTOCLAIM k g e 0 - COUNT 2\nXACK k g 1-1\nXDEL k 3-3\n"
             "XADD k * a 1\nXTRIM k MINID 2\nXTRIM k MAXLEN ~ 1\nXGROUP DELCONSUMER k g c\n"
             "XINFO GROUPS k\n";
  }
}

class RdbTarget final : public Target {
 public:
  RdbTarget() { SHOAL_CHECK(nodes_[kWithSmallEncodings].run(kUseSmallEncodings) == "OK"); }

  Status Check(std::string_view input) override {
    if (input.size() < 2) return {};
    test::TestNode& node = nodes_[input.front() & kWithSmallEncodings];
    input.remove_prefix(1);
    input.starts_with("REDIS") || input.starts_with("VALKEY") ? LoadFile(node, input)
                                                              : Restore(node, input);
    if (node.keyspace.is_empty()) return {};

    Status status = copies_.CheckImages(node.keyspace);
    if (status) status = Exercise(node);
    if (status) status = copies_.CheckImages(node.keyspace);
    Empty(node);
    return status;
  }

  Texts Examples() override {
    Texts examples;
    for (const char options : {'\0', kWithSmallEncodings}) {
      test::TestNode& node = nodes_[options];
      test::Populate(node, 6, true);
      const KeyStore& store = node.keyspace[0].store();
      examples.push_back(options + test::FileOf(store, {rdb::Version::kWithFieldExpiry, true}));
      store.ForEach([&](const Entry& entry) {
        ByteBuffer payload;
        WritePayload(payload, entry);
        const std::string_view body = payload.view().substr(0, payload.size() - 10);
        examples.push_back(std::string{options, payload.view()[body.size()]}.append(body));
      });
      Empty(node);
    }
    // The forms that Shoal reads and does not write.
    for (const std::string_view spelling : {
             "09 01 02 <'a'> c0 07",
             "09 03 02 <'a'> <'1.5'> <'b'> fe",
             "09 09 <01 01 'a' 01 00 'b' ff>",
             "09 0a <10000000 0d000000 0200 00 01 'a' 03 f2 ff>",
             "09 0c <10000000 0d000000 0200 00 01 'a' 03 f2 ff>",
             "09 0d <11000000 0d000000 0200 00 01 'a' 03 fe 70 ff>",
             "09 0e 01 <10000000 0d000000 0200 00 01 'a' 03 f2 ff>",
             "0b 14 {02 81 'a' 02 05 01}",
             "0a 12 02 01 <'plain'> 02 {01 05 01}",
             "50 16 01 <'a'> <'b'> ffffffffffffffff",
             "'REDIS0004' fa <'a'> <'b'> fe 01 fb 01 01 fd ffffff7f f8 05 f9 05 00 <'k'> c0 01 ff",
             "'VALKEY080' f5 <'code'> f4 01 01 00 00 <'k'> c1 0102 ff 0000000000000000",
         }) {
      examples.push_back('\0' + test::Hex(spelling));
    }
    return examples;
  }

  Texts Dictionary() override {
    return {test::Hex("80 7fffffff"),
            test::Hex("81 7fffffffffffffff"),
            test::Hex("81 ffffffffffffffff"),
            test::Hex("f4 ffffffffffffff7f 09"),
            test::Hex("ffffffffffffff7f"),
            test::Hex("0000000000000080"),
            test::Hex("000000000000f87f"),
            "nan",
            "inf",
            std::string(rdb::kServedAtAux)};
  }

 private:
  static void LoadFile(test::TestNode& node, std::string_view file) {
    RdbLoadOptions options = test::OptionsOf(node);
    options.verifies_checksum = false;
    if (Result<LoadedRdb> loaded = test::Load(file, options))
      node.keyspace.Adopt(std::move(loaded->databases), {});
  }

  static void Restore(test::TestNode& node, std::string_view input) {
    const std::string payload = test::Sealed(std::string(input.substr(1)), input.front());
    Run(node.run, {"RESTORE", "k", "0", payload});
  }

  static Status Exercise(test::TestNode& node) {
    std::map<std::string, ValueType> types;
    node.keyspace[0].store().ForEach(
        [&](const Entry& entry) { types.emplace(entry.key(), entry.type()); });
    for (const auto& [key, type] : types) {
      Run(node.run, {"COPY", key, "k", "REPLACE"});
      if (const Status whole = CheckReplies(node.run.Send(ExerciseFor(type))); !whole) return whole;
    }
    return {};
  }

  std::array<test::TestNode, 2> nodes_;
  Copies copies_;
};

}  // namespace

std::unique_ptr<Target> MakeRdbTarget() { return std::make_unique<RdbTarget>(); }

}  // namespace shoal::fuzz
