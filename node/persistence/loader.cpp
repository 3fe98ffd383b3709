#include "node/persistence/loader.h"

#include <fcntl.h>
#include <numeric>
#include "common/base/log.h"
#include "common/base/staged_file.h"
#include "common/base/text.h"

namespace shoal {
namespace {

constexpr Seconds kReportPause{2};

double Percent(uint64_t part, uint64_t whole) {
  return 100.0 * static_cast<double>(part) / static_cast<double>(std::max<uint64_t>(whole, 1));
}

Status CutTornTail(const std::string& path, const AofCut& cut, uint64_t size) {
  Log(LogLevel::kWarning, "Cutting {} off the end of {}, since `aof-load-truncated` is on; {}",
      Counted(size - cut.offset, "byte"), Quoted(path), cut.cause);
  const Result<File> file = File::Open(path, O_WRONLY);
  const Status shortened = file ? file->Truncate(cut.offset) : file.error();
  return shortened ? file->Sync() : shortened;
}

}  // namespace

Loader::Loader(const PersistenceSurroundings& surroundings, AofFolder& folder)
    : with_(surroundings), folder_(folder) {
  with_.engine.info().Add(Info::Section::kPersistence,
                          [this](InfoFields& fields) { Describe(fields); });
}

void Loader::Start(Source source, bool drops_expired, std::function<void(const Outcome&)> done) {
  const Keyspace& keyspace = with_.keyspace;
  SHOAL_CHECK(keyspace.is_loading() && !replayer_);
  replayer_.emplace(with_.engine, with_.settings.aof.skips_failed_commands);
  outcome_ = {};
  started_at_ = with_.now();
  started_at_steady_ = with_.clock.Steady();
  next_report_at_ = started_at_steady_ + kReportPause;
  total_bytes_ = read_bytes_ = keys_loaded_ = keys_expired_ = 0;
  is_called_off_ = false;

  const Job job{source,
                with_.settings.dump.file_name,
                {.database_count = keyspace.database_count(),
                 .by_slot = keyspace.cluster_mode(),
                 .limits = keyspace.limits(),
                 .now = started_at_,
                 .drops_expired = drops_expired,
                 .verifies_checksum = with_.settings.has_checksums},

                with_.settings.aof.cuts_torn_tail};
  thread_.Run([this, job, done = std::move(done)] {
    with_.loop.Post([this, done, read = Read(job)] { End(read, done); });
  });
}

Result<std::vector<uint64_t>> Loader::Read(const Job& job) {
  StagedFile::RemoveAbandoned(".");
  if (job.source == Source::kAofOrElseDump) {
    const Result<std::vector<std::string>> paths = folder_.FindParts(job.dump_path);
    if (!paths) return paths.error();
    if (!paths->empty()) return ReadParts(*paths, job);
  } else if (job.source == Source::kDump && folder_.Exists()) {
    Log(LogLevel::kWarning,
        "There is an AOF here, which is not loaded; `appendonly yes` at the start would load it");
  }
  if (const Status read = ReadDump(job); !read) return read.error();
  return std::vector<uint64_t>();
}

Status Loader::ReadDump(const Job& job) {
  if (job.source != Source::kExistingDump && !FileExists(job.dump_path)) return {};
  const Result<File> file = File::OpenToRead(job.dump_path);
  const Result<uint64_t> size = file ? file->Size() : file.error();
  if (!size) return size.error();
  total_bytes_ = *size;
  Log(LogLevel::kNotice, "Loading {}, {}", Quoted(job.dump_path), FormatByteCount(*size));
  const Result<uint64_t> read = ReadImage(*file, job.options, *this);
  return read ? Status() : read.error();
}

Result<std::vector<uint64_t>> Loader::ReadParts(const std::vector<std::string>& paths,
                                                const Job& job) {
  Result<std::vector<uint64_t>> sizes = SizesOf(paths);
  if (!sizes) return sizes;
  total_bytes_ = std::reduce(sizes->begin(), sizes->end());
  Log(LogLevel::kNotice, "Loading the AOF, {} in {}{}", FormatByteCount(total_bytes_),
      Counted(paths.size(), "file"),
      FileExists(job.dump_path) ? fmt::format(", and not {}", Quoted(job.dump_path)) : "");

  AofReadOptions options{with_.engine.commands(), job.options};
  options.base.drops_expired = false;
  const auto read = ReadAof(paths, options, *this);
  if (!read) return read.error();
  const std::optional<AofCut>& cut = *read;
  if (!cut) return sizes;

  const std::string& path = paths[cut->part];
  const bool is_torn = cut->reason == AofCut::Reason::kTorn;
  if (!is_torn || !job.cuts_torn_tail) {
    return Fail(
        "{} {}. {}`shoal-node --check-data {} --repair` would drop all from offset {} on, after "
        "saving a copy",
        Quoted(path), cut->cause, is_torn ? "`aof-load-truncated yes` or " : "",
        Printable(FolderOf(path) == "." ? path : FolderOf(path)), cut->offset);
  }
  // If a command before it fails, the file must stay as it is.
  if (!AwaitHandovers(0)) return Error("the load was called off");
  const Status shortened = CutTornTail(path, *cut, std::exchange((*sizes)[cut->part], cut->offset));
  return shortened ? sizes : shortened.error();
}

void Loader::OnImage(LoadedRdb image) {
  HandOver([this, loaded = std::make_shared<LoadedRdb>(std::move(image))] {
    with_.keyspace.Adopt(std::move(loaded->databases), std::move(loaded->libraries));
    if (loaded->expired_keys == 0) outcome_.notes = std::move(loaded->notes);
    keys_loaded_ = loaded->keys;
    keys_expired_ = loaded->expired_keys;
  });
}

void Loader::OnCommands(std::shared_ptr<const CommandBatch> batch) {
  HandOver([this, batch = std::move(batch)] {
    SHOAL_CHECK(replayer_.has_value());
    outcome_.status = replayer_->Run(*batch);
    if (!outcome_.status) CallOff();
  });
}

bool Loader::OnProgress(uint64_t bytes) {
  read_bytes_ = bytes;
  if (const SteadyTime now = with_.clock.Steady(); now >= next_report_at_) {
    next_report_at_ = now + kReportPause;
    Log(LogLevel::kNotice, "Loaded {:.0f}% of {}", Percent(bytes, total_bytes_),
        FormatByteCount(total_bytes_));
  }
  return !is_called_off_;
}

void Loader::HandOver(std::function<void()> job) {
  if (!AwaitHandovers(kMostAhead - 1)) return;
  const std::scoped_lock lock(mutex_);
  ++handovers_;
  with_.loop.Post([this, job = std::move(job)] {
    DropOldData();
    if (!is_called_off_) job();
    const std::scoped_lock later_lock(mutex_);
    --handovers_;
    changed_.notify_one();
  });
}

bool Loader::AwaitHandovers(size_t most_left) {
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [&] { return handovers_ <= most_left || is_called_off_; });
  return !is_called_off_;
}

