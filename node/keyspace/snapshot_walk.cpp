#include "node/keyspace/snapshot_walk.h"

#include <algorithm>

namespace shoal {
namespace {

// A value that takes more steps than this is huge: too long to save in the way of a write.
constexpr size_t kMostStepsAhead = 2;

}  // namespace

SnapshotWalk::SnapshotWalk(Keyspace& keyspace, const SlotSet& slots, ImageFormat& format,
                           Spool& spool)
    : keyspace_(keyspace), format_(format), spool_(spool) {
  SHOAL_CHECK(keyspace.changes().barrier() == nullptr);
  format.Begin(records_, ImageOutline::Of(keyspace, slots));
  for (DatabaseIndex index = 0; index < keyspace.database_count(); ++index) {
    const std::shared_ptr<KeyStore> store = keyspace[index].ShareStore();
    if (store->size() > 0) origins_[store.get()] = {index, store};
    store->ForEachSlotIn(slots, [&](Slot slot) {
      store->MarkAllUnsaved(slot);
      tables_.push_back({store.get(), slot});
    });
  }
  keyspace.changes().set_barrier(this);
}

SnapshotWalk::Progress SnapshotWalk::Advance(FunctionRef<bool()> has_time) {
  do {
    if (tasks_.empty() && tables_.empty()) {
      Finish();
      return Progress::kFinished;
    }
    if (!MayAdvance()) return Progress::kAheadOfSink;
    if (tasks_.empty()) {
      QueueNextEntries();
    } else {
      is_amid_record_ ? ContinueFirstTask() : StartFirstTask();
    }
  } while (has_time());
  return Progress::kOutOfTime;
}

bool SnapshotWalk::TakeNews() {
  return (turned_writes_away_ && HasRoom() && std::exchange(turned_writes_away_, false)) ||
         std::exchange(has_news_, false);
}

bool SnapshotWalk::HasRoom() {
  const bool has_room = spool_.HasRoom() || spool_.is_abandoned();
  if (!has_room) turned_writes_away_ = true;
  return has_room;
}

void SnapshotWalk::BeforeWrite(const Place& place) {
  if (place.store->IsSaved(place.slot, *place.entry)) return;
  if (is_amid_record_ && tasks_.front().place.entry == place.entry) {
    while (is_amid_record_) ContinueFirstTask();
  } else {
    SaveAhead(place, SIZE_MAX);
  }
}

bool SnapshotWalk::Prepare(const Place& place) {
  if (place.store->IsSaved(place.slot, *place.entry)) return true;
  const auto task = FindTask(place);
  const bool is_queued = task != tasks_.end();
  const bool is_known_huge =
      is_queued && (task->is_awaited || (is_amid_record_ && task == tasks_.begin()));
  if (!is_known_huge && SaveAhead(place, kMostStepsAhead)) return true;
  (is_queued ? *task : tasks_.emplace_back(place)).is_awaited = true;
  return false;
}

bool SnapshotWalk::MayAdvance() const {
  if (!spool_.IsAhead() || spool_.is_abandoned()) return true;
  return spool_.HasRoom() && std::ranges::any_of(tasks_, &Task::is_awaited);
}

// No entry leaves its table unsaved, so the scan misses none. One that it gives twice is marked.
void SnapshotWalk::QueueNextEntries() {
  const auto [store, slot] = tables_.front();
  cursor_ = store->ScanSlot(slot, cursor_, [&](Entry& entry) {
    if (!store->IsSaved(slot, entry)) tasks_.push_back({{store, slot, &entry}});
  });
  if (cursor_ == 0) tables_.pop_front();
}

void SnapshotWalk::StartFirstTask() {
  if (spool_.is_abandoned()) return EndFirstTask();
  const Place& place = tasks_.front().place;
  Select(place);
  first_task_ = format_.Write(piece_, *place.entry);
  if (first_task_.Next()) {
    PassRecordsOn();
    is_amid_record_ = true;
    return;
  }
  records_.Append(piece_.view());
  if (records_.size() >= ImageFormat::kChunkSize) PassRecordsOn();
  EndFirstTask();
}

void SnapshotWalk::ContinueFirstTask() {
  const bool has_more = !spool_.is_abandoned() && first_task_.Next();
  if (has_more && piece_.size() < ImageFormat::kChunkSize) return;
  spool_.Append(piece_.view());
  piece_.Clear();
  if (has_more) return;
  spool_.ReleaseDeferred();
  is_amid_record_ = false;
  EndFirstTask();
}

void SnapshotWalk::EndFirstTask() {
  first_task_ = {};
  piece_.Clear();
  MarkSaved(tasks_.front().place);
  if (tasks_.front().is_awaited) has_news_ = true;
  tasks_.pop_front();
}

void SnapshotWalk::Finish() {
  format_.End(records_);
  PassRecordsOn();
  spool_.Close();
  for (auto& [store, origin] : origins_) {
    const bool was_flushed = origin.store.use_count() == 1;
    if (was_flushed) keyspace_.reclaimer().HandBack(std::move(origin.store));
  }
}

bool SnapshotWalk::SaveAhead(const Place& place, size_t most_steps) {
  if (!spool_.is_abandoned()) {
    Select(place);
    const size_t start = records_.size();
    Steps steps = format_.Write(records_, *place.entry);
    for (size_t taken = 1; steps.Next(); ++taken) {
      if (taken == most_steps) {
        records_.Splice(start, records_.size() - start, "");
        return false;
      }
      if (most_steps == SIZE_MAX && records_.size() >= ImageFormat::kChunkSize) PassRecordsOn();
    }
    if (records_.size() >= ImageFormat::kChunkSize) PassRecordsOn();
  }

  MarkSaved(place);
  if (const auto task = FindTask(place); task != tasks_.end()) {
    if (task->is_awaited) has_news_ = true;
    tasks_.erase(task);
  }
  return true;
}

std::deque<SnapshotWalk::Task>::iterator SnapshotWalk::FindTask(const Place& place) {
  return std::ranges::find(tasks_, place.entry, [](const Task& task) { return task.place.entry; });
}

void SnapshotWalk::MarkSaved(const Place& place) {
  place.store->MarkSaved(place.slot, *place.entry);
  ++saved_count_;
}

void SnapshotWalk::Select(const Place& place) {
  format_.Select(records_, origins_.at(place.store).database);
}

void SnapshotWalk::PassRecordsOn() {
  is_amid_record_ ? spool_.Defer(records_.view()) : spool_.Append(records_.view());
  records_.Clear();
}

}  // namespace shoal
