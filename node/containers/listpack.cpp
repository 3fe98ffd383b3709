#include "node/containers/listpack.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

#include "common/base/check.h"

namespace shoal {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view kEmpty = "\x07\0\0\0\0\0\xff"sv;
constexpr size_t kCountOffset = 4;
// In the header it means that the elements have to be counted.
constexpr size_t kUnknownCount = UINT16_MAX;

// The tags. Below each of the first four, the tag's low bits start the number or the length.
constexpr uint8_t kShortText = 0x80;  // Below it, an integer of 7 bits.
constexpr uint8_t kInteger13 = 0xc0;
constexpr uint8_t kMediumText = 0xe0;
constexpr uint8_t kLongText = 0xf0;
constexpr uint8_t kFirstWideInteger = 0xf1;
constexpr std::array<size_t, 4> kWideIntegerSizes{2, 3, 4, 8};

uint8_t ByteAt(const char* bytes, size_t offset = 0) { return static_cast<uint8_t>(bytes[offset]); }

uint64_t LoadLittleEndian(const char* bytes, size_t size) {
  uint64_t value = 0;
  for (size_t i = 0; i < size; ++i) value |= uint64_t{ByteAt(bytes, i)} << (8 * i);
  return value;
}

void StoreLittleEndian(char* bytes, size_t size, uint64_t value) {
  for (size_t i = 0; i < size; ++i) bytes[i] = static_cast<char>(value >> (8 * i));
}

int64_t SignExtend(uint64_t value, size_t bits) {
  return static_cast<int64_t>(value << (64 - bits)) >> (64 - bits);
}

// An element without its trailing size: a head, and the text if it is not an integer.
struct Shape {
  size_t head;
  size_t text = 0;
  bool is_integer = false;

  size_t size() const { return head + text; }
};

inline Shape ShapeAt(const char* element) {
  const uint8_t tag = ByteAt(element);
  if (tag < kShortText) return {.head = 1, .is_integer = true};
  if (tag < kInteger13) return {.head = 1, .text = tag & 0x3fU};
  if (tag < kMediumText) return {.head = 2, .is_integer = true};
  if (tag < kLongText) return {.head = 2, .text = ((tag & 0xfU) << 8) | ByteAt(element, 1)};
  if (tag == kLongText) return {.head = 5, .text = LoadLittleEndian(element + 1, 4)};
  return {.head = 1 + kWideIntegerSizes[tag - kFirstWideInteger], .is_integer = true};
}

int64_t IntegerOf(const char* element, size_t head) {
  const uint8_t tag = ByteAt(element);
  if (head == 1) return tag;
  if (head == 2) return SignExtend(((tag & 0x1fU) << 8) | ByteAt(element, 1), 13);
  return SignExtend(LoadLittleEndian(element + 1, head - 1), 8 * (head - 1));
}

// Seven bits to a byte. The format takes the next size one value early from two bytes on.
size_t TrailerSize(size_t size) {
  return size < 128 ? 1 : (static_cast<size_t>(std::bit_width(size + 1)) + 6) / 7;
}

// Read from the back, each byte's top bit says that another comes before it.
char TrailerByte(size_t size, size_t index, size_t count) {
  return static_cast<char>(((size >> (7 * (count - 1 - index))) & 0x7f) | (index > 0 ? 0x80 : 0));
}

// An element that is about to be written or looked for.
class Encoded {
 public:
  explicit Encoded(int64_t integer) { EncodeInteger(integer); }
  explicit Encoded(std::string_view text) {
    const auto integer = ParseInteger(text);
    integer ? EncodeInteger(*integer) : EncodeText(text);
  }

  size_t size() const { return head_size_ + text_.size(); }
  size_t full_size() const { return size() + TrailerSize(size()); }

  // A value has only one encoding, so bytes can be compared.
  bool Equals(const char* element, size_t element_size) const {
    return element_size == size() && element[0] == head_[0] &&
           std::memcmp(element, head_.data(), head_size_) == 0 &&
           std::string_view(element + head_size_, text_.size()) == text_;
  }

  void WriteTo(char* place) const {
    place = std::ranges::copy(text_, std::copy_n(head_.data(), head_size_, place)).out;
    const size_t count = TrailerSize(size());
    for (size_t i = 0; i < count; ++i) place[i] = TrailerByte(size(), i, count);
  }

 private:
  void SetHead(uint64_t tag, size_t more_bytes, uint64_t more) {
    head_[0] = static_cast<char>(tag);
    StoreLittleEndian(&head_[1], more_bytes, more);
    head_size_ = 1 + more_bytes;
  }

