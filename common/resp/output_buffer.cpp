#include "common/resp/output_buffer.h"

#include <algorithm>

#include "common/base/check.h"

namespace shoal::resp {

size_t OutputBuffer::Peek(std::span<std::string_view> pieces, size_t most) const {
  size_t used = 0;
  for (const Chunk& chunk : chunks_) {
    if (used == pieces.size() || most == 0) break;
    pieces[used] = Unsent(chunk).substr(0, most);
    most -= pieces[used++].size();
  }
  return used;
}

void OutputBuffer::Consume(size_t count) {
  SHOAL_CHECK(count <= size_);
  size_ -= count;
  start_ += count;
  while (chunks_.size() > 1 && count >= Unsent(chunks_.front()).size()) {
    count -= Unsent(chunks_.front()).size();
    DropFirstChunk();
    consumed_ = 0;
  }
  consumed_ += count;

  if (size_ > 0 || chunks_.empty()) return;
  if (chunks_.front().capacity > kChunkSize) return Release();
  write_ = chunks_.front().bytes.get();
  consumed_ = 0;
}

std::string OutputBuffer::TakeAll() {
  std::string all;
  for (const Chunk& chunk : chunks_) all += Unsent(chunk);
  Consume(size_);
  return all;
}

void OutputBuffer::ReleaseIfEmpty() {
  if (empty()) Release();
}

std::string_view OutputBuffer::Unsent(const Chunk& chunk) const {
  const char* start = chunk.bytes.get();
  return {start + (&chunk == &chunks_.front() ? consumed_ : 0),
          &chunk == &chunks_.back() ? write_ : start + chunk.filled};
}

void OutputBuffer::AppendAcrossChunks(std::string_view bytes) {
  const size_t fitting = std::min(bytes.size(), room());
  Copy(bytes.substr(0, fitting));
  bytes.remove_prefix(fitting);
  if (bytes.empty()) return;
  AddChunk(bytes.size());
  if (!overflowed_) Copy(bytes);
}

void OutputBuffer::AddChunk(size_t count) {
  if (overflowed_ || (limit_ != 0 && size_ + count > limit_)) {
    overflowed_ = true;
    Release();
    count = 0;
  }
  if (!chunks_.empty()) chunks_.back().filled = write_ - chunks_.back().bytes.get();

  const size_t capacity = std::max(count, kChunkSize);
  if (std::list<Chunk>& spare = SpareChunks(); capacity == kChunkSize && !spare.empty()) {
    chunks_.splice(chunks_.end(), spare, spare.begin());
  } else {
    chunks_.push_back(
        {std::unique_ptr<char, FreeBlock>(static_cast<char*>(Allocate(capacity))), capacity});
  }
  write_ = chunks_.back().bytes.get();
  end_ = write_ + capacity;
  allocated_ += capacity;
}

std::list<OutputBuffer::Chunk>& OutputBuffer::SpareChunks() {
  thread_local std::list<Chunk> spare;
  return spare;
}

void OutputBuffer::DropFirstChunk() {
  constexpr size_t kMostSpare = 64;
  const size_t capacity = chunks_.front().capacity;
  allocated_ -= capacity;
  std::list<Chunk>& spare = SpareChunks();
  if (capacity > kChunkSize || spare.size() == kMostSpare) return chunks_.pop_front();
  spare.splice(spare.begin(), chunks_, chunks_.begin());
}

void OutputBuffer::Release() {
  while (!chunks_.empty()) DropFirstChunk();
  write_ = end_ = nullptr;
  consumed_ = size_ = 0;
}

}  // namespace shoal::resp
