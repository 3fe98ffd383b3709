#include "common/config/rewriting.h"

#include <gtest/gtest.h>

namespace shoal::config {
namespace {

TEST(Rewriting, ReplacesTheLastLineOfASettingAndKeepsAllOthers) {
  EXPECT_EQ(
      Rewritten("# hz 1\nHZ 2\n\n  port 1\nslaveof a 1\nhz 3",
                {{"hz", "", {"4"}}, {"replicaof", "slaveof", {"b 2"}}, {"timeout", "", {"5"}}}),
      "# hz 1\n\n  port 1\nreplicaof b 2\nhz 4\ntimeout 5\n");
}

TEST(Rewriting, PutsASettingAfterAnyIncludeWithTheFilesOwnLineEnds) {
  EXPECT_EQ(Rewritten("save 1 1\r\ninclude more\r\n", {{"save", "", {"\"\"", "2 2"}}}),
            "include more\r\nsave \"\"\r\nsave 2 2\r\n");
}

}  // namespace
}  // namespace shoal::config
