#include "common/resp/output_buffer.h"

#include <algorithm>

#include "common/base/check.h"

namespace shoal::resp {

size_t OutputBuffer::allocated() const {
  size_t total = 0;
  for (const Chunk& chunk : chunks_) total += chunk.capacity;
  return total;
}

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
    chunks_.pop_front();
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
  write_ = static_cast<char*>(Allocate(capacity));
  end_ = write_ + capacity;
  chunks_.push_back({std::unique_ptr<char, FreeBlock>(write_), capacity});
}

void OutputBuffer::Release() {
  chunks_.clear();
  write_ = end_ = nullptr;
  consumed_ = size_ = 0;
}

}  // namespace shoal::resp
