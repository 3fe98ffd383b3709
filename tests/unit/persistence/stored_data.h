// Bytes as the files of an AOF, read back into a node.
#pragma once

#include <filesystem>
#include <fstream>

#include "common/base/staged_file.h"
#include "node/persistence/replayer.h"
#include "tests/unit/test_node.h"

namespace shoal::test {

class StoredData final : private DataReceiver {
 public:
  explicit StoredData(const std::vector<std::string>& parts, bool cluster_mode = false)
      : node(cluster_mode) {
    std::filesystem::create_directory(folder_);
    for (const std::string& bytes : parts) {
      std::ofstream(paths_.emplace_back(fmt::format("{}/{}", folder_, paths_.size()))) << bytes;
    }
    node.keyspace.set_loading(true);
  }
  ~StoredData() override { std::filesystem::remove_all(folder_); }

  Result<std::optional<AofCut>> Load(std::optional<int64_t> last_second = {}) {
    const RdbLoadOptions base{.database_count = node.keyspace.database_count(),
                              .by_slot = node.keyspace.cluster_mode(),
                              .limits = node.keyspace.limits(),
                              .now = node.keyspace.now(),
                              .verifies_checksum = true};
    auto cut = ReadAof(paths_, {node.engine.commands(), base, last_second}, *this);
    node.keyspace.set_loading(false);
    return replayed_ ? cut : replayed_.error();
  }

  TestNode node;

 private:
  void OnImage(LoadedRdb image) override { node.keyspace.Adopt(std::move(image.databases), {}); }
  void OnCommands(std::shared_ptr<const CommandBatch> batch) override {
    replayed_ = replayer_.Run(*batch);
  }
  bool OnProgress(uint64_t /*bytes*/) override { return static_cast<bool>(replayed_); }

  std::string folder_ = StagedFile::UniquePathIn(testing::TempDir());
  std::vector<std::string> paths_;
  Replayer replayer_{node.engine, false};
  Status replayed_;
};

}  // namespace shoal::test
