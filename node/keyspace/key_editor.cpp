#include "node/keyspace/key_editor.h"

#include <utility>

#include "node/keyspace/database.h"

namespace shoal {

KeyEditor::KeyEditor(Database& database, const Key& key, Entry* entry)
    : database_(database), key_(key), entry_(entry) {
  if (!exists()) return;
  if (WriteBarrier* barrier = database_.context_.changes.barrier())
    barrier->BeforeWrite({database_.store_.get(), key_.slot, entry_});
  // While the key is open its fields' deadlines can change unseen, so it is out of their index.
  database_.store_->field_deadlines().Remove(key_.slot, *entry_, entry_->field_deadline());
}

KeyEditor::~KeyEditor() {
  SHOAL_CHECK(!unannounced_);
  if (exists())
    database_.store_->field_deadlines().Add(key_.slot, *entry_, entry_->field_deadline());
}

void KeyEditor::SetString(const StringValue& value, Deadline deadline) {
  if (exists() && entry_->deadline().has_value() == deadline.has_value() &&
      entry_->TryAssign(value)) {
    return SetDeadline(deadline);
  }
  Set(Entry::OfString(key_.name, value, deadline));
}

void KeyEditor::Set(Entry::Owned entry) {
  DatabaseContext& context = database_.context_;
  if (exists())
    return context.reclaimer.Free(Replace(std::move(entry)),
                                  LazyIf(context.memory.lazy.on_replacement));
  entry->set_usage(Usage::At(context.now));
  Put(std::move(entry));
}

void KeyEditor::Put(Entry::Owned entry) {
  SHOAL_CHECK(!exists());
  unannounced_ = true;
  entry_ = &database_.store_->Insert(key_, std::move(entry));
  database_.context_.changes.AfterChange(database_.index_, key_, event::kNew);
}

void KeyEditor::SetDeadline(Deadline deadline) {
  SHOAL_CHECK(exists());
  unannounced_ = true;
  if (entry_->deadline() == deadline) return;
  if (entry_->deadline() && deadline) {
    database_.store_->MoveDeadline(key_, *entry_, *deadline);
  } else {
    Replace(entry_->MoveTo(key_.name, deadline));
  }
}

ByteBuffer& KeyEditor::EditString() {
  SHOAL_CHECK(exists() && entry_->type() == ValueType::kString);
  unannounced_ = true;
  if (entry_->editable_string() == nullptr) {
    const StringText text(entry_->string());
    SetString(StringValue::OfEditable(text.view()), deadline());
  }
  return *entry_->editable_string();
}

Entry::Owned KeyEditor::Take() {
  SHOAL_CHECK(exists());
  unannounced_ = true;
  return database_.store_->Extract(key_, *std::exchange(entry_, nullptr));
}

void KeyEditor::Remove() { Remove(LazyIf(database_.context_.memory.lazy.on_replacement)); }
void KeyEditor::Remove(Freeing freeing) { database_.context_.reclaimer.Free(Take(), freeing); }

void KeyEditor::Changed(const Event& event) {
  unannounced_ = false;
  database_.context_.changes.AfterChange(database_.index_, key_, event);
}

Entry::Owned KeyEditor::Replace(Entry::Owned entry) {
  unannounced_ = true;
  entry->InheritHistory(*entry_);
  Entry& old = *std::exchange(entry_, entry.get());
  return database_.store_->Replace(key_, old, std::move(entry));
}

}  // namespace shoal
