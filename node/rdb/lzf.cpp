#include "node/rdb/lzf.h"

#include <cstdint>
#include <cstring>

namespace shoal::rdb {
namespace {

constexpr ptrdiff_t kLongestLiteral = 32;
constexpr ptrdiff_t kLongRepeat = 7;
constexpr ptrdiff_t kWord = 8;

// Where there is room, each of these copies more than it must: a fixed size takes no branches, and
// what comes next overwrites the excess.

void CopyLiteral(char* to, const char* from, ptrdiff_t length, bool has_room) {
  has_room ? std::memcpy(to, from, kLongestLiteral) : std::memcpy(to, from, length);
}

void Repeat(char* to, ptrdiff_t distance, ptrdiff_t length, ptrdiff_t room) {
  const char* from = to - distance;
  if (distance >= kWord && room >= length + (2 * kWord)) {
    std::memcpy(to, from, kWord);
    std::memcpy(to + kWord, from + kWord, kWord);
    for (ptrdiff_t done = 2 * kWord; done < length; done += kWord) {
      std::memcpy(to + done, from + done, kWord);
    }
  } else {
    for (ptrdiff_t done = 0; done < length; ++done) to[done] = from[done];
  }
}

}  // namespace

bool DecompressLzf(std::string_view compressed, std::span<char> plain) {
  const char* in = compressed.data();
  const char* const in_end = in + compressed.size();
  char* out = plain.data();
  const char* const out_end = out + plain.size();
  const auto take = [&in]() -> ptrdiff_t { return static_cast<uint8_t>(*in++); };

  while (in != in_end) {
    const ptrdiff_t control = take();
    const ptrdiff_t left = in_end - in;
    const ptrdiff_t room = out_end - out;
    if (control < kLongestLiteral) {
      const ptrdiff_t length = control + 1;
      if (length > left || length > room) return false;
      CopyLiteral(out, in, length, left >= kLongestLiteral && room >= kLongestLiteral);
      in += length;
      out += length;
      continue;
    }
    const bool is_long = control >> 5 == kLongRepeat;
    if (left < (is_long ? 2 : 1)) return false;
    const ptrdiff_t length = (control >> 5) + (is_long ? take() : 0) + 2;
    const ptrdiff_t distance = ((control & 0x1f) << 8) + take() + 1;
    if (length > room || distance > out - plain.data()) return false;
    Repeat(out, distance, length, room);
    out += length;
  }
  return out == out_end;
}

}  // namespace shoal::rdb
