// Bytes on their way to a socket, as a chain of chunks: a long backlog is never copied to make
// room. A buffer that is drained keeps one chunk, and a thread keeps some that its buffers have let
// go, so steady traffic allocates nothing.
#pragma once

#include <cstddef>
#include <cstring>
#include <list>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "common/base/memory.h"
#include "common/base/pinned.h"

namespace shoal::resp {

class OutputBuffer : Pinned {
 public:
  static constexpr size_t kChunkSize = size_t{16} * 1024;

  // Contiguous room for `count` bytes, at most kChunkSize. Commit says where the writing ended.
  char* Reserve(size_t count) {
    if (count > room()) [[unlikely]] {
      AddChunk(count);
    }
    return write_;
  }
  void Commit(char* end) {
    size_ += end - write_;
    write_ = end;
  }

  void Append(std::string_view bytes) {
    if (bytes.size() >= room()) [[unlikely]] {
      return AppendAcrossChunks(bytes);
    }
    Copy(bytes);
  }

  size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  size_t allocated() const { return allocated_; }
  // Where its contents start and end among all the bytes that it has ever been given.
  uint64_t start() const { return start_; }
  uint64_t end() const { return start_ + size_; }

  // Fills `pieces` with the oldest bytes, no more than `most`, and returns how many pieces it used.
  size_t Peek(std::span<std::string_view> pieces, size_t most = SIZE_MAX) const;
  void Consume(size_t count);
  std::string TakeAll();

  // Lets go of the chunk that an empty buffer has kept.
  void ReleaseIfEmpty();
  static void FreeSpareChunks() { SpareChunks().clear(); }

  // A buffer that would grow past the limit drops its contents instead and is overflowed for good;
  // what it holds from then on is meaningless. Zero is no limit.
  void set_limit(size_t limit) { limit_ = limit; }
  bool overflowed() const { return overflowed_; }

 private:
  struct Chunk {
    std::unique_ptr<char, FreeBlock> bytes;
    size_t capacity;
    size_t filled = 0;  // Set when a later chunk is added; the last one ends at write_.
  };

  static std::list<Chunk>& SpareChunks();

  size_t room() const { return end_ - write_; }
  void Copy(std::string_view bytes) {
    if (bytes.empty()) return;
    std::memcpy(write_, bytes.data(), bytes.size());
    Commit(write_ + bytes.size());
  }
  std::string_view Unsent(const Chunk& chunk) const;
  void AppendAcrossChunks(std::string_view bytes);
  void AddChunk(size_t count);
  void DropFirstChunk();
  void Release();

  std::list<Chunk> chunks_;
  char* write_ = nullptr;
  char* end_ = nullptr;
  size_t consumed_ = 0;  // Of the first chunk.
  uint64_t start_ = 0;
  size_t size_ = 0;
  size_t allocated_ = 0;
  size_t limit_ = 0;
  bool overflowed_ = false;
};

}  // namespace shoal::resp
