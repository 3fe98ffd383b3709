#include "node/rdb/decoder.h"

#include <algorithm>

#include "common/base/text.h"
#include "node/rdb/checksum.h"
#include "node/rdb/format.h"
#include "node/rdb/lzf.h"

namespace shoal::rdb {
namespace {

// Small enough to be still in the cache when it is parsed and summed.
constexpr size_t kReadSize = size_t{128} << 10;
// No writer compresses more, since liblzf counts in 32 bits.
constexpr uint64_t kLongestCompressed = UINT32_MAX;

}  // namespace

Error ErrorAt(uint64_t offset, std::string_view cause) {
  return Fail("at offset {}: {}", offset, cause);
}

uint64_t Decoder::checksum() const {
  return Checksum(sum_before_buffer_, buffer_.view().substr(0, buffer_.size() - unread_.size()));
}

std::string_view Decoder::String() {
  const auto spelled = [this](int64_t integer) { return (digits_ = IntegerText(integer)).view(); };
  switch (const uint8_t first = Byte()) {
    case prefix::kInteger8:
      return spelled(Fixed<int8_t>());
    case prefix::kInteger16:
      return spelled(Fixed<int16_t>());
    case prefix::kInteger32:
      return spelled(Fixed<int32_t>());
    case prefix::kCompressed:
      return Decompress();
    default:
      return Bytes(LengthFrom(first));
  }
}

void Decoder::Stop(std::string cause) {
  if (!ok()) return;
  cause_ = std::move(cause);
  end_offset_ = offset();
  unread_ = {};
}

bool Decoder::Fill(uint64_t count) {
  if (!ok()) return false;
  const auto reject_as_short = [&](uint64_t left) {
    Reject("the data ends too soon: {} expected, {} left", Counted(count, "byte"), left);
    return false;
  };
  if (source_ == nullptr) return reject_as_short(unread_.size());
  const std::optional<uint64_t> size = source_->size();
  if (size && count > *size - offset()) return reject_as_short(*size - offset());

  if (sums_) sum_before_buffer_ = checksum();
  buffer_.DropFront(buffer_.size() - unread_.size());
  // Without a size to check the count against, the buffer grows only as bytes arrive.
  if (size) buffer_.Prepare(count + kReadSize - buffer_.size());
  unread_ = buffer_.view();
  while (ok() && unread_.size() < count) {
    const size_t got = Accept(source_->Read(buffer_.Prepare(kReadSize)));
    if (got == 0) return reject_as_short(unread_.size());
    buffer_.Commit(got);
    end_offset_ += got;
    unread_ = buffer_.view();
  }
  return ok();
}

uint64_t Decoder::LengthFrom(uint8_t first) {
  if (first < prefix::kLength14) return first;
  if (first < prefix::kLength32) return (uint64_t{first & 0x3fU} << 8) | Byte();
  if (first == prefix::kLength32) return __builtin_bswap32(Fixed<uint32_t>());
  if (first == prefix::kLength64) return __builtin_bswap64(Fixed<uint64_t>());
  Reject("no length starts with the byte {:#04x}", first);
  return 0;
}

std::string_view Decoder::Decompress() {
  const uint64_t size = Length();
  const uint64_t plain_size = Length();
  const std::string_view bytes = Bytes(size);
  if (plain_size > std::min(bytes.size() * kHighestLzfRatio, kLongestCompressed)) {
    Reject("{} of LZF cannot give {}", Counted(size, "byte"), plain_size);
  }
  if (!ok()) return {};

  const std::span<char> room = plain_.Prepare(plain_size);
  if (!DecompressLzf(bytes, room)) {
    Reject("a compressed string is damaged");
    return {};
  }
  return {room.data(), room.size()};
}

}  // namespace shoal::rdb
