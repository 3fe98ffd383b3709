#include "node/persistence/dump_file.h"

#include "common/base/log.h"
#include "common/base/text.h"
#include "node/engine/call.h"
#include "node/persistence/append_only_file.h"
#include "node/persistence/image_file.h"
#include "node/persistence/rdb_image.h"
#include "node/values/errors.h"

namespace shoal {
namespace {

constexpr Seconds kRetryPause{5};

}  // namespace

DumpFile::DumpFile(const PersistenceSurroundings& surroundings, AppendOnlyFile& aof)
    : with_(surroundings), settings_(surroundings.settings.dump), aof_(aof) {
  NoteLoaded();
  with_.keyspace.OnFlushAll([this] { NoteReplaced(); });
  with_.engine.info().Add(Info::Section::kPersistence,
                          [this](InfoFields& fields) { Describe(fields); });
  with_.engine.info().OnReset([this] { save_count_ = 0; });

  using namespace flag;
  constexpr CommandFlags kSaves = kAdmin | kNoScript | kNoAsyncLoading;
  with_.engine.commands().Add({
      {"save", With<&DumpFile::SaveAndWait>(*this), 1, kSaves | kNoMulti, acl::kImplied, kNoKeys,
       "", "Writes the dump, and replies when it is on the disk."},
      {"bgsave", With<&DumpFile::SaveInBackground>(*this), -1, kSaves, acl::kImplied, kNoKeys,
       "[SCHEDULE]", "Starts to write the dump."},
      {"lastsave", With<&DumpFile::GiveLastSave>(*this), 1, kAnyTime | kFast,
       acl::kAdmin | acl::kDangerous, kNoKeys, "", "Gives the time at which the last save ended.",
       tip::kRandom},
  });
}

void DumpFile::Save(Done done) {
  waiting_.push_back(std::move(done));
  Start({.keeps_hidden = true}, "as asked");
}

void DumpFile::NoteReplaced() {
  is_outdated_ = needs_new_save_ = !settings_.save_points.empty();
  with_.loop.Post([this] { SaveIfOutdated(); });
}

void DumpFile::NoteLoaded() {
  changes_saved_ = with_.keyspace.changes().count();
  saved_at_ = with_.now();
  saved_at_steady_ = with_.clock.Steady();
}

void DumpFile::Tick() {
  if (saving_ || with_.snapshots.is_busy_for_long()) return;
  if (const auto reason = ReasonToSave()) Start({.is_in_background = true}, *reason);
}

// Or a crash would bring back what was flushed. A save that is under way holds just that.
void DumpFile::SaveIfOutdated() {
  if (!needs_new_save_ || with_.keyspace.is_loading()) return;
  Start({.is_in_background = true, .gives_way = waiting_.empty()},
        "since all its data has been replaced");
}

void DumpFile::Start(Saving saving, std::string_view reason) {
  if (saving_) with_.snapshots.Cancel(saving_->ticket);
  Log(LogLevel::kNotice, "Saving {} {}", Quoted(settings_.file_name), reason);
  saving_ = std::move(saving);
  needs_new_save_ = false;
  history_.Start(with_.clock.Steady());
  // A dump that leaves keys out is not the data at any point of the replication stream.
  const auto notes = [this, keeps_hidden = saving_->keeps_hidden] {
    return notes_ && (keeps_hidden || with_.keyspace.CountHidden() == 0) ? notes_() : rdb::Notes();
  };
  saving_->ticket = with_.snapshots.Take({
      .format = std::make_unique<RdbImage>(
          RdbImage::Options{.compresses = with_.settings.compresses, .notes = notes}),
      .sink = WithChecksum(
          std::make_unique<ImageFile>(settings_.file_name, settings_.writes_back_early),
          with_.settings.has_checksums),
      .on_end = [this](const Status& outcome) { End(outcome); },
      .on_start =
          [this] {
            // Keys that are left out may become the node's own with no further change.
            const bool is_whole = saving_->keeps_hidden || with_.keyspace.CountHidden() == 0;
            saving_->changes_saved = is_whole ? with_.keyspace.changes().count() : changes_saved_;
            saving_->tell_aof = aof_.ForeseeDump();
          },
      .omits_hidden = !saving_->keeps_hidden,
  });
}

void DumpFile::End(const Status& outcome) {
  const Saving saving = std::exchange(saving_, std::nullopt).value_or(Saving());
  const SteadyTime now = with_.clock.Steady();
  if (outcome) {
    Log(LogLevel::kNotice, "Saved the dump in {:.3f} s",
        std::chrono::duration<double>(now - history_.started_at).count());
    NoteLoaded();
    changes_saved_ = saving.changes_saved;
    ++save_count_;
    is_outdated_ = needs_new_save_;
    saving.tell_aof();
  } else {
    Log(LogLevel::kWarning, "The save failed, and the last dump is kept: {}",
        outcome.error().message);
  }
  if (outcome || saving.is_in_background) history_.End(now, outcome);
  JudgeWrites();
  for (const Done& done : std::exchange(waiting_, {})) done(outcome);
}

std::optional<std::string> DumpFile::ReasonToSave() const {
  const SteadyTime now = with_.clock.Steady();
  if (history_.failures_in_row > 0) {
    const bool is_due = !settings_.save_points.empty() && now - history_.ended_at >= kRetryPause;
    return is_due ? std::optional("again") : std::nullopt;
  }
  const Seconds age(WholeSeconds(now - saved_at_steady_));
  for (const SavePoint& point : settings_.save_points) {
    if (age >= std::max(point.age, Seconds(1)) && unsaved_changes() >= point.changes)
      return fmt::format("after {} in {} s", Counted(unsaved_changes(), "change"), age.count());
  }
  return std::nullopt;
}

void DumpFile::JudgeWrites() {
  Availability& availability = with_.engine.availability();
  if (history_.failures_in_row == 0 || settings_.save_points.empty() ||
      !settings_.stops_writes_on_error)
    return availability.Allow(Availability::Party::kDump);
  availability.RefuseWrites(
      Availability::Party::kDump,
      fmt::format("MISCONF Redis is configured to save RDB snapshots, but it's currently unable to "
                  "persist to disk: {}. "
                  "Writes are refused until a save works (stop-writes-on-bgsave-error).",
                  history_.last_error));
}

bool DumpFile::RejectSecondSave(Call& call) const {
  if (!saving_ || saving_->gives_way) return false;
  call.reply.Error("ERR Background save already in progress");
  return true;
}

void DumpFile::SaveAndWait(Call& call) {
  if (RejectSecondSave(call)) return;
  waiting_.emplace_back([suspension = call.Suspend()](const Status& outcome) {
    suspension.Resume([&](resp::ReplyWriter& reply) {
      outcome ? reply.Ok() : reply.Error("ERR " + outcome.error().message);
    });
  });
  Start({}, "as asked");
}

void DumpFile::SaveInBackground(Call& call) {
  const bool may_queue = call.args.TakeIf("SCHEDULE") || !call.may_wait;
  call.args.ExpectEnd();
  if (call.RejectBadArguments() || RejectSecondSave(call)) return;

  const bool follows_other = with_.snapshots.is_busy_for_long() && !saving_;
  if (follows_other && !may_queue) {
    return call.reply.Error(
        "ERR Another child process is active (AOF?): can't BGSAVE right now. Use BGSAVE SCHEDULE "
        "in order to schedule a BGSAVE whenever possible.");
  }
  Start({.is_in_background = true}, "in the background");
  call.reply.Simple(follows_other || !call.may_wait ? "Background saving scheduled"
                                                    : "Background saving started");
}

void DumpFile::GiveLastSave(Call& call) const {
  call.reply.Integer(WholeSeconds(saved_at_.time_since_epoch()));
}

void DumpFile::Describe(InfoFields& fields) const {
  fields.Add("rdb_changes_since_last_save", unsaved_changes());
  fields.Add("rdb_bgsave_in_progress", saving_ ? 1 : 0);
  fields.Add("rdb_last_save_time", WholeSeconds(saved_at_.time_since_epoch()));
  fields.Add("rdb_last_bgsave_status", history_.status());
  fields.Add("rdb_last_bgsave_time_sec", history_.last_seconds);
  fields.Add("rdb_current_bgsave_time_sec",
             saving_ ? WholeSeconds(with_.clock.Steady() - history_.started_at) : -1);
  fields.Add("rdb_saves", save_count_);
}

}  // namespace shoal