void Loader::CallOff() {
  const std::scoped_lock lock(mutex_);
  is_called_off_ = true;
  changed_.notify_one();
}

void Loader::DropOldData() {
  if (std::exchange(outcome_.has_replaced_data, true)) return;
  with_.keyspace.FlushAll(Freeing::kInBackground);
  with_.keyspace.Adopt({}, {});
}

void Loader::End(const Result<std::vector<uint64_t>>& read,
                 const std::function<void(const Outcome&)>& done) {
  if (outcome_.status && !read) outcome_.status = read.error();
  const uint64_t commands = replayer_ ? replayer_->command_count() : 0;
  const uint64_t skipped = replayer_ ? replayer_->skipped_count() : 0;
  if (outcome_.status) {
    DropOldData();
    if (!keys_at_start_) keys_at_start_ = with_.keyspace.key_count();
    outcome_.aof_sizes = *read;
    if (!read->empty()) outcome_.notes.clear();
    std::string what = Counted(keys_loaded_, "key");
    if (keys_expired_ > 0) what += fmt::format(", without {} that had expired,", keys_expired_);
    if (!read->empty()) what += " and " + Counted(commands, "command");
    if (skipped > 0) what += fmt::format(", of which {} failed,", skipped);
    if (total_bytes_ > 0) {
      Log(LogLevel::kNotice, "Loaded {} in {:.3f} s", what,
          std::chrono::duration<double>(with_.clock.Steady() - started_at_steady_).count());
    }
  }
  replayer_.reset();
  done(outcome_);
}

void Loader::Describe(InfoFields& fields) const {
  fields.Add("loading", with_.keyspace.is_loading() ? 1 : 0);
  fields.Add("async_loading", 0);
  fields.Add("rdb_last_load_keys_expired", keys_expired_);
  fields.Add("rdb_last_load_keys_loaded", keys_loaded_);
  if (keys_at_start_) fields.Add("keys_at_start", *keys_at_start_);
  if (!with_.keyspace.is_loading()) return;

  const double percent = Percent(read_bytes_, total_bytes_);
  const double seconds =
      std::chrono::duration<double>(with_.clock.Steady() - started_at_steady_).count();
  fields.Add("loading_start_time", WholeSeconds(started_at_.time_since_epoch()));
  fields.Add("loading_total_bytes", total_bytes_.load());
  fields.Add("loading_loaded_bytes", read_bytes_.load());
  fields.Add("loading_loaded_perc", fmt::format("{:.2f}", percent));
  fields.Add("loading_eta_seconds",
             percent > 0 ? static_cast<int64_t>(seconds * (100 - percent) / percent) : 1);
}

}  // namespace shoal
