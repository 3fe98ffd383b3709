#include <map>
#include <set>

#include "common/base/text.h"
#include "node/keyspace/collections.h"
#include "node/keyspace/digest.h"
#include "tests/seeds.h"
#include "tests/unit/test_node.h"

namespace shoal::test {
namespace {

using Name = std::pair<DatabaseIndex, std::string>;
using Contents = std::map<Name, std::string>;

// What a digest leaves out of a stream, but for times, which no copy lets pass its own clock.
std::string DescribeGroups(const Stream& stream) {
  std::string text =
      fmt::format("{} {}", stream.history.last_id.ToString(), stream.history.entries_added);
  for (const auto& [name, group] : stream.groups) {
    text += fmt::format(", {} at {} {} with {}", name, group.last_delivered.ToString(),
                        group.entries_read.value_or(-1), group.consumers().size());
    group.VisitPending({}, [&](StreamId id, const Pending& pending) {
      text += fmt::format(" {}:{}:{}", id.ToString(), pending.owner->name, pending.deliveries);
      return true;
    });
  }
  return text;
}

std::string Describe(const Entry& entry) {
  const auto number = [](Deadline deadline) {
    return UnixMilliseconds(deadline.value_or(WallTime()));
  };
  int64_t field_deadlines = 0;
  if (entry.type() == ValueType::kHash) {
    entry.As<Hash>().ForEach(
        [&](const Hash::Field& field) { field_deadlines += number(field.deadline); });
  }
  return fmt::format("{} until {} {} {}", DigestOfValue(&entry), number(entry.deadline()),
                     field_deadlines,
                     entry.type() == ValueType::kStream ? DescribeGroups(entry.As<Stream>()) : "");
}

// With the keys that have expired and are still stored.
Contents ContentsOf(Keyspace& keyspace) {
  Contents contents;
  for (DatabaseIndex index = 0; index < keyspace.database_count(); ++index) {
    keyspace[index].store().ForEach(
        [&](const Entry& entry) { contents[{index, std::string(entry.key())}] = Describe(entry); });
  }
  return contents;
}

// K stands for a key, N for a number, M for a member, D for a database and V for a value.
constexpr std::string_view kAnyType =
    "DEL K K,RENAME K K,RENAMENX K K,COPY K K DB D REPLACE,MOVE K D,PEXPIRE K N,PEXPIRE K "
    "-1,PERSIST K,RANDOMKEY,SELECT D,DELEX K";
constexpr auto kFamilies = std::to_array<std::string_view>({
    "SET K V,SET K V PX N,SET K V KEEPTTL,SET K N NX GET,SETEX K 1 V,SETNX K V,MSET K V K N,MSETNX "
    "K V K V,GET K,GETSET K V,GETDEL K,GETEX K PX N,GETEX K PERSIST,GETEX K PXAT 1,APPEND K "
    "V,SETRANGE K N V,INCRBY K N,INCRBYFLOAT K 0.1,SET K M IFNE M,DELIFEQ K M,MSETEX 2 K M K V PX "
    "N",
    "SETBIT K N D,BITOP XOR K K K,BITFIELD K OVERFLOW FAIL INCRBY u4 N N,DEL K,PFADD K N,PFCOUNT "
    "K,PFMERGE K K,PFDEBUG TODENSE K",
    "LPUSH K M V,RPUSH K M M,LPOP K 2,LSET K D V,LINSERT K AFTER M N,LREM K 0 M,LTRIM K 1 5,LMOVE "
    "K K LEFT RIGHT,LMPOP 2 K K RIGHT COUNT 2,SORT K ALPHA STORE K",
    "HSET K M V M N,HSETNX K M N,HDEL K M,HINCRBY K M N,HINCRBYFLOAT K M 0.1,HPEXPIRE K N FIELDS 2 "
    "M M,HEXPIRE K 0 FIELDS 1 M,HPERSIST K FIELDS 1 M,HGET K M,HGETEX K PX N FIELDS 1 M,HGETDEL K "
    "FIELDS 1 M,HSETEX K PX N FIELDS 1 M N,HSETEX K KEEPTTL FIELDS 2 M N M N",
    "SADD K M N V,SADD K M N,SREM K M,SPOP K,SPOP K 3,SMOVE K K M,SUNIONSTORE K K K,SINTERSTORE K "
    "K K",
    "ZADD K N M N V,ZINCRBY K 0.1 M,ZREM K M,ZPOPMIN K,ZMPOP 2 K K MAX COUNT 2,ZUNIONSTORE K 2 K "
    "K,ZRANGESTORE K K 0 2,ZREMRANGEBYSCORE K N N,GEOADD K N N M,GEORADIUS K N N 3000 km COUNT 2 "
    "STOREDIST K",
    "XADD K * a V,XADD K N a 1,XADD K N a 1,XADD K MAXLEN ~ 3 * a 1,XDEL K N N N N N N,XTRIM K "
    "MINID N,XGROUP CREATE K g 0 MKSTREAM,XGROUP SETID K g N,XGROUP DELCONSUMER K g M,XREADGROUP "
    "GROUP g M COUNT 2 STREAMS K >,XREADGROUP GROUP g M NOACK STREAMS K >,XREADGROUP GROUP g M "
    "STREAMS K 0,XACK K g N N N,XCLAIM K g M N N N N FORCE LASTID N,XAUTOCLAIM K g M N - COUNT "
    "2,XSETID K N",
});

constexpr int kStepsInFamily = 200;
constexpr int kSteps = kStepsInFamily * kFamilies.size();

std::string RandomCommand(std::string_view family, Random& random) {
  const std::vector<std::string_view> forms = Split(random.OneIn(6) ? kAnyType : family, ',');
  std::string command;
  for (const std::string_view word : Split(PickFrom(forms, random), ' ')) {
    if (word == "K" || word == "M") {
      command += fmt::format("{}{} ", word, random.Below(4));
    } else if (word == "N" || word == "D") {
      command += fmt::format("{} ", word == "N" ? 1 + random.Below(60) : random.Below(2));
    } else if (word == "V") {
      const size_t size = PickFrom(std::array{1, 20, 60, 2048, 2049, 2200}, random);
      command += std::string(size, static_cast<char>('a' + random.Below(26))) + ' ';
    } else {
      command += fmt::format("{} ", word);
    }
  }
  return command;
}

// The family changes slowly, so that values grow, and then meet commands of another type.
void TakeRandomStep(TestNode& node, int step, Random& random) {
  node.clock.Advance(Milliseconds(random.Below(4)));
  const std::string_view family = kFamilies.at(step / kStepsInFamily);
  if (step % kStepsInFamily == 20) {
    node.run("SELECT 1\nDEL K0 K1 K2 K3\nSELECT 0\nDEL K0 K1 K2 K3");
  } else if (random.OneIn(10)) {
    node.engine.ExpireKeys();
  } else if (random.OneIn(10)) {
    node.run(fmt::format("MULTI\n{}\n{}\nEXEC", RandomCommand(family, random),
                         RandomCommand(family, random)));
  } else {
    node.run(RandomCommand(family, random));
  }
}

class Recorder final : public ChangeObserver {
 public:
  void BeforeWrite(DatabaseIndex database, const Entry& entry) override {
    seen_before.emplace(Name(database, entry.key()), Describe(entry));
  }
  void AfterChange(DatabaseIndex database, const Key& key, const Event& event) override {
    announced.emplace(database, key.name);
    events.emplace_back(event.name);
  }
  void BeforeFlush(DatabaseIndex database) override {
    whole.push_back(fmt::format("flush {}", database));
  }
  void AfterSwap(DatabaseIndex first, DatabaseIndex second) override {
    whole.push_back(fmt::format("swap {} {}", first, second));
  }

