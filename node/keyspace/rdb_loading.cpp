#include "node/keyspace/rdb_loading.h"

#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>

#include "common/base/text.h"
#include "node/keyspace/rdb_entries.h"
#include "node/rdb/file_reader.h"

namespace shoal {
namespace {

class FileSource final : public rdb::Source {
 public:
  FileSource(const FileDescriptor& file, uint64_t size, FunctionRef<bool(uint64_t)> progress)
      : file_(file), size_(size), progress_(progress) {}

  std::optional<uint64_t> size() const override { return size_; }

  Result<size_t> Read(std::span<char> room) override {
    if (offset_ >= next_report_) {
      if (!progress_(offset_)) return Error("the load was abandoned");
      next_report_ = offset_ + kReportInterval;
    }
    const size_t wanted = std::min<uint64_t>(room.size(), size_ - offset_);
    ssize_t got = 0;
    do {
      got = pread(file_.get(), room.data(), wanted, static_cast<off_t>(offset_));
    } while (got < 0 && errno == EINTR);
    if (got < 0) return Fail("cannot read: {}", LastSystemError());
    offset_ += got;
    return static_cast<size_t>(got);
  }

 private:
  static constexpr uint64_t kReportInterval = 1 << 20;

  const FileDescriptor& file_;
  uint64_t size_;
  FunctionRef<bool(uint64_t)> progress_;
  uint64_t offset_ = 0;
  uint64_t next_report_ = 0;
};

// Keys wait in a batch while their buckets are fetched, so that the cache misses overlap.
class Loader {
 public:
  explicit Loader(const RdbLoadOptions& options) : options_(options) {
    loaded.databases.resize(options.database_count);
  }

  Status Take(const rdb::KeyRecord& record) {
    if (options_.drops_expired && HasExpired(record)) {
      ++loaded.expired_keys;
      return {};
    }
    ++loaded.keys;
    if (!options_.keeps_keys) return {};
    if (record.database >= options_.database_count) return NoSuchDatabase(record);

    std::unique_ptr<KeyStore>& store = loaded.databases[record.database];
    if (!store) store = std::make_unique<KeyStore>(options_.by_slot);
    Entry::Owned entry = ToEntry(record.key, record.value, record.deadline,
                                 ToUsage(options_.now, record.idle_seconds, record.frequency));
    const Key key{entry->key(), HashOf(record.key),
                  options_.by_slot ? Slot::OfKey(record.key) : Slot()};
    store->PrefetchBucket(key);
    batch_.push_back({store.get(), key, std::move(entry), record.offset});
    return batch_.size() < kBatchSize ? Status() : InsertBatch();
  }

  Status InsertBatch() {
    for (const Waiting& waiting : batch_) waiting.store->PrefetchEntry(waiting.key);
    for (auto& [store, key, entry, offset] : batch_) {
      if (store->Find(key) != nullptr) {
        return rdb::ErrorAt(offset, fmt::format("the key {} comes twice", Quoted(key.name)));
      }
      Entry& inserted = store->Insert(key, std::move(entry));
      store->field_deadlines().Add(key.slot, inserted, inserted.field_deadline());
    }
    batch_.clear();
    return {};
  }

  LoadedRdb loaded;

 private:
  static constexpr size_t kBatchSize = 32;

  struct Waiting {
    KeyStore* store;
    Key key;
    Entry::Owned entry;
    uint64_t offset;
  };

  // Takes the expired fields from a hash, which has expired if that was all of them.
  bool HasExpired(const rdb::KeyRecord& record) const {
    if (record.deadline && *record.deadline < options_.now) return true;
    Hash* hash = std::get_if<Hash>(&record.value);
    if (hash == nullptr) return false;
    const size_t expired = hash->CountExpired(options_.now);
    if (expired == 0 || expired == hash->size()) return expired > 0;
    for (const std::string& name : hash->Expired(options_.now, expired)) hash->Erase(name);
    return false;
  }

  Error NoSuchDatabase(const rdb::KeyRecord& record) const {
    const std::string reason =
        options_.by_slot ? "cluster mode has only database 0"
                         : fmt::format("the setting 'databases' is {}", options_.database_count);
    return rdb::ErrorAt(record.offset, fmt::format("the key {} is in database {}, but {}",
                                                   Quoted(record.key), record.database, reason));
  }

  const RdbLoadOptions& options_;
  std::vector<Waiting> batch_;
};

}  // namespace

Result<LoadedRdb> LoadRdb(rdb::Source& source, const RdbLoadOptions& options) {
  Loader loader(options);
  Result<rdb::FileSummary> file =
      rdb::ReadRecords(source, options.limits, options.verifies_checksum,
                       [&](const rdb::KeyRecord& record) { return loader.Take(record); });
  if (!file) return file.error();
  if (const Status inserted = loader.InsertBatch(); !inserted) return inserted.error();

  loader.loaded.libraries = std::move(file->libraries);
  loader.loaded.notes = std::move(file->notes);
  loader.loaded.version = file->version;
  loader.loaded.size = file->size;
  return std::move(loader.loaded);
}

Result<LoadedRdb> LoadRdb(const FileDescriptor& file, const RdbLoadOptions& options,
                          FunctionRef<bool(uint64_t)> progress) {
  struct stat status{};
  if (fstat(file.get(), &status) != 0) return rdb::ErrorAt(0, "cannot read: " + LastSystemError());
  FileSource source(file, status.st_size, progress);
  return LoadRdb(source, options);
}

}  // namespace shoal
