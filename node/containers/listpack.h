// A sequence of short strings in one allocation, in the byte format that Redis's files use:
//
//   +-----------+-----------+---------+-----+---------+------+
//   | bytes (4) | count (2) | element | ... | element | 0xff |
//   +-----------+-----------+---------+-----+---------+------+
//
// An element is a tag, its text or integer, and then its own size written backward, so the sequence
// can be walked either way. Every operation but a step is linear: it is for small collections, and
// for the nodes of large ones. It is one pointer wide, and allocates nothing while empty.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>
#include <utility>

#include "common/base/function_ref.h"
#include "common/base/memory.h"
#include "common/base/numbers.h"
#include "common/base/result.h"
#include "node/containers/block_walk.h"
#include "node/containers/direction.h"

namespace shoal {

// Returns whether to go on.
using ElementVisitor = FunctionRef<bool(std::string_view)>;

class Listpack {
 public:
  // The offset of an element, or of the end. Those after a change are no longer valid.
  using Position = size_t;

  // Callers keep a listpack below this, which leaves room to spare in its 32-bit size.
  static constexpr size_t kByteLimit = size_t{1} << 30;
  // One that holds a single huge element may be larger, but not than this.
  static constexpr size_t kLargestParsed = kByteLimit / 2 * 7;

  // The text lasts as long as this object does, and until the listpack changes.
  class Element {
   public:
    explicit Element(std::string_view text) : text_(text) {}
    explicit Element(int64_t integer) : integer_(integer) {}

    std::optional<int64_t> integer() const { return integer_; }
    std::string_view text() const { return integer_ ? digits_.emplace(*integer_).view() : text_; }

   private:
    std::string_view text_;
    std::optional<int64_t> integer_;
    mutable std::optional<IntegerText> digits_;
  };

  Listpack() = default;
  Listpack(const Listpack& other) : Listpack(other.bytes()) {}
  Listpack(Listpack&& other) noexcept : bytes_(std::exchange(other.bytes_, nullptr)) {}
  Listpack& operator=(Listpack other) noexcept {
    std::swap(bytes_, other.bytes_);
    return *this;
  }
  ~Listpack() { Free(bytes_); }

  // From what bytes() gave. They are not checked.
  explicit Listpack(std::string_view bytes);
  // From bytes that are not trusted. Elements that are spelled unusually are encoded anew.
  static Result<Listpack> Parse(std::string_view bytes);
  std::string_view bytes() const;

  size_t size() const;
  bool empty() const { return bytes_ == nullptr; }
  size_t byte_size() const { return bytes().size(); }
  // What adding the text would add to that, at most.
  static size_t CostOf(std::string_view text);

  static Position begin() { return kHeaderSize; }
  Position end() const { return byte_size() - 1; }
  Position Next(Position position, size_t steps = 1) const;
  Position Previous(Position position, size_t steps = 1) const;
  // Of an index up to size(), from whichever end is nearer.
  Position Seek(size_t index) const;

  Element At(Position position) const;
  // Of an element that is known to be an integer.
  int64_t IntegerAt(Position position) const;

  // Looks at every `stride`th element from the first. Gives end() if none is equal.
  Position Find(std::string_view text, size_t stride = 1) const;

  // Visits `count` elements from the index on. Tells whether the visitor let it finish.
  bool Visit(size_t index, size_t count, Direction direction, ElementVisitor visit) const;

  // The text must not be a view into this listpack.
  void Insert(Position position, std::string_view text) { Splice(position, 0, text); }
  void Append(std::string_view text) { Insert(end(), text); }
  void AppendInteger(int64_t integer) { Append(IntegerText(integer).view()); }
  void Replace(Position position, std::string_view text) { Splice(position, 1, text); }
  void Erase(Position position, size_t count = 1) { Splice(position, count, std::nullopt); }

  // Erases at most `limit` elements that equal the text, and counts them.
  size_t EraseEqual(std::string_view text, size_t limit, Direction direction);

  // Moves the elements from an index on into a listpack of their own, or takes another's.
  Listpack SplitOff(size_t index);
  void Append(const Listpack& other);

  void WalkBlocks(BlockVisitor visit) { WalkBytes(bytes_, byte_size(), visit); }

 private:
  static constexpr size_t kHeaderSize = 6;

  void Splice(Position position, size_t erased, std::optional<std::string_view> text);
  // Makes a stretch of bytes another size, and returns where it now is.
  char* Resize(Position position, size_t old_size, size_t new_size, ptrdiff_t count_change);

  char* bytes_ = nullptr;
};

}  // namespace shoal
