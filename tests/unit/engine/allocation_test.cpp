// Counts allocations through the sanitizer's hook, so it runs in that build only.
#ifdef __SANITIZE_ADDRESS__

#include "tests/unit/test_node.h"

extern "C" int __sanitizer_install_malloc_and_free_hooks(void (*on_allocation)(const volatile void*,
                                                                               size_t),
                                                         void (*on_free)(const volatile void*));

namespace shoal::test {
namespace {

thread_local size_t allocations = 0;

TEST(RequestPath, AllocatesNothingForGetOrForASetOfTheSameSize) {
  ASSERT_NE(__sanitizer_install_malloc_and_free_hooks(
                [](const volatile void*, size_t) { ++allocations; }, [](const volatile void*) {}),
            0);
  for (const bool cluster_mode : {false, true}) {
    TestNode node(cluster_mode);
    node.keyspace.effects().Unsubscribe(node);
    std::string requests;
    for (const std::string& value : Lines{"12345", std::string(32, 'v'), std::string(5000, 'v')}) {
      const std::string key = fmt::format("$16\r\n{:016}\r\n", value.size());
      requests += fmt::format("*3\r\n$3\r\nSET\r\n{}${}\r\n{}\r\n", key, value.size(), value);
      requests += "*2\r\n$3\r\nGET\r\n" + key;
    }

    const auto count_allocations = [&] {
      const size_t before = allocations;
      Client& client = node.run.client;
      EXPECT_EQ(node.engine.dispatcher().Serve(client, node.run.parser, requests), requests.size());
      client.output.Consume(client.output.size());
      return allocations - before;
    };
    EXPECT_GT(count_allocations(), 0);
    EXPECT_EQ(count_allocations(), 0);
  }
}

}  // namespace
}  // namespace shoal::test

#endif
