// A key with its expiry, its access time and its value, in one allocation:
//
//   +------------+--------------+--------------+-----+-------+
//   | header (8) | deadline (8) | key size (8) | key | value |
//   +------------+--------------+--------------+-----+-------+
//
// The deadline is there only if the key expires, and the key size only if the header's 12 bits
// cannot hold it. The value is an integer, the bytes of a short string, a pointer to a long one, or
// a collection's own object, aligned, which for most is one pointer too. A 16-byte key with a
// 32-byte value and an expiry is one cache line.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <new>
#include <string_view>

#include "common/base/byte_buffer.h"
#include "common/base/check.h"
#include "common/base/pinned.h"
#include "node/containers/block_walk.h"
#include "node/keyspace/key.h"
#include "node/keyspace/usage.h"
#include "node/values/string_value.h"
#include "node/values/value_type.h"

namespace shoal {

class Entry : Pinned {
 public:
  struct Deleter {
    void operator()(Entry* entry) const;
  };
  using Owned = std::unique_ptr<Entry, Deleter>;

  // Longer strings get an allocation of their own, so that reshaping an entry stays cheap.
  static constexpr size_t kLongestInlineString = 2048;

  static Owned OfString(std::string_view key, const StringValue& value, Deadline deadline);

  template <typename Collection>
  static Owned Of(std::string_view key, Collection collection, Deadline deadline) {
    static_assert(alignof(Collection) == alignof(void*));
    Owned entry = WithRoomFor(key, deadline, sizeof(Collection), alignof(Collection));
    entry->type_ = Collection::kType;
    entry->storage_ = Storage::kCollection;
    new (entry->At(entry->CollectionOffset())) Collection(std::move(collection));
    return entry;
  }

  // Takes over the access time and the walk's mark.
  void InheritHistory(const Entry& other) {
    set_usage(other.usage());
    walk_mark_ = other.walk_mark_;
  }

  // Both results inherit the history. After a move the entry may only be destroyed.
  Owned MoveTo(std::string_view key, Deadline deadline);
  Owned CopyTo(std::string_view key) const;

  std::string_view key() const {
    return key_size_ == kLongKey ? std::string_view(At(KeyOffset()), Load<size_t>(SizeOffset()))
                                 : std::string_view(At(SizeOffset()), key_size_);
  }

  Deadline deadline() const {
    return has_deadline_ ? Deadline(Load<WallTime>(sizeof(Entry))) : std::nullopt;
  }
  bool ExpiredAt(WallTime now) const {
    return has_deadline_ && Load<WallTime>(sizeof(Entry)) < now;
  }
  // Only for an entry that has one.
  void MoveDeadline(WallTime deadline);

  ValueType type() const { return type_; }
  std::string_view type_name() const;
  std::string_view encoding_name() const;

  template <typename Collection>
  Collection& As() {
    SHOAL_CHECK(type_ == Collection::kType);
    return *std::launder(reinterpret_cast<Collection*>(At(CollectionOffset())));
  }
  template <typename Collection>
  const Collection& As() const {
    return const_cast<Entry*>(this)->As<Collection>();
  }

  // The earliest deadline of a hash's fields.
  Deadline field_deadline() const {
    return type_ == ValueType::kHash ? EarliestFieldDeadline() : std::nullopt;
  }

  bool HasExpiredFields(WallTime now) const { return field_deadline().value_or(now) < now; }

  StringValue string() const;
  // Overwrites the value if the new one needs the same memory as the old.
  bool TryAssign(const StringValue& value);
  // Null unless the string has an allocation of its own.
  ByteBuffer* editable_string();

  Usage usage() const { return {usage_bits_, usage_has_count_}; }
  void set_usage(Usage usage) {
    usage_bits_ = usage.bits;
    usage_has_count_ = usage.has_count;
  }

  // Its own block, and then those of its value.
  size_t block_size() const;
  Owned Moved() { return MoveTo(key(), deadline()); }
  bool WalkBlocks(BlockPosition& position, BlockVisitor visit);

  // Lets a snapshot's walk tell the entries that it has saved from those that it has not.
  bool walk_mark() const { return walk_mark_; }
  void set_walk_mark(bool mark) { walk_mark_ = mark; }

 private:
  enum class Storage : uint8_t { kInteger, kInline, kBuffer, kCollection };

  static constexpr uint16_t kLargestSize = (1 << 12) - 1;
  static constexpr uint16_t kLongKey = kLargestSize;
  static_assert(kLongestInlineString <= kLargestSize);

  Entry() = default;
  ~Entry() = default;

  static Owned WithRoomFor(std::string_view key, Deadline deadline, size_t value_size,
                           size_t alignment = 1);
  static Storage StorageFor(const StringValue& value);
  static size_t StoredSize(const StringValue& value);

  size_t SizeOffset() const { return sizeof(Entry) + (has_deadline_ ? sizeof(WallTime) : 0); }
  size_t KeyOffset() const { return SizeOffset() + (key_size_ == kLongKey ? sizeof(size_t) : 0); }
  size_t ValueOffset() const { return KeyOffset() + key().size(); }
  size_t CollectionOffset() const { return RoundUp(ValueOffset(), alignof(void*)); }
  static constexpr size_t RoundUp(size_t size, size_t step) {
    return (size + step - 1) / step * step;
  }
  Deadline EarliestFieldDeadline() const;
  void WriteString(const StringValue& value);

  const char* At(size_t offset) const { return reinterpret_cast<const char*>(this) + offset; }
  char* At(size_t offset) { return reinterpret_cast<char*>(this) + offset; }

  template <typename T>
  T Load(size_t offset) const {
    T value;
    std::memcpy(static_cast<void*>(&value), At(offset), sizeof(T));
    return value;
  }
  template <typename T>
  void Store(size_t offset, T value) {
    std::memcpy(At(offset), static_cast<const void*>(&value), sizeof(T));
  }

  uint32_t usage_bits_ = 0;
  uint16_t key_size_ : 12 = 0;
  ValueType type_ : 3 = ValueType::kString;
  bool has_deadline_ : 1 = false;
  uint16_t value_size_ : 12 = 0;
  Storage storage_ : 2 = Storage::kInteger;
  bool walk_mark_ : 1 = false;
  bool usage_has_count_ : 1 = false;
};

static_assert(sizeof(Entry) == 8);

}  // namespace shoal
