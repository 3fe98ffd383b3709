#include "node/keyspace/entry.h"

#include <algorithm>
#include <array>

#include "common/base/copy_bytes.h"
#include "common/base/memory.h"
#include "node/keyspace/collections.h"

namespace shoal {
namespace {

// The allocator hands out multiples of 16 anyway. Asking for them makes the slack ours to use.
constexpr size_t kGranule = 16;

}  // namespace

void Entry::Deleter::operator()(Entry* entry) const {
  if (entry->storage_ == Storage::kCollection) {
    VisitCollection(*entry, [](auto& collection) { std::destroy_at(&collection); });
  }
  delete entry->editable_string();
  Free(entry);
}

Entry::Owned Entry::OfString(std::string_view key, const StringValue& value, Deadline deadline) {
  Owned entry = WithRoomFor(key, deadline, StoredSize(value));
  entry->WriteString(value);
  return entry;
}

Entry::Owned Entry::MoveTo(std::string_view key, Deadline deadline) {
  Owned moved;
  if (storage_ == Storage::kCollection) {
    moved =
        VisitCollection(*this, [&](auto& value) { return Of(key, std::move(value), deadline); });
  } else {
    moved = WithRoomFor(key, deadline, value_size_);
    moved->storage_ = storage_;
    moved->value_size_ = value_size_;
    std::memcpy(moved->At(moved->ValueOffset()), At(ValueOffset()), value_size_);
    storage_ = Storage::kInline;  // A buffer is no longer this entry's.
  }
  moved->InheritHistory(*this);
  return moved;
}

Entry::Owned Entry::CopyTo(std::string_view key) const {
  const auto clone = [&](const auto& value) { return Of(key, value.Clone(), deadline()); };
  Owned copy = type_ == ValueType::kString ? OfString(key, string(), deadline())
                                           : VisitCollection(*this, clone);
  copy->InheritHistory(*this);
  return copy;
}

void Entry::MoveDeadline(WallTime deadline) {
  SHOAL_CHECK(has_deadline_);
  Store(sizeof(Entry), deadline);
}

std::string_view Entry::type_name() const {
  // By ValueType.
  constexpr auto kNames =
      std::to_array<std::string_view>({"string", "list", "set", "zset", "hash", "", "stream"});
  return kNames.at(static_cast<size_t>(type_));
}

std::string_view Entry::encoding_name() const {
  if (type_ == ValueType::kString) return string().encoding_name();
  return VisitCollection(*this, [](const auto& value) { return value.encoding_name(); });
}

Deadline Entry::EarliestFieldDeadline() const { return As<Hash>().EarliestDeadline(); }

StringValue Entry::string() const {
  SHOAL_CHECK(type_ == ValueType::kString);
  const size_t offset = ValueOffset();
  if (storage_ == Storage::kInline) return StringValue::OfBytes({At(offset), value_size_});
  if (storage_ == Storage::kInteger) return StringValue(Load<int64_t>(offset));
  return StringValue::OfEditable(Load<ByteBuffer*>(offset)->view());
}

bool Entry::TryAssign(const StringValue& value) {
  if (type_ != ValueType::kString) return false;
  if (ByteBuffer* buffer = editable_string()) {
    const size_t size = value.bytes().size();
    const bool fits_well = size <= buffer->capacity() && size >= buffer->capacity() / 8 * 7;
    if (StorageFor(value) != Storage::kBuffer || !fits_well) return false;
    buffer->Clear();
    buffer->Append(value.bytes());
    return true;
  }
  const size_t offset = ValueOffset();
  if (RoundUp(offset + StoredSize(value), kGranule) != RoundUp(offset + value_size_, kGranule)) {
    return false;
  }
  WriteString(value);
  return true;
}

ByteBuffer* Entry::editable_string() {
  return storage_ == Storage::kBuffer ? Load<ByteBuffer*>(ValueOffset()) : nullptr;
}

size_t Entry::block_size() const {
  if (storage_ != Storage::kCollection) return RoundUp(ValueOffset() + value_size_, kGranule);
  return RoundUp(
      CollectionOffset() + VisitCollection(*this, [](const auto& value) { return sizeof value; }),
      kGranule);
}

bool Entry::WalkBlocks(BlockPosition& position, BlockVisitor visit) {
  if (storage_ == Storage::kCollection)
    return VisitCollection(*this, [&](auto& value) { return value.WalkBlocks(position, visit); });
  const ByteBuffer* buffer = editable_string();
  if (buffer == nullptr) return false;
  // The two can only be moved together, which for a long string is not worth its small object.
  constexpr size_t kLongestMoved = size_t{64} << 10;
  const bool moves_object = visit(buffer, sizeof(ByteBuffer)) && buffer->size() <= kLongestMoved;
  const bool moves_bytes =
      buffer->capacity() > 0 && visit(buffer->view().data(), buffer->capacity());
  if (moves_object || moves_bytes) {
    Store(ValueOffset(), new ByteBuffer(buffer->view()));
    delete buffer;
  }
  return false;
}

Entry::Owned Entry::WithRoomFor(std::string_view key, Deadline deadline, size_t value_size,
                                size_t alignment) {
  const bool is_long = key.size() >= kLongKey;
  const size_t size = sizeof(Entry) + (deadline ? sizeof(WallTime) : 0) +
                      (is_long ? sizeof(size_t) : 0) + key.size();
  Owned entry(new (Allocate(RoundUp(RoundUp(size, alignment) + value_size, kGranule))) Entry);
  entry->has_deadline_ = deadline.has_value();
  entry->key_size_ = std::min<size_t>(key.size(), kLongKey) & kLargestSize;
  if (deadline) entry->MoveDeadline(*deadline);
  if (is_long) entry->Store(entry->SizeOffset(), key.size());
  CopyBytes(key, entry->At(entry->KeyOffset()));
  return entry;
}

Entry::Storage Entry::StorageFor(const StringValue& value) {
  if (value.is_integer()) return Storage::kInteger;
  const bool needs_buffer = value.is_editable() || value.bytes().size() > kLongestInlineString;
  return needs_buffer ? Storage::kBuffer : Storage::kInline;
}

size_t Entry::StoredSize(const StringValue& value) {
  static_assert(sizeof(void*) <= sizeof(int64_t));
  return StorageFor(value) == Storage::kInline ? value.bytes().size() : sizeof(int64_t);
}

void Entry::WriteString(const StringValue& value) {
  const size_t offset = ValueOffset();
  storage_ = StorageFor(value);
  value_size_ = StoredSize(value) & kLargestSize;
  if (storage_ == Storage::kInline) {
    CopyBytes(value.bytes(), At(offset));
  } else if (storage_ == Storage::kInteger) {
    Store(offset, value.integer());
  } else {
    Store(offset, new ByteBuffer(value.bytes()));
  }
}

}  // namespace shoal
