#include "node/replication/primary_report.h"
#include "node/replication/replication_stream.h"
#include "tests/seeds.h"
#include "tests/unit/test_node.h"

namespace shoal::test {
namespace {

std::string BytesFrom(const Backlog& backlog, int64_t offset) {
  std::string bytes;
  for (std::array<std::string_view, 1> piece; backlog.Peek(offset + std::ssize(bytes), piece) > 0;)
    bytes += piece[0];
  return bytes;
}

TEST(Backlog, HoldsWhatAStringWould) {
  ForEachSeed(10, [](Random& random) {
    const auto first = static_cast<int64_t>(random.Below(1'000'000));
    Backlog backlog(first);
    std::string all;
    for (int step = 0; step < 100; ++step) {
      const std::string bytes(
          PickFrom(std::array<size_t, 4>{1, 999, Backlog::kBlockSize, 100'000}, random),
          static_cast<char>(step));
      backlog.Append(bytes);
      all += bytes;
      backlog.DropBefore(backlog.end() - static_cast<int64_t>(random.Below(300'000)));
      const auto size = static_cast<size_t>(backlog.end() - backlog.start());
      const int64_t offset = backlog.start() + static_cast<int64_t>(random.Below(size + 1));
      ASSERT_EQ(BytesFrom(backlog, offset), all.substr(offset - first));
      ASSERT_LT(backlog.allocated(), size + (2 * Backlog::kBlockSize));
    }
  });
}

class ReplicationStreamTest : public CommandTest {
 protected:
  ReplicationStreamTest() { stream.set_source_of_effects(true); }

  ReplicationStream stream{node.keyspace.effects(), node.engine.gate()};
};

TEST_F(ReplicationStreamTest, CanBeContinuedOnlyFromWhatItHasInCommon) {
  const std::string first = stream.history();
  run("SET unrecorded 1");
  EXPECT_FALSE(stream.CanContinue(first, 0));
  stream.Keep();
  run("SET a 1");
  const int64_t fork = stream.end();
  stream.TakeOver();
  run("SET b 1");

  EXPECT_TRUE(stream.CanContinue(first, fork));
  EXPECT_FALSE(stream.CanContinue(first, fork + 1));
  EXPECT_TRUE(stream.CanContinue(stream.history(), stream.end()));
  EXPECT_FALSE(stream.CanContinue(stream.history(), stream.end() + 1));
  stream.backlog().DropBefore(fork + 1);
  EXPECT_FALSE(stream.CanContinue(first, fork));

  const StreamPosition before = stream.position().value_or(StreamPosition());
  stream.Forget();
  stream.Keep();
  EXPECT_FALSE(stream.CanContinue(before.history, before.offset));
}

TEST_F(ReplicationStreamTest, NotesItsPositionForADump) {
  EXPECT_FALSE(StreamPosition::Of(stream.Notes()));
  stream.Keep();
  run("SELECT 3\nSET a 1");
  const StreamPosition noted = StreamPosition::Of(stream.Notes()).value_or(StreamPosition());
  EXPECT_EQ(std::tie(noted.history, noted.offset, noted.database),
            std::tuple(stream.history(), stream.end(), 3U));
}

TEST(PrimaryReport, KnowsAPrimaryThatHasLostItsData) {
  const StreamPosition ours{"ours", 100};
  const auto came_back_empty = [&](const std::string& differences,
                                   std::string_view followed = "old") {
    return PrimaryReport(differences +
                         "\r\nrun_id:new\r\nloading:0\r\nrole:master\r\naof_enabled:0\r\nrdb_last_"
                         "load_keys_loaded:0\r\n"
                         "master_replid:other\r\nsecond_repl_offset:-1\r\n")
        .CameBackEmpty(followed, ours);
  };
  const std::string with_keys = "db0:keys=1,expires=0\r\n";

  EXPECT_TRUE(came_back_empty(""));
  EXPECT_TRUE(came_back_empty(with_keys));
  EXPECT_TRUE(came_back_empty("master_replid2:ours\r\nsecond_repl_offset:100"));
  EXPECT_FALSE(came_back_empty("master_replid2:ours\r\nsecond_repl_offset:101"));
  EXPECT_FALSE(came_back_empty("", "new"));
  EXPECT_FALSE(came_back_empty(with_keys, ""));
  EXPECT_FALSE(came_back_empty(with_keys + "aof_enabled:1"));
  EXPECT_FALSE(came_back_empty(with_keys + "rdb_last_load_keys_loaded:1"));
  EXPECT_FALSE(came_back_empty("restart_guard:awaiting_replicas"));
  EXPECT_FALSE(PrimaryReport().CameBackEmpty("old", ours));
}

}  // namespace
}  // namespace shoal::test
