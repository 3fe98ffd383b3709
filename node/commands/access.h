// How handlers reach the values of keys. A key that does not exist is an empty collection, and one
// of another type rejects the call through its cursor, so one check covers arguments and types.
// A hash that is read may have expired fields. One that is edited has none that an argument names.
#pragma once

#include <type_traits>
#include <utility>

#include "node/engine/call.h"
#include "node/values/errors.h"

namespace shoal {

// A key that does not exist is of no wrong type.
inline bool HoldsOtherThan(ValueType type, const Entry* entry) {
  return entry != nullptr && entry->type() != type;
}

// Replies WRONGTYPE at once if it is so.
[[nodiscard]] inline bool RejectOtherThan(ValueType type, const Entry* entry, Call& call) {
  if (!HoldsOtherThan(type, entry)) return false;
  call.reply.Error(errors::kWrongType);
  return true;
}

inline StringValue StringOrEmpty(const Entry* entry) {
  return entry != nullptr ? entry->string() : StringValue::OfBytes("");
}

// Null if the key does not exist, or the call is rejected.
inline const Entry* FindEntry(Call& call, const Key& key, ValueType type) {
  const Entry* entry = call.args.error() ? nullptr : call.db.Read(key);
  if (!HoldsOtherThan(type, entry)) return entry;
  call.args.Reject(errors::kWrongType);
  return nullptr;
}

template <typename Collection>
const Collection* Find(Call& call, const Key& key) {
  const Entry* entry = FindEntry(call, key, Collection::kType);
  return entry != nullptr ? &entry->As<Collection>() : nullptr;
}

template <typename Collection>
const Collection& Read(Call& call, const Key& key) {
  static const Collection empty;
  const auto* found = Find<Collection>(call, key);
  return found != nullptr ? *found : empty;
}

// A collection that is open for writing. Its key comes into being with the first change, and goes
// when a change leaves it empty; a stream stays.
template <typename Collection>
class Editor : Pinned {
 public:
  Editor(Call& call, const Key& key) : name_(key.name), editor_(call.db.Open(key)) {
    if (HoldsOtherThan(Collection::kType, editor_.entry())) {
      call.args.Reject(errors::kWrongType);
    } else if (editor_.exists()) {
      value_ = &editor_.Edit<Collection>();
      if (editor_.entry()->HasExpiredFields(call.expiry_time()))
        call.db.ExpireFieldsAmong(editor_, call.args.all());
    }
  }

  bool exists() const { return value_ != &fresh_; }
  Collection& operator*() { return *value_; }
  Collection* operator->() { return value_; }

  // The collection may move.
  void Changed(const Event& event) {
    if (!exists()) {
      SHOAL_CHECK(!editor_.exists());
      editor_.Set(Entry::Of(name_, std::move(fresh_), std::nullopt));
      value_ = &editor_.Edit<Collection>();
    }
    editor_.Changed(event);
    if (Collection::kType == ValueType::kStream || value_->size() > 0) return;
    value_ = &fresh_;
    editor_.Remove();
    editor_.Changed(event::kDelete);
  }

 private:
  Bytes name_;
  KeyEditor editor_;
  Collection fresh_;
  Collection* value_ = &fresh_;
};

// Tells whether there was anything to delete.
inline bool DeleteIfPresent(KeyEditor& editor) {
  if (!editor.exists()) return false;
  editor.Remove();
  editor.Changed(event::kDelete);
  return true;
}

// Ends a command that stores what it computed, whatever the key held: replies with the size.
template <typename Collection>
void StoreResult(Call& call, const Key& key, Collection result, const Event& event) {
  call.reply.Count(result.size());
  KeyEditor editor = call.db.Open(key);
  if (result.empty()) {
    DeleteIfPresent(editor);
  } else {
    editor.Set(Entry::Of(key.name, std::move(result), std::nullopt));
    editor.Changed(event);
  }
}

// The handlers that several types have in common.

template <typename Collection>
void ReplyWithSize(Call& call) {
  const auto& collection = Read<Collection>(call, call.args.Take<Key>());
  if (call.RejectBadArguments()) return;
  call.reply.Count(collection.size());
}

template <typename Collection, const Event& Removal>
void RemoveNamed(Call& call) {
  Editor<Collection> collection(call, call.args.Take<Key>());
  if (call.RejectBadArguments()) return;

  size_t removed = 0;
  for (const Bytes name : call.args.TakeRest()) removed += collection->Erase(name) ? 1 : 0;
  if (removed > 0) collection.Changed(Removal);
  call.reply.Count(removed);
}

}  // namespace shoal
