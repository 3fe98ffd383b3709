// Writes replies. A handler states what a reply means (a map, a null) and the writer picks the
// RESP2 or RESP3 form. Text can never break out of its line, whoever wrote it.
#pragma once

#include <charconv>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/numbers.h"
#include "common/base/result.h"
#include "common/resp/output_buffer.h"

namespace shoal::resp {

enum class Protocol : uint8_t { kResp2 = 2, kResp3 = 3 };

class ReplyWriter {
 public:
  ReplyWriter(OutputBuffer& output, Protocol protocol) : output_(output), protocol_(protocol) {}

  // A writer to the same place, which has written no error yet.
  ReplyWriter Sibling(Protocol protocol) { return {output_, protocol}; }

  void set_protocol(Protocol protocol) { protocol_ = protocol; }
  Protocol protocol() const { return protocol_; }
  bool resp3() const { return protocol_ == Protocol::kResp3; }

  void Ok() { output_.Append("+OK\r\n"); }
  void Simple(std::string_view text) { Line('+', text); }
  void Integer(int64_t value) { Header(':', value); }
  void Count(size_t value) { Integer(static_cast<int64_t>(value)); }
  void Boolean(bool value) { Integer(value ? 1 : 0); }
  // Unlike Boolean, in RESP3's own type.
  void Truth(bool value) { resp3() ? Line('#', value ? "t" : "f") : Boolean(value); }
  void BigNumber(std::string_view digits) { resp3() ? Line('(', digits) : Bulk(digits); }
  void Double(double value);
  // A number that the caller has spelt.
  void Double(std::string_view text) { resp3() ? Line(',', text) : Bulk(text); }
  void NullArray() { output_.Append(resp3() ? "_\r\n" : "*-1\r\n"); }
  void Null() { output_.Append(resp3() ? "_\r\n" : "$-1\r\n"); }

  void Bulk(std::string_view bytes) {
    Header('$', bytes.size());
    output_.Append(bytes);
    output_.Append("\r\n");
  }

  // Text for people, which RESP3 clients print without quoting.
  // The format has three letters.
  void Verbatim(std::string_view text, std::string_view format = "txt");

  // Each is followed by that many elements, or pairs for a map.
  void Array(size_t elements) { Header('*', elements); }
  void Set(size_t elements) { Header(resp3() ? '~' : '*', elements); }
  void Map(size_t pairs) { resp3() ? Header('%', pairs) : Array(pairs * 2); }

  void Push(size_t elements) { Header(resp3() ? '>' : '*', elements); }

  // A list of pairs, which RESP3 nests and RESP2 does not. Pair comes before each.
  void Pairs(size_t pairs) { Array(resp3() ? pairs : pairs * 2); }
  void Pair() {
    if (resp3()) Array(2);
  }

  // Bytes that are RESP already.
  void Raw(std::string_view bytes) { output_.Append(bytes); }

  // A whole array.
  void Bulks(std::span<const std::string_view> elements);
  void Bulks(const std::vector<std::string>& elements);

  // A pair of a map.
  void Field(std::string_view name, std::string_view value);
  void Field(std::string_view name, int64_t value);

  // The text starts with its code, as in "ERR syntax error".
  void Error(std::string_view text);
  void Error(const shoal::Error& error) { Error(error.message); }

  // Whether what is written can no longer reach anyone.
  bool is_in_vain() const { return output_.overflowed(); }

  // The code of the last error written; empty if there was none.
  const std::string& error_code() const { return error_code_; }

 private:
  template <typename Number>
  void Header(char type, Number number) {
    char* end = output_.Reserve(kLongestInteger + 3);
    *end++ = type;
    end = std::to_chars(end, end + kLongestInteger, number).ptr;
    *end++ = '\r';
    *end++ = '\n';
    output_.Commit(end);
  }

  void Line(char type, std::string_view text);

  OutputBuffer& output_;
  Protocol protocol_;
  std::string error_code_;
};

}  // namespace shoal::resp
