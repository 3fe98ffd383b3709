#include "node/rdb/payload.h"

#include <algorithm>

#include "node/rdb/checksum.h"
#include "node/rdb/encoder.h"

namespace shoal::rdb {
namespace {

constexpr size_t kFooterSize = sizeof(uint16_t) + sizeof(uint64_t);

}  // namespace

void SealPayload(ByteBuffer& payload, Version version) {
  Encoder out(payload);
  out.Fixed(static_cast<uint16_t>(version));
  out.Fixed(Checksum(0, payload.view()));
}

Payload::Payload(std::string_view bytes)
    : body_(bytes.substr(0, bytes.size() - std::min(bytes.size(), kFooterSize))), in_(body_) {
  Decoder footer(bytes.substr(body_.size()));
  const int version = footer.Fixed<uint16_t>();
  const auto stored = footer.Fixed<uint64_t>();
  if (footer.ok() && (version <= kNewestRedisVersion || version == kValkeyVersion) &&
      stored == Checksum(0, bytes.substr(0, bytes.size() - sizeof stored))) {
    version_ = version;
  }
}

Result<Value> Payload::Read(const EncodingLimits& limits) {
  SHOAL_CHECK(version_.has_value());
  const auto type = in_.Fixed<Type>();
  Value value = ReadValue(in_, type, *version_, limits);
  if (in_.offset() != body_.size()) in_.Reject("there is more after the value");
  if (in_.ok() && IsEmpty(value)) in_.Reject("the collection is empty");
  if (!in_.ok()) return in_.error();
  return value;
}

Result<std::vector<std::string>> Payload::ReadLibraries() {
  SHOAL_CHECK(version_.has_value());
  std::vector<std::string> libraries;
  while (in_.ok() && in_.offset() < body_.size()) {
    if (Opcode{in_.Byte()} != Opcode::kLibrary) return Error("given type is not a function");
    libraries.emplace_back(in_.String());
  }
  if (!in_.ok()) return in_.error();
  return libraries;
}

}  // namespace shoal::rdb
