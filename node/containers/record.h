// An item of a hash table for collections: a key and, as needed, a number and a value, in one
// allocation with a byte or two to spare.
//
//   +------+--------------+----------------+------------+-----+-------+
//   | form | key size (8) | value size (1) | number (8) | key | value |
//   +------+--------------+----------------+------------+-----+-------+
//
// The form byte says which parts are there, and holds a key size below 63 itself. A value's size
// of 255 or more follows its byte, in eight.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <optional>
#include <string_view>

#include "common/base/memory.h"
#include "common/base/pinned.h"

namespace shoal {

class Record : Pinned {
 public:
  using Owned = std::unique_ptr<Record, FreeBlock>;

  static Owned Make(std::string_view key, std::string_view value = {},
                    std::optional<int64_t> number = {});

  std::string_view key() const {
    const Layout layout = ReadLayout();
    return {layout.key, layout.key_size};
  }
  std::string_view value() const {
    const Layout layout = ReadLayout();
    return {layout.key + layout.key_size, layout.value_size};
  }
  std::optional<int64_t> number() const;

  // Only for a record that has a number.
  void set_number(int64_t number);
  // Succeeds if the value has the size of the present one.
  bool TryAssign(std::string_view value);

  size_t block_size() const {
    const std::string_view last = value();
    return last.data() + last.size() - reinterpret_cast<const char*>(this);
  }
  Owned Moved() const { return Make(key(), value(), number()); }

 private:
  static constexpr uint8_t kHasValue = 0x80;
  static constexpr uint8_t kHasNumber = 0x40;
  static constexpr uint8_t kLongKey = 0x3f;
  static constexpr uint8_t kLongValue = 0xff;

  struct Layout {
    const char* key;
    size_t key_size;
    size_t value_size;
  };

  Record() = default;

  Layout ReadLayout() const {
    const char* next = reinterpret_cast<const char*>(this) + 1;
    const auto read_size = [&next](size_t size, size_t long_mark) {
      if (size == long_mark) [[unlikely]] {
        std::memcpy(&size, next, sizeof size);
        next += sizeof size;
      }
      return size;
    };
    const size_t key_size = read_size(form_ & kLongKey, kLongKey);
    const size_t value_size =
        (form_ & kHasValue) != 0 ? read_size(static_cast<uint8_t>(*next++), kLongValue) : 0;
    return {next + ((form_ & kHasNumber) != 0 ? sizeof(int64_t) : 0), key_size, value_size};
  }

  // The same place as a pointer that may be written through.
  char* Writable(const char* place) {
    return reinterpret_cast<char*>(this) + (place - reinterpret_cast<const char*>(this));
  }

  uint8_t form_ = 0;
};

}  // namespace shoal
