// The recent bytes of the replication stream, which all replicas share. A byte's offset is the
// number of bytes before it in the stream.
#pragma once

#include <array>
#include <cstdint>
#include <deque>
#include <memory>
#include <span>
#include <string_view>

namespace shoal {

class Backlog {
 public:
  static constexpr size_t kBlockSize = size_t{64} << 10;

  explicit Backlog(int64_t offset = 0) : first_block_at_(offset), start_(offset), end_(offset) {}

  int64_t start() const { return start_; }
  int64_t end() const { return end_; }
  size_t allocated() const { return blocks_.size() * kBlockSize; }

  void Append(std::string_view bytes);
  // Fills `pieces` with the bytes from an offset on, and returns how many pieces it used.
  size_t Peek(int64_t offset, std::span<std::string_view> pieces) const;
  void DropBefore(int64_t offset);

 private:
  using Block = std::array<char, kBlockSize>;

  std::deque<std::unique_ptr<Block>> blocks_;
  int64_t first_block_at_;
  int64_t start_;
  int64_t end_;
};

}  // namespace shoal
