#include "node/containers/record.h"

#include <algorithm>
#include <array>
#include <new>

#include "common/base/check.h"
#include "common/base/copy_bytes.h"

namespace shoal {

Record::Owned Record::Make(std::string_view key, std::string_view value,
                           std::optional<int64_t> number) {
  std::array<char, 1 + (3 * sizeof(int64_t))> prefix{};
  size_t used = 0;
  const auto put = [&](auto word) {
    std::memcpy(&prefix[used], &word, sizeof word);
    used += sizeof word;
  };
  auto form = static_cast<uint8_t>(std::min<size_t>(key.size(), kLongKey));
  if (form == kLongKey) put(key.size());
  if (!value.empty()) {
    form |= kHasValue;
    put(static_cast<uint8_t>(std::min<size_t>(value.size(), kLongValue)));
    if (value.size() >= kLongValue) put(value.size());
  }
  if (number) {
    form |= kHasNumber;
    put(*number);
  }

  char* bytes = static_cast<char*>(Allocate(1 + used + key.size() + value.size()));
  Owned record(new (bytes) Record);
  record->form_ = form;
  CopyBytes(value, CopyBytes(key, std::copy_n(prefix.data(), used, bytes + 1)));
  return record;
}

std::optional<int64_t> Record::number() const {
  if ((form_ & kHasNumber) == 0) return std::nullopt;
  int64_t number = 0;
  std::memcpy(&number, ReadLayout().key - sizeof number, sizeof number);
  return number;
}

void Record::set_number(int64_t number) {
  SHOAL_CHECK((form_ & kHasNumber) != 0);
  std::memcpy(Writable(ReadLayout().key) - sizeof number, &number, sizeof number);
}

bool Record::TryAssign(std::string_view value) {
  const Layout layout = ReadLayout();
  if (value.size() != layout.value_size) return false;
  CopyBytes(value, Writable(layout.key) + layout.key_size);
  return true;
}

}  // namespace shoal
