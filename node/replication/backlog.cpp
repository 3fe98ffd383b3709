#include "node/replication/backlog.h"

#include <algorithm>
#include "common/base/check.h"
#include "common/base/copy_bytes.h"

namespace shoal {

void Backlog::Append(std::string_view bytes) {
  while (!bytes.empty()) {
    const auto filled = static_cast<size_t>(end_ - first_block_at_);
    if (filled == allocated()) blocks_.push_back(std::make_unique_for_overwrite<Block>());
    const std::string_view piece = bytes.substr(0, allocated() - filled);
    CopyBytes(piece, blocks_.back()->data() + (filled % kBlockSize));
    bytes.remove_prefix(piece.size());
    end_ += std::ssize(piece);
  }
}

size_t Backlog::Peek(int64_t offset, std::span<std::string_view> pieces) const {
  SHOAL_CHECK(offset >= start_ && offset <= end_);
  size_t used = 0;
  for (; offset < end_ && used < pieces.size(); offset += std::ssize(pieces[used++])) {
    const auto place = static_cast<size_t>(offset - first_block_at_);
    const std::string_view block(blocks_[place / kBlockSize]->data(), kBlockSize);
    pieces[used] = block.substr(place % kBlockSize, end_ - offset);
  }
  return used;
}

void Backlog::DropBefore(int64_t offset) {
  start_ = std::clamp(offset, start_, end_);
  for (; start_ - first_block_at_ >= int64_t{kBlockSize}; first_block_at_ += kBlockSize)
    blocks_.pop_front();
}

}  // namespace shoal