  Contents seen_before;
  std::set<Name> announced;
  Lines events;
  Lines whole;
};

TEST(ChangePath, ShowsEveryEntryBeforeItChangesAndAnnouncesItAfter) {
  ForEachSeed(10, [](Random& random) {
    TestNode node;
    for (int step = 0; step < kSteps; ++step) {
      Recorder recorder;
      const Contents before = ContentsOf(node.keyspace);
      node.keyspace.changes().Subscribe(recorder);
      TakeRandomStep(node, step, random);
      node.keyspace.changes().Unsubscribe(recorder);

      Contents after = ContentsOf(node.keyspace);
      for (const auto& [name, value] : before) {
        if (const auto kept = after.extract(name); kept && kept.mapped() == value) continue;
        ASSERT_EQ(recorder.seen_before[name], value);
        ASSERT_TRUE(recorder.announced.contains(name));
      }
      for (const auto& [created, value] : after) ASSERT_TRUE(recorder.announced.contains(created));
    }
  });
}

TEST(ChangePath, NamesWhatHappened) {
  TestNode node;
  Recorder recorder;
  node.keyspace.changes().Subscribe(recorder);
  node.run("SET a 1 PX 5\nSETNX a 2\nRENAME a b\nSWAPDB 1 2\nSELECT 3\nFLUSHDB\nSELECT 0");
  node.clock.Advance(Seconds(1));
  node.run("INCR b");
  EXPECT_EQ(recorder.events, (Lines{"new", "set", "expire", "new", "rename_from", "rename_to",
                                    "expired", "new", "incrby"}));
  EXPECT_EQ(recorder.whole, (Lines{"swap 1 2", "flush 3"}));
}

TEST(ChangePathDeathTest, StopsAHandlerThatKeepsAChangeToItself) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  TestNode node;
  Database& database = node.keyspace[0];
  EXPECT_DEATH(database.Open(database.Locate("k")).SetString(StringValue(1), {}), "unannounced");
}

TEST(EffectStream, RebuildsTheSameDataUnderAnotherClock) {
  ForEachSeed(10, [](Random& random) {
    TestNode original;
    TestNode copy;  // Its clock stands still, so only the stream makes its keys expire.
    for (int step = 0; step < kSteps; ++step) {
      TakeRandomStep(original, step, random);
      if (random.OneIn(100)) original.run(random.OneIn(2) ? "SWAPDB 0 1" : "FLUSHDB");
      for (std::string effect : original.TakeEffects()) {
        effect[effect.find(':')] = '\n';
        if (effect.ends_with("MULTI") || effect.ends_with("EXEC")) continue;
        ASSERT_EQ(copy.run("SELECT " + effect).find("-ERR"), std::string::npos) << effect;
      }
      ASSERT_EQ(ContentsOf(copy.keyspace), ContentsOf(original.keyspace));
    }
  });
}

TEST(EffectStream, HasAbsoluteTimesAndNothingForWhatChangedNothing) {
  TestNode node;
  node.run("SETEX k 1 1\nSETNX k 2\nGET k\nINCRBYFLOAT k 0.5\nEXPIRE k 2\nDEL none");
  node.clock.Advance(Seconds(3));
  node.run("GET k\nSELECT 2\nINCR k\nEXPIRE k -1");
  EXPECT_EQ(node.TakeEffects(),
            (Lines{"0: SET k 1 PXAT 1700000001000", "0: SET k 1.5 KEEPTTL",
                   "0: PEXPIREAT k 1700000002000", "0: DEL k", "2: INCR k", "2: DEL k"}));
}

}  // namespace
}  // namespace shoal::test
