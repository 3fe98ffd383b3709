#include "node/rdb/old_packs.h"

#include "node/rdb/decoder.h"

namespace shoal::rdb {
namespace {

constexpr uint8_t kEnd = 0xff;
// In the place of a one-byte size, it says that four bytes follow.
constexpr uint8_t kWideSize = 0xfe;

// A ziplist's tags. Those of texts are as the format's own lengths.
constexpr uint8_t kMediumText = 0x40;
constexpr uint8_t kLongText = 0x80;
constexpr uint8_t kInteger16 = 0xc0;
constexpr uint8_t kInteger32 = 0xd0;
constexpr uint8_t kInteger64 = 0xe0;
constexpr uint8_t kInteger24 = 0xf0;
constexpr uint8_t kZero = 0xf1;  // And so on, up to twelve.
constexpr uint8_t kInteger8 = 0xfe;

uint64_t SizeFrom(Decoder& in, uint8_t first) {
  if (first == kEnd) in.Reject("a size is missing");
  return first == kWideSize ? in.Fixed<uint32_t>() : first;
}

int64_t ReadInteger(Decoder& in, uint8_t tag) {
  if (tag >= kZero && tag < kInteger8) return tag - kZero;
  switch (tag) {
    case kInteger8:
      return in.Fixed<int8_t>();
    case kInteger16:
      return in.Fixed<int16_t>();
    case kInteger24: {
      const int64_t low = in.Byte();
      return (int64_t{in.Fixed<int16_t>()} * 256) + low;
    }
    case kInteger32:
      return in.Fixed<int32_t>();
    case kInteger64:
      return in.Fixed<int64_t>();
    default:
      in.Reject("an element has the tag {:#04x}", tag);
      return 0;
  }
}

void CopyElement(Decoder& in, Listpack& pack) {
  const uint8_t tag = in.Byte();
  if (tag < kMediumText) return pack.Append(in.Bytes(tag));
  if (tag < kLongText) return pack.Append(in.Bytes(((tag & 0x3fU) << 8) | in.Byte()));
  if (tag == kLongText) return pack.Append(in.Bytes(__builtin_bswap32(in.Fixed<uint32_t>())));
  pack.AppendInteger(ReadInteger(in, tag));
}

}  // namespace

Result<Listpack> ParseZiplist(std::string_view bytes) {
  Decoder in(bytes);
  if (bytes.size() >= Listpack::kByteLimit) in.Reject("it has 1 GB or more");
  const auto declared_size = in.Fixed<uint32_t>();
  const auto declared_last = in.Fixed<uint32_t>();
  const auto declared_count = in.Fixed<uint16_t>();

  Listpack pack;
  uint64_t last = in.offset();
  for (uint8_t first = in.Byte(); in.ok() && first != kEnd; first = in.Byte()) {
    const uint64_t start = in.offset() - 1;
    if (SizeFrom(in, first) != start - last) in.Reject("an element has two different sizes");
    last = start;
    CopyElement(in, pack);
  }
  if (in.offset() != bytes.size() || declared_size != bytes.size() || declared_last != last ||
      (declared_count != UINT16_MAX && declared_count != pack.size())) {
    in.Reject("its header does not match its elements");
  }
  if (!in.ok()) return Fail("in a ziplist, {}", in.cause());
  return pack;
}

Result<Listpack> ParseZipmap(std::string_view bytes) {
  Decoder in(bytes);
  if (bytes.size() >= Listpack::kByteLimit) in.Reject("it has 1 GB or more");
  const size_t declared_count = in.Byte();

  Listpack pack;
  for (uint8_t first = in.Byte(); in.ok() && first != kEnd; first = in.Byte()) {
    pack.Append(in.Bytes(SizeFrom(in, first)));
    const uint64_t size = SizeFrom(in, in.Byte());
    const uint8_t slack = in.Byte();
    pack.Append(in.Bytes(size));
    in.Bytes(slack);
  }
  if (in.offset() != bytes.size() ||
      (declared_count < kWideSize && declared_count * 2 != pack.size())) {
    in.Reject("its header does not match its elements");
  }
  if (!in.ok()) return Fail("in a zipmap, {}", in.cause());
  return pack;
}

}  // namespace shoal::rdb
