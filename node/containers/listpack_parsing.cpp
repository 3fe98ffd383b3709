// Listpack::Parse: the one place where a listpack's bytes are not trusted.

#include <algorithm>

#include "node/containers/listpack_format.h"

namespace shoal {
namespace {

using namespace listpack;

// Whether the value has no shorter encoding. Listpack::Find counts on each having only one.
bool IsCanonical(const char* element, Shape shape) {
  if (!shape.is_integer) {
    if (shape.head == 1) return !ParseInteger({element + 1, shape.text});
    return shape.text >= (shape.head == 2 ? kShortTextLimit : kMediumTextLimit);
  }
  if (shape.head == 1) return true;
  const int64_t integer = IntegerOf(element, shape.head);
  if (shape.head == 2) return integer < 0 || integer > INT8_MAX;
  const size_t bits_of_narrower = shape.head == 3 ? 13 : 8 * std::min<size_t>(shape.head - 2, 4);
  return SignExtend(integer, bits_of_narrower) != integer;
}

// The size of the trailer that starts the bytes, if it gives this size; otherwise zero.
[[gnu::noinline]] size_t LongTrailerSize(std::string_view bytes, size_t size) {
  size_t count = TrailerSize(size);
  // Newer versions of Valkey leave out the zero that an early size starts with.
  if (TrailerByte(size, 0, count) == 0 && bytes.front() != 0) --count;
  if (count > bytes.size()) return 0;
  for (size_t i = 0; i < count; ++i) {
    if (bytes[i] != TrailerByte(size, i, count)) return 0;
  }
  return count;
}

// Gives the visitor each element with its shape, and whether it is written as it would be here.
// The byte after the elements must be readable.
template <typename Visitor>
[[gnu::flatten]] Status WalkWithCare(std::string_view elements, Visitor visit) {
  const auto take = [&](Shape shape) {
    const char* element = elements.data();
    const size_t size = shape.size();
    if (size >= elements.size()) return false;
    const bool is_short = size < 128 && ByteAt(element, size) == size;
    const size_t trailer = is_short ? 1 : LongTrailerSize(elements.substr(size), size);
    if (trailer == 0) return false;
    visit(element, shape, trailer == TrailerSize(size) && IsCanonical(element, shape));
    elements.remove_prefix(size + trailer);
    return true;
  };
  while (!elements.empty()) {
    if (const auto tag = static_cast<uint8_t>(elements.front());
        tag >= kFirstWideInteger + kWideIntegerSizes.size() ||
        (tag == kLongText && elements.size() < 5)) {
      return Error("a listpack's element has a bad tag");
    }
    if (!WithShapeAt(&elements.front(), take)) {
      return Error("a listpack's element does not end with its size");
    }
  }
  return {};
}

}  // namespace

Result<Listpack> Listpack::Parse(std::string_view bytes) {
  if (bytes.size() > kLargestParsed) return Fail("a listpack exceeds {} bytes", kLargestParsed);
  if (bytes.size() < kEmpty.size() || bytes.back() != kEmpty.back() ||
      Load<uint32_t>(&bytes.front()) != bytes.size()) {
    return Error("a listpack does not end where its header says");
  }

  const std::string_view elements = bytes.substr(kHeaderSize, bytes.size() - kEmpty.size());
  size_t count = 0;
  bool is_canonical = true;
  const Status sound = WalkWithCare(elements, [&](const char*, Shape, bool is_usual) {
    ++count;
    is_canonical = is_canonical && is_usual;
  });
  if (!sound) return sound.error();
  const size_t declared = Load<uint16_t>(&bytes[kCountOffset]);
  if (declared != count && declared != kUnknownCount) {
    return Fail("a listpack declares {} elements and holds {}", declared, count);
  }
  if (is_canonical) return Listpack(bytes);

  Listpack anew;
  const Status copied = WalkWithCare(elements, [&](const char* element, Shape shape, bool) {
    anew.Append(Item{element, shape}.element().text());
  });
  SHOAL_CHECK(copied);
  return anew;
}

}  // namespace shoal
