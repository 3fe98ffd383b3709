// Feeds each fuzz target its examples and its corpus, which has every input that ever broke it.

#include <gtest/gtest.h>

#include "common/base/log.h"
#include "common/base/words.h"
#include "tests/fuzz/corpus.h"
#include "tests/unit/results.h"

namespace shoal::test {
namespace {

class FuzzTarget : public testing::TestWithParam<size_t> {
 protected:
  FuzzTarget() { SetLogLevel(LogLevel::kNothing); }
  ~FuzzTarget() override { SetLogLevel(LogLevel::kNotice); }

  const fuzz::TargetRow& row = fuzz::kTargets.at(GetParam());
  std::unique_ptr<fuzz::Target> target = row.make();
};

TEST_P(FuzzTarget, KeepsItsPromisesOnItsExamplesAndItsCorpus) {
  const Result<fuzz::Texts> corpus = fuzz::ReadCorpus(row.name);
  ASSERT_EQ(ErrorOf(corpus), "");
  for (const fuzz::Texts& inputs : {target->Examples(), *corpus}) {
    for (const std::string& input : inputs)
      EXPECT_EQ(ErrorOf(target->Check(input)), "") << QuoteWord(input);
  }
}

INSTANTIATE_TEST_SUITE_P(Each, FuzzTarget, testing::Range(size_t{0}, fuzz::kTargets.size()),
                         [](const auto& place) {
                           return std::string(fuzz::kTargets.at(place.param).name);
                         });

}  // namespace
}  // namespace shoal::test
