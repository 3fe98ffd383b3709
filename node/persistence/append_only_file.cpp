#include "node/persistence/append_only_file.h"

#include <numeric>
#include "common/base/log.h"
#include "node/engine/call.h"

namespace shoal {
namespace {

// The pause after a rewrite that failed doubles up to these. Each try adds a file to a whole AOF.
constexpr Seconds kLongestPauseWhileStarting{4};
constexpr Seconds kLongestPause{1024};

}  // namespace

AppendOnlyFile::AppendOnlyFile(const PersistenceSurroundings& surroundings)
    : with_(surroundings),
      settings_(surroundings.settings.aof),
      folder_(settings_.folder_name, settings_.file_name),
      log_(surroundings,
           {.on_synced = [this] { EndWaits(); }, .on_broken = [this] { OnBroken(); }}),
      rewriter_(surroundings, folder_, log_, std::bind_front(&AppendOnlyFile::OnRewritten, this)) {
  with_.engine.info().Add(Info::Section::kPersistence,
                          [this](InfoFields& fields) { Describe(fields); });
  with_.engine.info().OnReset([this] { rewrite_count_ = 0; });

  using namespace flag;
  with_.engine.commands().Add({
      {"bgrewriteaof", With<&AppendOnlyFile::RewriteInBackground>(*this), 1,
       kAdmin | kNoScript | kNoAsyncLoading, acl::kImplied, kNoKeys, "",
       "Starts to replace the AOF with a shorter one."},
  });
}

void AppendOnlyFile::Resume(const std::vector<uint64_t>& sizes, Done done) {
  base_size_ = sizes.front();
  size_at_mark_ = std::reduce(sizes.begin(), sizes.end());
  mark_ = log_.written();
  ++times_whole_;
  state_ = State::kOn;
  // A process that was killed may have left writes unsynced, which this one is about to serve.
  const auto open = [&folder = folder_]() -> Result<File> {
    Result<File> file = folder.Resume();
    if (const Status synced = file ? file->Sync() : Status(); !synced) return synced.error();
    return file;
  };
  log_.SwitchTo(open, std::move(done));
}

void AppendOnlyFile::StartAnew(Done done) {
  if (!is_off()) TurnOff();
  ApplySetting();
  Flush(std::move(done));
}

void AppendOnlyFile::Flush(Done done) {
  if (is_off()) return log_.Stop(std::move(done));
  flushes_.push_back(std::move(done));
  flush_offset_ = with_.engine.gate().end();
  if (state_ == State::kStarting && !rewriter_.is_active()) StartRewrite("to make it whole");
  log_.RequestSync();
  with_.loop.Post([this] { EndWaits(); });
}

void AppendOnlyFile::FlushAndAwaitRewrite(Done done) {
  constexpr Milliseconds kPause{10};
  if (!rewriter_.is_active() && !with_.snapshots.is_busy()) return Flush(std::move(done));
  with_.loop.RunAfter(kPause, [this, done = std::move(done)] { FlushAndAwaitRewrite(done); });
}

std::function<void()> AppendOnlyFile::ForeseeDump() {
  return [this, was_whole = is_whole(), times_whole = times_whole_] {
    // A rewrite that has ended meanwhile, or is about to, has the later data.
    if (was_whole || times_whole != times_whole_ || rewriter_.is_past_start()) return;
    rewriter_.RunInTurn(
        [&folder = folder_, times_whole] { folder.NoteNewerDump(times_whole > 0); });
  };
}

void AppendOnlyFile::ApplySetting() {
  if (settings_.enabled != is_off()) return;
  if (!settings_.enabled) {
    Log(LogLevel::kNotice, "Writes are no longer recorded in the AOF");
    return TurnOff();
  }
  state_ = State::kStarting;
  StartRewrite("to start it");
}

void AppendOnlyFile::Tick() {
  log_.Tick();
  EndWaits();
  if (rewriter_.is_active() || with_.keyspace.is_loading()) return;
  if (const auto reason = ReasonToRewrite()) StartRewrite(*reason);
}

void AppendOnlyFile::TurnOff() {
  state_ = State::kOff;
  rewriter_.Cancel();
  log_.Stop();
  log_.Mended();
  EndFlushes({});
  EndWaits();
}

void AppendOnlyFile::StartRewrite(std::string_view reason) {
  using enum AofRewriter::Kind;
  Log(LogLevel::kNotice, "Rewriting the AOF {}", reason);
  rewrites_.Start(with_.clock.Steady());
  const AofRewriter::Kind with_log = state_ == State::kOn ? kContinuing : kFresh;
  rewriter_.Start(is_off() ? kBaseOnly : with_log);
}

void AppendOnlyFile::OnRewritten(const Result<AofRewriter::Rewritten>& rewritten) {
  const SteadyTime now = with_.clock.Steady();
  rewrites_.End(now, rewritten ? Status() : rewritten.error());
  if (!rewritten) {
    Log(LogLevel::kWarning, "The rewrite of the AOF failed, and the old files are kept: {}",
        rewritten.error().message);
    if (state_ == State::kStarting) EndFlushes(rewritten.error());
    return;
  }

  Log(LogLevel::kNotice, "Rewrote the AOF in {:.3f} s, with a base of {}",
      std::chrono::duration<double>(now - rewrites_.started_at).count(),
      FormatByteCount(rewritten->base_size));
  ++rewrite_count_;
  ++times_whole_;
  base_size_ = size_at_mark_ = rewritten->base_size;
  mark_ = rewritten->offset;
  if (state_ != State::kStarting) return;
  state_ = State::kOn;
  log_.Mended();
  EndWaits();
}

void AppendOnlyFile::OnBroken() {
  if (is_off()) return log_.Mended();
  // The disk is failing, so there is a pause before the rewrite, as after one that failed.
  state_ = State::kStarting;
  rewriter_.Cancel();
  log_.Stop();
  rewrites_.End(with_.clock.Steady(), Error(log_.error()));
  EndFlushes(Error(log_.error()));
}

std::optional<std::string> AppendOnlyFile::ReasonToRewrite() const {
  if (is_off()) return std::nullopt;
  const Seconds pause =
      std::min(Seconds(1 << std::min(rewrites_.failures_in_row, 30)) / 2,
               state_ == State::kStarting ? kLongestPauseWhileStarting : kLongestPause);
  if (with_.clock.Steady() - rewrites_.ended_at < pause) return std::nullopt;
  if (state_ == State::kStarting) return "to make it whole";

  if (settings_.rewrite_percentage == 0 || size() <= settings_.rewrite_least_size ||
      with_.snapshots.is_busy_for_long() || !log_.error().empty())
    return std::nullopt;
  const uint64_t growth = (size() - base_size_) * 100 / std::max<uint64_t>(base_size_, 1);
  if (growth < settings_.rewrite_percentage) return std::nullopt;
  return fmt::format("after it has grown by {}%", growth);
}

void AppendOnlyFile::EndWaits() {
  with_.engine.blocking().EndSatisfiedWaits();
  if (IsDurable(flush_offset_)) return EndFlushes({});
  if (log_.is_stalled()) return EndFlushes(Error("the disk does not answer"));
  if (state_ == State::kOn && !log_.error().empty()) EndFlushes(Error(log_.error()));
}

void AppendOnlyFile::EndFlushes(const Status& outcome) {
  for (Done& done : std::exchange(flushes_, {}))
    with_.loop.Post(std::bind_front(std::move(done), outcome));
}

void AppendOnlyFile::RewriteInBackground(Call& call) {
  if (rewriter_.is_active() && !rewriter_.is_queued())
    return call.reply.Error("ERR Background append only file rewriting already in progress");
  if (!rewriter_.is_active()) StartRewrite("as asked");
  call.reply.Simple(with_.snapshots.is_busy() || !call.may_wait
                        ? "Background append only file rewriting scheduled"
                        : "Background append only file rewriting started");
}

void AppendOnlyFile::Describe(InfoFields& fields) const {
  const bool is_rewriting = rewriter_.is_active() && !rewriter_.is_queued();
  fields.Add("aof_enabled", is_off() ? 0 : 1);
  fields.Add("aof_rewrite_in_progress", is_rewriting ? 1 : 0);
  fields.Add("aof_rewrite_scheduled",
             !is_rewriting && (rewriter_.is_queued() || state_ == State::kStarting) ? 1 : 0);
  fields.Add("aof_last_rewrite_time_sec", rewrites_.last_seconds);
  fields.Add("aof_current_rewrite_time_sec",
             is_rewriting ? WholeSeconds(with_.clock.Steady() - rewrites_.started_at) : -1);
  fields.Add("aof_last_bgrewrite_status", rewrites_.status());
  fields.Add("aof_rewrites", rewrite_count_);
  fields.Add("aof_rewrites_consecutive_failures", rewrites_.failures_in_row);
  fields.Add("aof_last_write_status", log_.is_stalled() || !log_.error().empty() ? "err" : "ok");
  if (is_off()) return;
  fields.Add("aof_current_size", size());
  fields.Add("aof_base_size", base_size_);
  fields.Add("aof_pending_rewrite", rewriter_.is_queued() ? 1 : 0);
  fields.Add("aof_buffer_length", with_.engine.gate().end() - log_.written());
  fields.Add("aof_pending_bio_fsync", log_.is_syncing() ? 1 : 0);
  fields.Add("aof_delayed_fsync", log_.slow_sync_count());
}

}  // namespace shoal
