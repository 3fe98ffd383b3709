// Contiguous bytes that grow at the end. Unlike std::string it can hand out room without filling
// it, grows in place when the allocator can, and keeps little slack once it is large.
#pragma once

#include <cstddef>
#include <span>
#include <string_view>

#include "common/base/memory.h"
#include "common/base/pinned.h"

namespace shoal {

class ByteBuffer : Pinned {
 public:
  ByteBuffer() = default;
  // Allocates no slack.
  explicit ByteBuffer(std::string_view bytes);
  ~ByteBuffer() { Free(data_); }

  std::string_view view() const { return {data_, size_}; }
  std::span<char> bytes() { return {data_, size_}; }
  size_t size() const { return size_; }
  size_t capacity() const { return capacity_; }
  bool empty() const { return size_ == 0; }

  void Append(std::string_view bytes) { Overwrite(size_, bytes); }

  // Writes at an offset. A gap between the end and the offset is filled with zeros.
  void Overwrite(size_t offset, std::string_view bytes);

  // Puts other bytes, of any number, in the place of `count` at the offset.
  void Splice(size_t offset, size_t count, std::string_view bytes);

  // Room for `count` more bytes, which become content with Commit.
  std::span<char> Prepare(size_t count);
  void Commit(size_t count);

  void DropFront(size_t count);
  void Clear() { size_ = 0; }
  // Clears the buffer and frees its memory.
  void Release();

 private:
  void Reserve(size_t needed);

  char* data_ = nullptr;
  size_t size_ = 0;
  size_t capacity_ = 0;
};

}  // namespace shoal
