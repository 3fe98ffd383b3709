#include "node/keyspace/spool.h"

#include <fcntl.h>
#include <thread>

namespace shoal {

Spool::~Spool() {
  spilling_thread_.reset();
  bytes_in_memory_of_all -= bytes_in_memory_;
}

void Spool::ReleaseDeferred() {
  const std::scoped_lock lock(mutex_);
  for (const auto& chunk : deferred_) ready_bytes_ += chunk->size;
  ready_.splice(ready_.end(), deferred_);
  changed_.notify_one();
}

void Spool::Close() {
  const std::scoped_lock lock(mutex_);
  is_closed_ = true;
  changed_.notify_one();
}

Result<std::string> Spool::Take() {
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [this] { return !ready_.empty() || is_closed_ || is_abandoned_; });
  if (is_abandoned_) return Error("it was called off");
  if (ready_.empty()) return std::string();

  const std::shared_ptr<Chunk> chunk = std::move(ready_.front());
  ready_.pop_front();
  ready_bytes_ -= chunk->size;
  const std::shared_ptr<std::string> bytes = Unload(*chunk);
  if (!chunk->offset) return std::move(*bytes);

  lock.unlock();
  // Bytes that are still in memory are copied, since the spilling thread may be reading them.
  SHOAL_CHECK(bytes || file_);
  Result<std::string> taken = bytes ? *bytes : file_->ReadAt(*chunk->offset, chunk->size);
  if (!bytes) {
    fallocate(file_->descriptor().get(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
              static_cast<off_t>(*chunk->offset), static_cast<off_t>(chunk->size));
  }
  lock.lock();
  bytes_in_file_ -= chunk->size;
  if (bytes_in_file_ == 0) file_end_ = 0;
  return taken;
}

void Spool::Abandon() {
  const std::scoped_lock lock(mutex_);
  is_abandoned_ = true;
  changed_.notify_one();
}

void Spool::Add(Chunks& chunks, std::string_view bytes) {
  if (bytes.empty()) return;
  const auto chunk = std::make_shared<Chunk>(bytes.size(), std::make_shared<std::string>(bytes));

  const std::scoped_lock lock(mutex_);
  chunks.push_back(chunk);
  bytes_in_memory_ += chunk->size;
  bytes_in_memory_of_all += chunk->size;
  if (&chunks == &ready_) {
    ready_bytes_ += chunk->size;
    changed_.notify_one();
  }
  if (bytes_in_memory_ <= 2 * limits_.lead || limits_.file == 0) return;

  chunk->offset = std::exchange(file_end_, file_end_ + chunk->size);
  bytes_in_file_ += chunk->size;
  if (!spilling_thread_) spilling_thread_.emplace("shoal-spill");
  spilling_thread_->Run([this, chunk] { Spill(*chunk); });
}

// A chunk that cannot be written stays in memory, where it makes writers wait.
void Spool::Spill(Chunk& chunk) {
  std::unique_lock lock(mutex_);
  const std::shared_ptr<std::string> bytes = chunk.bytes;
  if (!bytes || is_abandoned_) return;
  lock.unlock();
  const Status written = WriteToFile(chunk.offset.value_or(0), *bytes);
  lock.lock();
  if (written) Unload(chunk);
}

Status Spool::WriteToFile(uint64_t offset, std::string_view bytes) {
  if (!file_) {
    Result<File> opened = File::Open(folder_, O_TMPFILE | O_RDWR);
    if (!opened) return opened.error();
    file_ = std::move(*opened);
  }
  return file_->WriteAt(offset, bytes);
}

std::shared_ptr<std::string> Spool::Unload(Chunk& chunk) {
  const size_t size = chunk.bytes ? chunk.size : 0;
  bytes_in_memory_ -= size;
  bytes_in_memory_of_all -= size;
  return std::exchange(chunk.bytes, nullptr);
}

Status SpoolSink::Write(std::string_view bytes) {
  while (!spool_->is_abandoned() && !spool_->HasRoom())
    std::this_thread::sleep_for(Milliseconds(1));
  if (spool_->is_abandoned()) return Error("its reader has gone");
  spool_->Append(bytes);
  return {};
}

}  // namespace shoal
