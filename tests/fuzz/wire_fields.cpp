#include "tests/fuzz/wire_fields.h"

#include <algorithm>

namespace shoal::fuzz {
namespace {

std::optional<uint64_t> TakeVarint(std::string_view& input) {
  uint64_t value = 0;
  for (int shift = 0; shift < 64 && !input.empty(); shift += 7) {
    const auto byte = static_cast<uint8_t>(input.front());
    input.remove_prefix(1);
    value |= uint64_t{byte & 0x7FU} << shift;
    if (byte < 0x80) return value;
  }
  return std::nullopt;
}

void AppendVarint(std::string& bytes, uint64_t value) {
  for (; value >= 0x80; value >>= 7) bytes += static_cast<char>(value | 0x80);
  bytes += static_cast<char>(value);
}

bool IsMessage(std::string_view bytes) {
  TakeFields(bytes);
  return bytes.empty();
}

uint64_t AnyNumber(uint64_t old, Random& random) {
  if (random.OneIn(2)) return random.OneIn(2) ? random.Below(7) : old + random.Below(3) - 1;
  const int bits = Pick(std::array{14, 16, 31, 32, 61, 62, 62, 63}, random);
  return random.OneIn(8) ? UINT64_MAX : (uint64_t{1} << bits) - random.Below(2);
}

// By choice one of the same size, as an id is for another.
std::string AnyText(const std::string& old, const Texts& texts, Random& random) {
  for (int tries = 0; tries < 8; ++tries) {
    if (const std::string& text = Pick(texts, random); text.size() == old.size()) return text;
  }
  return Pick(texts, random);
}

}  // namespace

std::vector<WireField> TakeFields(std::string_view& input) {
  using enum WireField::Type;
  std::vector<WireField> fields;
  for (std::string_view rest = input; !rest.empty(); input = rest) {
    const uint64_t tag = TakeVarint(rest).value_or(0);
    WireField field{tag >> 3, static_cast<WireField::Type>(tag & 7)};
    const std::optional<uint64_t> value = field.type == kFixed64 ? 8 : TakeVarint(rest);
    if (field.number == 0 || field.type > kBytes || !value) break;
    if (field.type == kVarint) {
      field.value = *value;
    } else {
      if (*value > rest.size()) break;
      field.bytes = rest.substr(0, *value);
      rest.remove_prefix(*value);
    }
    fields.push_back(std::move(field));
  }
  return fields;
}

std::string EncodeFields(const std::vector<WireField>& fields) {
  using enum WireField::Type;
  std::string bytes;
  for (const WireField& field : fields) {
    AppendVarint(bytes, (field.number << 3) | static_cast<uint64_t>(field.type));
    if (field.type != kFixed64)
      AppendVarint(bytes, field.type == kVarint ? field.value : field.bytes.size());
    bytes += field.bytes;
  }
  return bytes;
}

std::string MutateFields(std::string_view message, const Texts& texts, Random& random) {
  using enum WireField::Type;
  std::vector<WireField> fields = TakeFields(message);
  const auto any_place = [&] {
    return fields.begin() + static_cast<ptrdiff_t>(random.Below(fields.size() + 1));
  };
  const auto place = any_place();
  if (place == fields.end()) {
    const uint64_t number = 1 + random.Below(11);
    fields.insert(any_place(), random.OneIn(2) ? WireField{number, kVarint, AnyNumber(0, random)}
                                               : WireField{number, kBytes, 0, Pick(texts, random)});
  } else if (random.OneIn(10)) {
    fields.erase(place);
  } else if (random.OneIn(10)) {
    fields.insert(any_place(), WireField(*place));
  } else if (place->type == kVarint) {
    place->value = AnyNumber(place->value, random);
  } else if (place->type == kFixed64) {
    place->bytes.front() = static_cast<char>(random.Below(4));
  } else {
    place->bytes = IsMessage(place->bytes) && !random.OneIn(10)
                       ? MutateFields(place->bytes, texts, random)
                       : AnyText(place->bytes, texts, random);
  }
  return EncodeFields(fields);
}

}  // namespace shoal::fuzz
