// How a listpack's elements are laid out, for Listpack itself and for loops that look at every
// element and cannot afford a call for each.
//
//   0xxxxxxx            an integer of 7 bits     1110xxxx xxxxxxxx   a text below 4,096 bytes
//   10xxxxxx            a text below 64 bytes    0xf0 and 4 bytes    a longer text
//   110xxxxx xxxxxxxx   an integer of 13 bits    0xf1 to 0xf4        an integer of 2, 3, 4, 8 bytes
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string_view>
#include <utility>

#include "node/containers/listpack.h"

namespace shoal::listpack {

static_assert(std::endian::native == std::endian::little, "numbers are loaded as they stand");

inline constexpr std::string_view kEmpty{"\x07\0\0\0\0\0\xff", 7};
inline constexpr size_t kCountOffset = 4;
// In the header it means that the elements have to be counted.
inline constexpr size_t kUnknownCount = UINT16_MAX;

inline constexpr uint8_t kShortText = 0x80;
inline constexpr uint8_t kInteger13 = 0xc0;
inline constexpr uint8_t kMediumText = 0xe0;
inline constexpr uint8_t kLongText = 0xf0;
inline constexpr uint8_t kFirstWideInteger = 0xf1;
inline constexpr std::array<size_t, 4> kWideIntegerSizes{2, 3, 4, 8};
inline constexpr size_t kShortTextLimit = 64;
inline constexpr size_t kMediumTextLimit = 4096;

template <typename Integer>
Integer Load(const char* bytes) {
  Integer value = 0;
  std::memcpy(&value, bytes, sizeof value);
  return value;
}

inline uint8_t ByteAt(const char* bytes, size_t offset = 0) {
  return Load<uint8_t>(bytes + offset);
}

inline int64_t SignExtend(uint64_t value, size_t bits) {
  return static_cast<int64_t>(value << (64 - bits)) >> (64 - bits);
}

// An element without its trailing size: a head, and the text if it is not an integer.
struct Shape {
  size_t head;
  size_t text = 0;
  bool is_integer = false;

  size_t size() const { return head + text; }
};

// Each call of `use` is compiled for its own shape, so a walk pays one branch for an element and
// need not wait for a tag to know where most elements end.
template <typename Use>
[[gnu::always_inline]] inline auto WithShapeAt(const char* element, Use use) {
  const uint8_t tag = ByteAt(element);
  if (tag < kShortText) return use({.head = 1, .is_integer = true});
  if (tag < kInteger13) return use({.head = 1, .text = tag & 0x3fU});
  if (tag < kMediumText) return use({.head = 2, .is_integer = true});
  if (tag < kLongText) return use({.head = 2, .text = ((tag & 0xfU) << 8) | ByteAt(element, 1)});
  if (tag == kLongText) return use({.head = 5, .text = Load<uint32_t>(element + 1)});
  if (tag == kFirstWideInteger) return use({.head = 3, .is_integer = true});
  if (tag == kFirstWideInteger + 1) return use({.head = 4, .is_integer = true});
  if (tag == kFirstWideInteger + 2) return use({.head = 5, .is_integer = true});
  return use({.head = 9, .is_integer = true});
}

[[gnu::always_inline]] inline Shape ShapeAt(const char* element) {
  return WithShapeAt(element, [](Shape shape) { return shape; });
}

[[gnu::always_inline]] inline int64_t IntegerOf(const char* element, size_t head) {
  const uint8_t tag = ByteAt(element);
  if (head == 1) return tag;
  if (head == 2) return SignExtend(((tag & 0x1fU) << 8) | ByteAt(element, 1), 13);
  if (head == 3) return Load<int16_t>(element + 1);
  if (head == 4) return Load<int32_t>(element) >> 8;  // The shift drops the tag.
  return head == 5 ? Load<int32_t>(element + 1) : Load<int64_t>(element + 1);
}

// Seven bits to a byte. The format takes the next size one value early from two bytes on.
inline size_t TrailerSize(size_t size) {
  return size < 128 ? 1 : (static_cast<size_t>(std::bit_width(size + 1)) + 6) / 7;
}

// Read from the back, each byte's top bit says that another comes before it.
inline char TrailerByte(size_t size, size_t index, size_t count) {
  return static_cast<char>(((size >> (7 * (count - 1 - index))) & 0x7f) | (index > 0 ? 0x80 : 0));
}

// An element as it stands in its listpack. Unlike Listpack::Element, it can live in registers.
struct Item {
  const char* start;
  Shape shape;

  bool is_integer() const { return shape.is_integer; }
  // The one that it is.
  int64_t integer() const { return IntegerOf(start, shape.head); }
  std::string_view text() const { return {start + shape.head, shape.text}; }

  std::string_view encoded() const { return {start, shape.size()}; }
  Listpack::Element element() const {
    return is_integer() ? Listpack::Element(integer()) : Listpack::Element(text());
  }
};

// Walks a listpack forward.
class Cursor {
 public:
  explicit Cursor(const Listpack& pack)
      : next_(&pack.bytes()[Listpack::begin()]), end_(&pack.bytes().back()) {}

  bool at_end() const { return next_ == end_; }

  [[gnu::always_inline, gnu::flatten]] Item Take() {
    return WithShapeAt(next_, [this](Shape shape) {
      return Item{std::exchange(next_, next_ + shape.size() + TrailerSize(shape.size())), shape};
    });
  }

 private:
  const char* next_;
  const char* end_;
};

}  // namespace shoal::listpack
