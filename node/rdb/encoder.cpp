#include "node/rdb/encoder.h"

#include <liblzf/lzf.h>

#include <algorithm>
#include <bit>
#include <cstring>
#include <utility>

#include "common/base/numbers.h"
#include "node/rdb/format.h"

namespace shoal::rdb {
namespace {

static_assert(std::endian::native == std::endian::little, "numbers go to files as they are");

constexpr size_t kShortestToCompress = 21;
// The prefix and two lengths of 32 bits.
constexpr size_t kLongestCompressedHead = 11;
// What the prefix and the second length can cost a string that is short enough to care.
constexpr size_t kLeastSaving = 4;

// Zero if it does not fit.
size_t Compress(std::string_view text, std::span<char> room) {
  return lzf_compress(text.data(), static_cast<unsigned>(text.size()), room.data(),
                      static_cast<unsigned>(room.size()));
}

}  // namespace

void Encoder::Length(uint64_t length) {
  if (length < (1 << 6)) {
    Fixed(static_cast<uint8_t>(length));
  } else if (length < (1 << 14)) {
    Fixed(__builtin_bswap16(static_cast<uint16_t>((prefix::kLength14 << 8) | length)));
  } else if (length <= UINT32_MAX) {
    Fixed(prefix::kLength32);
    Fixed(__builtin_bswap32(static_cast<uint32_t>(length)));
  } else {
    Fixed(prefix::kLength64);
    Fixed(__builtin_bswap64(length));
  }
}

void Encoder::Integer(int64_t integer) {
  if (std::in_range<int8_t>(integer)) {
    Fixed(prefix::kInteger8);
    Fixed(static_cast<int8_t>(integer));
  } else if (std::in_range<int16_t>(integer)) {
    Fixed(prefix::kInteger16);
    Fixed(static_cast<int16_t>(integer));
  } else if (std::in_range<int32_t>(integer)) {
    Fixed(prefix::kInteger32);
    Fixed(static_cast<int32_t>(integer));
  } else {
    const IntegerText digits(integer);
    Length(digits.view().size());
    Bytes(digits.view());
  }
}

void Encoder::String(std::string_view text) {
  if (const auto integer = ParseInteger(text)) return Integer(*integer);
  if (compresses_ && TryCompressed(text)) return;
  Length(text.size());
  Bytes(text);
}

Steps Encoder::StringInPieces(std::string_view text) {
  if (text.size() > kPieceSize) return LongString(*this, text);
  String(text);
  return {};
}

void Encoder::Compressed(std::string_view bytes, size_t plain_size) {
  CompressedHead(bytes.size(), plain_size);
  Bytes(bytes);
}

// The compressed size comes first, so the whole string is compressed aside before any is written.
// LZF has no framing and refers only backward, so blocks that are compressed apart can be joined.
Steps Encoder::LongString(Encoder out, std::string_view text) {
  // Enough for a block that does not shrink, which LZF makes a 32nd longer.
  constexpr size_t kBlockRoom = kPieceSize + (kPieceSize / 16);
  const auto budget = static_cast<double>(std::min(text.size() / 16 * 15, kLargestSideBuffer));
  ByteBuffer side;
  bool pays = out.compresses_;
  for (size_t done = 0; pays && done < text.size();) {
    const std::string_view block = text.substr(done, kPieceSize);
    const size_t size = Compress(block, side.Prepare(kBlockRoom));
    side.Commit(size);
    done += block.size();
    const double ratio = static_cast<double>(side.size()) / static_cast<double>(done);
    pays = size > 0 && ratio * static_cast<double>(text.size()) <= budget;
    co_yield {};
  }

  if (pays) {
    out.CompressedHead(side.size(), text.size());
    text = side.view();
  } else {
    side.Release();
    out.Length(text.size());
  }
  for (; text.size() > kPieceSize; text.remove_prefix(kPieceSize)) {
    out.Bytes(text.substr(0, kPieceSize));
    co_yield {};
  }
  out.Bytes(text);
  co_yield {};
}

// Compresses into the buffer's spare room, past where the head will go, and then closes the gap.
bool Encoder::TryCompressed(std::string_view text) {
  if (text.size() < kShortestToCompress || text.size() > UINT32_MAX) return false;
  const std::span<char> room = out_->Prepare(kLongestCompressedHead + text.size() - kLeastSaving)
                                   .subspan(kLongestCompressedHead);
  const size_t size = Compress(text, room);
  if (size == 0) return false;
  CompressedHead(size, text.size());
  std::memmove(out_->Prepare(size).data(), room.data(), size);
  out_->Commit(size);
  in_piece_ += text.size();
  return true;
}

void Encoder::CompressedHead(size_t size, size_t plain_size) {
  Fixed(prefix::kCompressed);
  Length(size);
  Length(plain_size);
}

}  // namespace shoal::rdb