  void EncodeInteger(int64_t integer) {
    const auto bits = static_cast<uint64_t>(integer);
    if (bits < kShortText) return SetHead(bits, 0, 0);
    if (SignExtend(bits, 13) == integer) return SetHead(kInteger13 | ((bits >> 8) & 0x1f), 1, bits);
    size_t kind = 0;
    while (SignExtend(bits, 8 * kWideIntegerSizes[kind]) != integer) ++kind;
    SetHead(kFirstWideInteger + kind, kWideIntegerSizes[kind], bits);
  }

  void EncodeText(std::string_view text) {
    text_ = text;
    if (text.size() < 64) return SetHead(kShortText | text.size(), 0, 0);
    if (text.size() < 4096) return SetHead(kMediumText | (text.size() >> 8), 1, text.size());
    SetHead(kLongText, 4, text.size());
  }

  std::array<char, 9> head_{};
  size_t head_size_ = 0;
  std::string_view text_;
};

// Whether it is the one encoding that Encoded gives its value. Any other is longer.
bool IsCanonical(const char* element, Shape shape) {
  if (shape.is_integer) return Encoded(IntegerOf(element, shape.head)).size() == shape.head;
  return Encoded({element + shape.head, shape.text}).size() == shape.size();
}

Listpack::Element ElementOf(const char* element, Shape shape) {
  return shape.is_integer ? Listpack::Element(IntegerOf(element, shape.head))
                          : Listpack::Element({element + shape.head, shape.text});
}

bool IsTrailer(std::string_view bytes, size_t size) {
  for (size_t i = 0; i < bytes.size(); ++i) {
    if (bytes[i] != TrailerByte(size, i, bytes.size())) return false;
  }
  return true;
}

// Walks elements that are not trusted, and that the end mark follows. The visitor is given each
// with its shape, and whether it is written as it would be here.
template <typename Visitor>
Status WalkWithCare(std::string_view elements, Visitor visit) {
  while (!elements.empty()) {
    const char* element = elements.data();
    const uint8_t tag = ByteAt(element);
    if (tag >= kFirstWideInteger + kWideIntegerSizes.size() ||
        (tag == kLongText && elements.size() < 5)) {
      return Error("a listpack's element has a bad tag");
    }
    const Shape shape = ShapeAt(element);
    const size_t size = shape.size();
    if (size >= elements.size()) return Error("a listpack's element runs past its end");

    // Newer versions of Valkey leave out the zero that an early size starts with.
    const size_t usual = TrailerSize(size);
    const bool is_shorter = usual > 2 && TrailerByte(size, 0, usual) == 0 && element[size] != 0;
    const size_t trailer = usual - (is_shorter ? 1 : 0);
    if (size + trailer > elements.size() || !IsTrailer({element + size, trailer}, size)) {
      return Error("a listpack's element has two different sizes");
    }
    visit(element, shape, !is_shorter && IsCanonical(element, shape));
    elements.remove_prefix(size + trailer);
  }
  return {};
}

}  // namespace

Listpack::Listpack(std::string_view bytes) {
  if (bytes.size() == kEmpty.size()) return;
  bytes_ = static_cast<char*>(Allocate(bytes.size()));
  std::ranges::copy(bytes, bytes_);
}

