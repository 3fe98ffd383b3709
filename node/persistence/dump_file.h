// The dump: SAVE, BGSAVE and the `save` points. While those cannot be kept, writes are refused, and
// the save is tried again until it works.
#pragma once

#include <optional>
#include <vector>
#include "node/persistence/snapshots.h"
#include "node/persistence/surroundings.h"

namespace shoal {

class DumpFile : Pinned {
 public:
  explicit DumpFile(const PersistenceSurroundings& surroundings);

  // Of the data as it is now or later, in place of any save that is under way. Its failure is the
  // caller's to report, and refuses no write.
  void Save(Done done);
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
  };

  void SaveFlush();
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
  std::optional<Saving> saving_;
  std::vector<Done> waiting_;
  bool awaits_save_of_flush_ = false;
  JobHistory history_;
  uint64_t save_count_ = 0;
  uint64_t changes_saved_ = 0;
  WallTime saved_at_;
  SteadyTime saved_at_steady_;
};

}  // namespace shoal
