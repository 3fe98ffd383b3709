// Reads a command's arguments from left to right, as the types that the handler asks for. It keeps
// the first thing that is wrong and gives harmless values from then on, so a handler reads all that
// it needs and checks once, before it changes anything.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <tuple>

#include "common/base/text.h"
#include "common/resp/request_parser.h"
#include "node/keyspace/database.h"

namespace shoal {

using Bytes = std::string_view;

class ArgumentCursor {
 public:
  // `located` is a key among the arguments that dispatch has already hashed, if any.
  ArgumentCursor(resp::Arguments all, size_t first, const Database& database, const Key& located)
      : all_(all), next_(first), database_(database), located_(located) {}

  // The whole request, from the command's name on.
  resp::Arguments all() const { return all_; }
  size_t remaining() const { return all_.size() - next_; }
  // Whether there is more to read and still a reason to read it.
  bool More() const { return remaining() > 0 && !error_; }

  // Takes Bytes, Key, int64_t, int32_t, double or long double; several types give a tuple.
  template <typename First, typename... Others>
  auto Take() {
    if constexpr (sizeof...(Others) == 0) {
      First value{};
      Read(value);
      return value;
    } else {
      return std::tuple<First, Others...>{Take<First>(), Take<Others>()...};
    }
  }

  // For an argument that is taken before others but, as in Redis, judged after them.
  int64_t ToInteger(Bytes text);

  // An integer within the bounds. Anything else is rejected with the error given.
  int64_t TakeBetween(int64_t least, int64_t most, std::string_view error);

  int64_t TakeAtLeast(int64_t least, std::string_view error) {
    return TakeBetween(least, INT64_MAX, error);
  }
  // With one error for what is no integer, and another for one that is too small.
  int64_t TakeAtLeast(int64_t least, std::string_view not_integer, std::string_view too_small);
  // Any but the lowest, which has no positive counterpart.
  int64_t TakeNegatable();
  // The same for any integer, and for any double.
  int64_t TakeInteger(std::string_view error) { return TakeAtLeast(INT64_MIN, error); }
  double TakeDouble(std::string_view error);

  // Takes the next argument only if it is this word, in any letter case.
  bool TakeIf(std::string_view word) {
    if (!More() || !EqualsIgnoringCase(all_[next_], word)) return false;
    ++next_;
    return true;
  }

  // The same, and only if at least one argument follows the word.
  bool TakeIfWithValue(std::string_view word) { return remaining() >= 2 && TakeIf(word); }

  // Takes the next argument if it is one of the words, and sets that one's flag.
  bool TakeFlag(std::initializer_list<std::pair<std::string_view, bool&>> flags);

  // The next argument must be one of the two words. Tells whether it is the first.
  bool TakeEither(std::string_view first, std::string_view second);

  // There must be that many.
  resp::Arguments TakeSome(size_t count) {
    return all_.subspan(std::exchange(next_, next_ + count), count);
  }
  Bytes Peek() const { return remaining() > 0 ? all_[next_] : Bytes(); }
  // Of an argument that was taken as bytes.
  Key ToKey(Bytes name) const {
    return name.data() == located_.name.data() ? located_ : database_.Locate(name);
  }

  resp::Arguments TakeRest() { return all_.subspan(std::exchange(next_, all_.size())); }

  void Reject(std::string_view error) {
    if (!error_) error_ = error;
  }
  // Any argument that is left is a syntax error.
  void ExpectEnd();

  const std::optional<std::string>& error() const { return error_; }

 private:
  void Read(Bytes& bytes) {
    if (remaining() == 0) [[unlikely]] {
      return RejectAsSyntax();
    }
    bytes = all_[next_++];
  }
  void Read(Key& key) { key = ToKey(Take<Bytes>()); }
  void Read(int64_t& integer) { integer = ToInteger(Take<Bytes>()); }
  void Read(int32_t& integer);
  void Read(double& number);
  void Read(long double& number);
  void RejectAsSyntax();

  resp::Arguments all_;
  size_t next_;
  const Database& database_;
  const Key& located_;
  std::optional<std::string> error_;
};

}  // namespace shoal
