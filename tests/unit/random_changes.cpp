#include "tests/unit/random_changes.h"

#include "common/base/text.h"
#include "node/keyspace/collections.h"
#include "node/keyspace/digest.h"
#include "tests/seeds.h"

namespace shoal::test {
namespace {

// What a digest leaves out of a stream, but for times, which no copy lets pass its own clock.
std::string DescribeGroups(const Stream& stream) {
  std::string text =
      fmt::format("{} {} {}", stream.history.last_id.ToString(),
                  stream.history.last_deleted_id.ToString(), stream.history.entries_added);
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
static_assert(kSteps == kStepsInFamily * kFamilies.size());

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

}  // namespace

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

Contents ContentsOf(Keyspace& keyspace) {
  Contents contents;
  for (DatabaseIndex index = 0; index < keyspace.database_count(); ++index) {
    keyspace[index].store().ForEach(
        [&](const Entry& entry) { contents[{index, std::string(entry.key())}] = Describe(entry); });
  }
  return contents;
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

}  // namespace shoal::test
