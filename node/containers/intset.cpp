#include "node/containers/intset.h"

#include <bit>
#include <cstring>

namespace shoal {
namespace {

static_assert(std::endian::native == std::endian::little, "the bytes go to files as they are");

size_t WidthOf(int64_t value) {
  if (std::in_range<int16_t>(value)) return sizeof(int16_t);
  return std::in_range<int32_t>(value) ? sizeof(int32_t) : sizeof(int64_t);
}

template <typename Integer>
int64_t LoadAs(const char* place) {
  Integer value = 0;
  std::memcpy(&value, place, sizeof value);
  return value;
}

template <typename Integer>
void StoreAs(char* place, int64_t value) {
  const auto narrow = static_cast<Integer>(value);
  std::memcpy(place, &narrow, sizeof narrow);
}

}  // namespace

Intset::Intset(const Intset& other) {
  if (other.size() == 0) return;
  Resize(other.header_->width, other.size());
  std::memcpy(PlaceOf(0), other.PlaceOf(0), size() * header_->width);
}

Result<Intset> Intset::Parse(std::string_view bytes) {
  Header header{};
  if (bytes.size() < sizeof header) return Error("an intset has no header");
  std::memcpy(&header, bytes.data(), sizeof header);
  bytes.remove_prefix(sizeof header);
  if (header.width != 2 && header.width != 4 && header.width != 8) {
    return Fail("an intset has integers of {} bytes", header.width);
  }
  if (bytes.size() != size_t{header.width} * header.size) {
    return Error("an intset does not end where its header says");
  }

  Intset set;
  if (header.size == 0) return set;
  set.Resize(header.width, header.size);
  std::memcpy(set.PlaceOf(0), bytes.data(), bytes.size());
  for (size_t i = 1; i < header.size; ++i) {
    if (set.At(i - 1) >= set.At(i)) return Error("an intset is out of order");
  }
  return set;
}

std::string_view Intset::bytes() const {
  return {reinterpret_cast<const char*>(header_), PlaceOf(size())};
}

int64_t Intset::At(size_t index) const {
  if (header_->width == sizeof(int16_t)) return LoadAs<int16_t>(PlaceOf(index));
  if (header_->width == sizeof(int32_t)) return LoadAs<int32_t>(PlaceOf(index));
  return LoadAs<int64_t>(PlaceOf(index));
}

bool Intset::Contains(int64_t value) const {
  const size_t index = LowerBound(value);
  return index < size() && At(index) == value;
}

bool Intset::Insert(int64_t value) {
  const size_t index = LowerBound(value);
  const size_t count = size();
  if (index < count && At(index) == value) return false;

  if (count > 0 && WidthOf(value) <= header_->width) {
    Resize(header_->width, count + 1);
    std::memmove(PlaceOf(index + 1), PlaceOf(index), (count - index) * header_->width);
  } else {
    const Intset narrow = std::move(*this);
    Resize(WidthOf(value), count + 1);
    for (size_t i = 0; i < count; ++i) Store(i < index ? i : i + 1, narrow.At(i));
  }
  Store(index, value);
  return true;
}

bool Intset::Erase(int64_t value) {
  const size_t index = LowerBound(value);
  if (index == size() || At(index) != value) return false;
  std::memmove(PlaceOf(index), PlaceOf(index + 1), (size() - index - 1) * header_->width);
  Resize(header_->width, size() - 1);
  if (size() == 0) *this = {};
  return true;
}

size_t Intset::LowerBound(int64_t value) const {
  size_t first = 0;
  for (size_t last = size(); first < last;) {
    const size_t middle = (first + last) / 2;
    At(middle) < value ? first = middle + 1 : last = middle;
  }
  return first;
}

char* Intset::PlaceOf(size_t index) const {
  return reinterpret_cast<char*>(header_ + 1) + (index * header_->width);
}

void Intset::Store(size_t index, int64_t value) {
  if (header_->width == sizeof(int16_t)) return StoreAs<int16_t>(PlaceOf(index), value);
  if (header_->width == sizeof(int32_t)) return StoreAs<int32_t>(PlaceOf(index), value);
  StoreAs<int64_t>(PlaceOf(index), value);
}

void Intset::Resize(size_t width, size_t size) {
  header_ = static_cast<Header*>(Reallocate(header_, sizeof(Header) + (width * size)));
  *header_ = {static_cast<uint32_t>(width), static_cast<uint32_t>(size)};
}

}  // namespace shoal
