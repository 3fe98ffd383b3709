// Reads the format's numbers and strings from input that is not trusted. It keeps the first thing
// that is wrong and gives zeros and empty strings from then on, so only loops need to ask whether
// all is well. It allocates only for bytes that the input has, or can decompress to.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "common/base/byte_buffer.h"
#include "common/base/numbers.h"
#include "common/base/pinned.h"
#include "common/base/result.h"

namespace shoal::rdb {

class Source : Pinned {
 public:
  virtual ~Source() = default;

  // Waits for some bytes and tells how many it got; zero at the end.
  virtual Result<size_t> Read(std::span<char> room) = 0;
  // Of all that it will ever give, if that is known.
  virtual std::optional<uint64_t> size() const = 0;
};

Error ErrorAt(uint64_t offset, std::string_view cause);

class Decoder : Pinned {
 public:
  explicit Decoder(std::string_view bytes) : unread_(bytes), end_offset_(bytes.size()) {}
  // It may take more from the source than it is asked for.
  Decoder(Source& source, bool keeps_checksum) : source_(&source), sums_(keeps_checksum) {}

  uint64_t offset() const { return end_offset_ - unread_.size(); }
  // Of all up to the offset.
  uint64_t checksum() const;

  bool ok() const { return !cause_; }
  std::string cause() const { return cause_.value_or(""); }
  Error error() const { return ErrorAt(offset(), cause()); }
  template <typename... Values>
  void Reject(fmt::format_string<Values...> format, Values&&... values) {
    Stop(fmt::format(format, std::forward<Values>(values)...));
  }
  // The value, or else an empty one.
  template <typename T>
  T Accept(Result<T> result) {
    if (result) return std::move(*result);
    Stop(result.error().message);
    return {};
  }

  // Views last until the next read.
  std::string_view Bytes(uint64_t count) {
    if (count > unread_.size() && !Fill(count)) return {};
    const std::string_view bytes = unread_.substr(0, count);
    unread_.remove_prefix(count);
    return bytes;
  }
  // An integer, a double or a one-byte enum, little-endian.
  template <typename Number>
  Number Fixed() {
    Number number{};
    const std::string_view bytes = Bytes(sizeof number);
    if (!bytes.empty()) std::memcpy(&number, bytes.data(), bytes.size());
    return number;
  }
  uint8_t Byte() { return Fixed<uint8_t>(); }
  uint64_t Length() { return LengthFrom(Byte()); }
  std::string_view String();

  // For `for (auto left = in.Length(); in.Next(left);)`.
  bool Next(uint64_t& left) const { return ok() && left-- > 0; }

 private:
  void Stop(std::string cause);
  bool Fill(uint64_t count);
  uint64_t LengthFrom(uint8_t first);
  std::string_view Decompress();

  std::string_view unread_;
  uint64_t end_offset_ = 0;  // Of the end of that.
  std::optional<std::string> cause_;

  Source* source_ = nullptr;
  ByteBuffer buffer_;  // Ends with what is unread.
  bool sums_ = false;
  uint64_t sum_before_buffer_ = 0;

  ByteBuffer plain_;
  IntegerText digits_{0};
};

}  // namespace shoal::rdb
