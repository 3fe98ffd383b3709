#include "node/containers/listpack.h"

#include <algorithm>
#include <array>
#include <cstring>

#include "common/base/check.h"
#include "common/base/copy_bytes.h"
#include "node/containers/listpack_format.h"

namespace shoal {
namespace {

using namespace listpack;

void StoreLittleEndian(char* bytes, size_t size, uint64_t value) {
  for (size_t i = 0; i < size; ++i) bytes[i] = static_cast<char>(value >> (8 * i));
}

// An element that is about to be written or looked for.
class Encoded {
 public:
  explicit Encoded(std::string_view text) {
    const auto integer = ParseInteger(text);
    integer ? EncodeInteger(*integer) : EncodeText(text);
  }

  size_t full_size() const { return size() + TrailerSize(size()); }

  // A value has only one encoding, so bytes can be compared.
  bool Equals(const char* element, size_t element_size) const {
    return element_size == size() && element[0] == head_[0] &&
           std::memcmp(element, head_.data(), head_size_) == 0 &&
           std::string_view(element + head_size_, text_.size()) == text_;
  }

  void WriteTo(char* place) const {
    place = CopyBytes(text_, std::copy_n(head_.data(), head_size_, place));
    const size_t count = TrailerSize(size());
    for (size_t i = 0; i < count; ++i) place[i] = TrailerByte(size(), i, count);
  }

 private:
  size_t size() const { return head_size_ + text_.size(); }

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
    if (text.size() < kShortTextLimit) return SetHead(kShortText | text.size(), 0, 0);
    if (text.size() < kMediumTextLimit)
      return SetHead(kMediumText | (text.size() >> 8), 1, text.size());
    SetHead(kLongText, 4, text.size());
  }

  std::array<char, 9> head_{};
  size_t head_size_ = 0;
  std::string_view text_;
};

}  // namespace

Listpack::Listpack(std::string_view bytes) {
  if (bytes.size() == kEmpty.size()) return;
  bytes_ = static_cast<char*>(Allocate(bytes.size()));
  CopyBytes(bytes, bytes_);
}

std::string_view Listpack::bytes() const {
  return empty() ? kEmpty : std::string_view(bytes_, Load<uint32_t>(bytes_));
}

size_t Listpack::size() const {
  size_t count = empty() ? 0 : Load<uint16_t>(bytes_ + kCountOffset);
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
  return Item{bytes_ + position, ShapeAt(bytes_ + position)}.element();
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
  CopyBytes(elements, Resize(end(), 0, elements.size(), static_cast<ptrdiff_t>(other.size())));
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
    CopyBytes(kEmpty, bytes_);
  } else if (total > old_total) {
    bytes_ = static_cast<char*>(Reallocate(bytes_, total));
  }
  if (total != old_total) {
    std::memmove(bytes_ + position + new_size, bytes_ + position + old_size,
                 old_total - position - old_size);
  }
  if (total < old_total) bytes_ = static_cast<char*>(Reallocate(bytes_, total));

  StoreLittleEndian(bytes_, kCountOffset, total);
  if (const size_t count = Load<uint16_t>(bytes_ + kCountOffset); count != kUnknownCount) {
    StoreLittleEndian(bytes_ + kCountOffset, 2, std::min(count + count_change, kUnknownCount));
  }
  return bytes_ + position;
}

}  // namespace shoal
