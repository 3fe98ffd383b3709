// Appends the format's numbers and strings to a buffer, and never looks back at what it wrote. It
// counts what it is given, so that a long value can be cut into pieces of about equal work.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "common/base/byte_buffer.h"
#include "common/base/steps.h"

namespace shoal::rdb {

class Encoder {
 public:
  // Before compression. A piece ends with the first element that reaches this.
  static constexpr size_t kPieceSize = size_t{32} << 10;
  // A long string is written plain if it would compress to more than this.
  static constexpr size_t kLargestSideBuffer = size_t{16} << 20;

  explicit Encoder(ByteBuffer& out, bool compresses = false)
      : out_(&out), compresses_(compresses) {}

  void Bytes(std::string_view bytes) {
    out_->Append(bytes);
    in_piece_ += bytes.size();
  }
  // An integer, a double or a one-byte enum, little-endian.
  template <typename Number>
  void Fixed(Number number) {
    Bytes({reinterpret_cast<const char*>(&number), sizeof number});
  }
  void Length(uint64_t length);

  // Each writes a string, in its shortest form.
  void Integer(int64_t integer);
  void String(std::string_view text);
  Steps StringInPieces(std::string_view text);
  // For a string that is compressed already.
  void Compressed(std::string_view bytes, size_t plain_size);

  bool is_piece_full() const { return in_piece_ >= kPieceSize; }
  // Starts another piece if this one is full, and tells whether it did.
  bool EndPieceIfFull() {
    if (!is_piece_full()) return false;
    in_piece_ = 0;
    return true;
  }

 private:
  static Steps LongString(Encoder out, std::string_view text);
  bool TryCompressed(std::string_view text);
  void CompressedHead(size_t size, size_t plain_size);

  ByteBuffer* out_;
  bool compresses_;
  size_t in_piece_ = 0;
};

}  // namespace shoal::rdb
