#include "node/keyspace/image.h"

#include "node/keyspace/keyspace.h"

namespace shoal {

ImageOutline ImageOutline::Of(Keyspace& keyspace, const SlotSet& slots) {
  ImageOutline outline{.time = keyspace.now(),
                       .libraries = keyspace.libraries(),
                       .memory = keyspace.memory_settings()};
  for (DatabaseIndex index = 0; index < keyspace.database_count(); ++index) {
    const KeyStore& store = keyspace[index].store();
    uint64_t keys = 0;
    store.ForEachSlotIn(slots, [&](Slot slot) { keys += store.CountIn(slot); });
    outline.databases.push_back({keys, std::min<uint64_t>(keys, store.deadlines().size())});
    if (store.field_deadlines().size() > 0) outline.has_field_deadlines = true;
  }
  return outline;
}

uint64_t ImageOutline::key_count() const {
  uint64_t total = 0;
  for (const Counts& counts : databases) total += counts.keys;
  return total;
}

Status CarryImage(ImageSource& source, ImageSink& sink) {
  while (true) {
    const Result<std::string> chunk = source.Take();
    if (chunk && chunk->empty()) return sink.Finish();
    if (Status carried = chunk ? sink.Write(*chunk) : chunk.error(); !carried) {
      source.Abandon();
      return carried;
    }
  }
}

void WriteImage(Keyspace& keyspace, const SlotSet& slots, ImageFormat& format,
                FunctionRef<void(std::string_view, uint64_t)> emit) {
  ByteBuffer out;
  uint64_t keys = 0;
  const auto write = [&](const Entry& entry) {
    Steps steps = format.Write(out, entry);
    for (bool more = true; more;) {
      more = steps.Next();
      if (out.size() < ImageFormat::kChunkSize) continue;
      emit(out.view(), keys);
      out.Clear();
    }
    ++keys;
  };

  format.Begin(out, ImageOutline::Of(keyspace, slots));
  for (DatabaseIndex index = 0; index < keyspace.database_count(); ++index) {
    const KeyStore& store = keyspace[index].store();
    store.ForEachSlotIn(slots, [&](Slot slot) {
      format.Select(out, index);
      store.ForEachIn(slot, write);
    });
  }
  format.End(out);
  emit(out.view(), keys);
}

}  // namespace shoal