Result<Listpack> Listpack::Parse(std::string_view bytes) {
  if (bytes.size() > kLargestParsed) return Fail("a listpack exceeds {} bytes", kLargestParsed);
  if (bytes.size() < kEmpty.size() || bytes.back() != kEmpty.back() ||
      LoadLittleEndian(bytes.data(), kCountOffset) != bytes.size()) {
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
  const size_t declared = LoadLittleEndian(&bytes[kCountOffset], 2);
  if (declared != count && declared != kUnknownCount) {
    return Fail("a listpack declares {} elements and holds {}", declared, count);
  }
  if (is_canonical) return Listpack(bytes);

  Listpack anew;
  const Status copied = WalkWithCare(elements, [&](const char* element, Shape shape, bool) {
    anew.Append(ElementOf(element, shape).text());
  });
  SHOAL_CHECK(copied);
  return anew;
}

std::string_view Listpack::bytes() const {
  return empty() ? kEmpty : std::string_view(bytes_, LoadLittleEndian(bytes_, kCountOffset));
}

size_t Listpack::size() const {
  size_t count = empty() ? 0 : LoadLittleEndian(bytes_ + kCountOffset, 2);
  if (count != kUnknownCount) return count;
  count = 0;
  for (Position position = begin(); position != end(); position = Next(position)) ++count;
  return count;
}

size_t Listpack::CostOf(std::string_view text) { return Encoded(text).full_size(); }

Listpack::Position Listpack::Next(Position position, size_t steps) const {
  for (; steps > 0; --steps) {
    const size_t size = ShapeAt(bytes_ + position).size();
    position += size + TrailerSize(size);
  }
  return position;
}

Listpack::Position Listpack::Previous(Position position, size_t steps) const {
  for (; steps > 0; --steps) {
    size_t size = 0;
    uint8_t byte = 0x80;
    for (int shift = 0; byte >= 0x80; shift += 7) {
      byte = ByteAt(bytes_, --position);
      size |= size_t{byte & 0x7fU} << shift;
    }
    position -= size;
  }
  return position;
}

Listpack::Position Listpack::Seek(size_t index) const {
  const size_t count = size();
  SHOAL_CHECK(index <= count);
  return index <= count / 2 ? Next(begin(), index) : Previous(end(), count - index);
}

Listpack::Element Listpack::At(Position position) const {
  return ElementOf(bytes_ + position, ShapeAt(bytes_ + position));
}

int64_t Listpack::IntegerAt(Position position) const {
  const Shape shape = ShapeAt(bytes_ + position);
  SHOAL_CHECK(shape.is_integer);
  return IntegerOf(bytes_ + position, shape.head);
}

Listpack::Position Listpack::Find(std::string_view text, size_t stride) const {
  const Encoded wanted(text);
  const Position last = end();
  for (Position position = begin(); position != last;) {
    const size_t size = ShapeAt(bytes_ + position).size();
    if (wanted.Equals(bytes_ + position, size)) return position;
    position = Next(position + size + TrailerSize(size), stride - 1);
  }
  return last;
}

bool Listpack::Visit(size_t index, size_t count, Direction direction, ElementVisitor visit) const {
  if (count == 0) return true;
  for (Position position = Seek(index); visit(At(position).text());) {
    if (--count == 0) return true;
    position = direction == Direction::kForward ? Next(position) : Previous(position);
  }
  return false;
}

size_t Listpack::EraseEqual(std::string_view text, size_t limit, Direction direction) {
  const Encoded wanted(text);
  const bool forward = direction == Direction::kForward;
  size_t erased = 0;
  Position position = forward ? begin() : end();
  while (erased < limit && position != (forward ? end() : begin())) {
    if (!forward) position = Previous(position);
    if (wanted.Equals(bytes_ + position, ShapeAt(bytes_ + position).size())) {
      Erase(position);
      ++erased;
    } else if (forward) {
      position = Next(position);
    }
  }
  return erased;
}

Listpack Listpack::SplitOff(size_t index) {
  Listpack rest = *this;
  rest.Erase(begin(), index);
  Erase(Seek(index), size() - index);
  return rest;
}

void Listpack::Append(const Listpack& other) {
  const std::string_view elements = other.bytes().substr(begin(), other.end() - begin());
  std::ranges::copy(elements,
                    Resize(end(), 0, elements.size(), static_cast<ptrdiff_t>(other.size())));
}

void Listpack::Splice(Position position, size_t erased, std::optional<std::string_view> text) {
  const size_t old_size = Next(position, erased) - position;
  const auto count_change = -static_cast<ptrdiff_t>(erased);
  if (text) {
    const Encoded element(*text);
    element.WriteTo(Resize(position, old_size, element.full_size(), count_change + 1));
  } else if (old_size == end() - begin()) {
    *this = {};
  } else {
    Resize(position, old_size, 0, count_change);
  }
}

char* Listpack::Resize(Position position, size_t old_size, size_t new_size,
                       ptrdiff_t count_change) {
  const size_t old_total = byte_size();
  const size_t total = old_total - old_size + new_size;
  SHOAL_CHECK(total <= UINT32_MAX);
  if (empty()) {
    bytes_ = static_cast<char*>(Allocate(total));
    std::ranges::copy(kEmpty, bytes_);
  } else if (total > old_total) {
    bytes_ = static_cast<char*>(Reallocate(bytes_, total));
  }
  if (total != old_total) {
    std::memmove(bytes_ + position + new_size, bytes_ + position + old_size,
                 old_total - position - old_size);
  }
  if (total < old_total) bytes_ = static_cast<char*>(Reallocate(bytes_, total));

  StoreLittleEndian(bytes_, kCountOffset, total);
  if (const size_t count = LoadLittleEndian(bytes_ + kCountOffset, 2); count != kUnknownCount) {
    StoreLittleEndian(bytes_ + kCountOffset, 2, std::min(count + count_change, kUnknownCount));
  }
  return bytes_ + position;
}

}  // namespace shoal
