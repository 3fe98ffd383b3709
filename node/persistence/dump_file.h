// The dump: SAVE, BGSAVE and the `save` points. While those cannot be kept, writes are refused, and
// the save is tried again until it works.
#pragma once

#include <optional>
#include <vector>
#include "node/persistence/snapshots.h"
#include "node/persistence/surroundings.h"
#include "node/rdb/notes.h"

namespace shoal {

class AppendOnlyFile;

class DumpFile : Pinned {
 public:
  DumpFile(const PersistenceSurroundings& surroundings, AppendOnlyFile& aof);

  // Of the data as it is now or later, in place of any save that is under way. Its failure is the
  // caller's to report, and refuses no write. The node is to go on from this dump, so unlike any
  // other it has the keys of hidden slots, which may have been promised to their source.
  void Save(Done done);
  // Each dump says where in the replication stream it stands.
  void NoteBy(std::function<rdb::Notes()> notes) { notes_ = std::move(notes); }
  // The dump holds data that is gone, and is replaced soon if there are save points.
  void NoteReplaced();
  // Whether that has yet to happen.
  bool is_outdated() const { return is_outdated_; }
  // The data is what the files hold.
  void NoteLoaded();
  // After a change of the settings.
  void JudgeWrites();
  // Looks at the save points.
  void Tick();

 private:
  struct Saving {
    Snapshots::Ticket ticket = 0;
    uint64_t changes_saved = 0;
    bool is_in_background = false;
    bool gives_way = false;  // To a save that a client asks for.
    bool keeps_hidden = false;
    std::function<void()> tell_aof;
  };

  void SaveIfOutdated();
  void Start(Saving saving, std::string_view reason);
  void End(const Status& outcome);
  std::optional<std::string> ReasonToSave() const;
  uint64_t unsaved_changes() const { return with_.keyspace.changes().count() - changes_saved_; }

  bool RejectSecondSave(Call& call) const;
  void SaveAndWait(Call& call);
  void SaveInBackground(Call& call);
  void GiveLastSave(Call& call) const;
  void Describe(InfoFields& fields) const;

  PersistenceSurroundings with_;
  const DumpSettings& settings_;
  AppendOnlyFile& aof_;
  std::function<rdb::Notes()> notes_;
  std::optional<Saving> saving_;
  std::vector<Done> waiting_;
  bool is_outdated_ = false;
  bool needs_new_save_ = false;  // The one that is under way, if any, is of the data that is gone.
  JobHistory history_;
  uint64_t save_count_ = 0;
  uint64_t changes_saved_ = 0;
  WallTime saved_at_;
  SteadyTime saved_at_steady_;
};

}  // namespace shoal
