#include "common/base/byte_buffer.h"

#include <algorithm>
#include <cstring>
#include <utility>

#include "common/base/check.h"

namespace shoal {
namespace {

// A buffer doubles up to this size, and grows by an eighth when that is more.
constexpr size_t kDoublingLimit = size_t{1} << 20;

}  // namespace

ByteBuffer::ByteBuffer(std::string_view bytes) { Append(bytes); }

void ByteBuffer::Overwrite(size_t offset, std::string_view bytes) {
  const size_t end = offset + bytes.size();
  Reserve(end);
  if (offset > size_) std::memset(data_ + size_, 0, offset - size_);
  if (!bytes.empty()) std::memcpy(data_ + offset, bytes.data(), bytes.size());
  size_ = std::max(size_, end);
}

void ByteBuffer::Splice(size_t offset, size_t count, std::string_view bytes) {
  SHOAL_CHECK(offset + count <= size_);
  const size_t size = size_ - count + bytes.size();
  Reserve(size);
  std::memmove(data_ + offset + bytes.size(), data_ + offset + count, size_ - offset - count);
  size_ = size;
  Overwrite(offset, bytes);
}

std::span<char> ByteBuffer::Prepare(size_t count) {
  Reserve(size_ + count);
  return {data_ + size_, count};
}

void ByteBuffer::Commit(size_t count) {
  SHOAL_CHECK(count <= capacity_ - size_);
  size_ += count;
}

void ByteBuffer::DropFront(size_t count) {
  SHOAL_CHECK(count <= size_);
  if (count == 0) return;
  size_ -= count;
  std::memmove(data_, data_ + count, size_);
}

void ByteBuffer::Release() {
  Free(std::exchange(data_, nullptr));
  size_ = capacity_ = 0;
}

void ByteBuffer::Reserve(size_t needed) {
  if (needed <= capacity_) return;
  const size_t step = std::max(std::min(capacity_, kDoublingLimit), capacity_ / 8);
  capacity_ = std::max(needed, capacity_ + step);
  data_ = static_cast<char*>(Reallocate(data_, capacity_));
}

}  // namespace shoal
