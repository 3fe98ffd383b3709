// Replaces the data with what the files hold. A thread of its own reads them and builds the
// databases of an RDB image, so the command thread stays free to say -LOADING; only an AOF's
// commands run there.
#pragma once

#include <atomic>
#include <condition_variable>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include "common/base/background_thread.h"
#include "node/persistence/aof_folder.h"
#include "node/persistence/replayer.h"
#include "node/persistence/surroundings.h"

namespace shoal {

class Loader final : private DataReceiver {
 public:
  enum class Source : uint8_t {
    kDump,  // Without one there are no keys.
    kExistingDump,
    kAofOrElseDump,
  };
  struct Outcome {
    Status status;
    bool has_replaced_data = false;   // Also if it then failed.
    rdb::Notes notes;                 // Of a dump that the data is still the same as.
    std::vector<uint64_t> aof_sizes;  // Of its parts. None unless the data came from there.
  };

  Loader(const PersistenceSurroundings& surroundings, AofFolder& folder);
  ~Loader() override { CallOff(); }

  // The keyspace must be marked as loading.
  void Start(Source source, bool drops_expired, std::function<void(const Outcome&)> done);

 private:
  // Batches that may wait for the command thread.
  static constexpr size_t kMostAhead = 4;

  // The settings as they were at the start, for the reading thread.
  struct Job {
    Source source;
    std::string dump_path;
    RdbLoadOptions options;
    bool cuts_torn_tail;
  };

  // On the reading thread.
  Result<std::vector<uint64_t>> Read(const Job& job);
  Status ReadDump(const Job& job);
  Result<std::vector<uint64_t>> ReadParts(const std::vector<std::string>& paths, const Job& job);
  void OnImage(LoadedRdb image) override;
  void OnCommands(std::shared_ptr<const CommandBatch> batch) override;
  bool OnProgress(uint64_t bytes) override;
  void HandOver(std::function<void()> job);
  // Until no more than so many are left to do. False if the load is called off.
  bool AwaitHandovers(size_t most_left);

  // On the command thread.
  void CallOff();
  void DropOldData();
  void End(const Result<std::vector<uint64_t>>& read,
           const std::function<void(const Outcome&)>& done);
  void Describe(InfoFields& fields) const;

  PersistenceSurroundings with_;
  AofFolder& folder_;
  std::optional<Replayer> replayer_;  // While a load is under way.
  Outcome outcome_;
  WallTime started_at_;
  SteadyTime started_at_steady_;
  uint64_t keys_loaded_ = 0;
  uint64_t keys_expired_ = 0;
  std::optional<uint64_t> keys_at_start_;

  SteadyTime next_report_at_;  // The reading thread's.
  std::atomic<uint64_t> total_bytes_ = 0;
  std::atomic<uint64_t> read_bytes_ = 0;
  std::atomic<bool> is_called_off_ = false;
  std::mutex mutex_;
  std::condition_variable changed_;
  size_t handovers_ = 0;
  BackgroundThread thread_{"shoal-load"};
};

}  // namespace shoal
