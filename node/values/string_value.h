// A string as it is stored and read: an integer, if the text is exactly how one prints, and
// otherwise bytes that belong to someone else.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "common/base/numbers.h"
#include "common/base/result.h"

namespace shoal {

class StringValue {
 public:
  explicit StringValue(int64_t integer) : integer_(integer), form_(Form::kInteger) {}

  // Picks the encoding.
  static StringValue Of(std::string_view text) {
    const auto integer = ParseInteger(text);
    return integer ? StringValue(*integer) : OfBytes(text);
  }
  // Bytes, even if they spell an integer.
  static StringValue OfBytes(std::string_view bytes) { return {bytes, Form::kBytes}; }
  // Bytes that are edited in place, however short.
  static StringValue OfEditable(std::string_view bytes) { return {bytes, Form::kEditable}; }

  // "int", "embstr" or "raw", by Redis's rules.
  std::string_view encoding_name() const;
  bool is_integer() const { return form_ == Form::kInteger; }
  bool is_editable() const { return form_ == Form::kEditable; }

  // The one that the encoding calls for. StringText gives the text of either.
  int64_t integer() const { return integer_; }
  std::string_view bytes() const { return bytes_; }

  size_t size() const { return is_integer() ? IntegerText(integer_).view().size() : bytes_.size(); }

  Result<int64_t> Plus(int64_t increment) const;
  Result<long double> PlusFloat(long double increment) const;

 private:
  enum class Form : uint8_t { kInteger, kBytes, kEditable };

  StringValue(std::string_view bytes, Form form) : bytes_(bytes), form_(form) {}

  std::string_view bytes_;
  int64_t integer_ = 0;
  Form form_;
};

// The text of a string in any encoding. The view lasts as long as this object and the value do.
class StringText {
 public:
  explicit StringText(const StringValue& value) : bytes_(value.bytes()) {
    if (value.is_integer()) digits_.emplace(value.integer());
  }

  std::string_view view() const { return digits_ ? digits_->view() : bytes_; }

 private:
  std::string_view bytes_;
  std::optional<IntegerText> digits_;
};

}  // namespace shoal
