#include "node/rdb/file_reader.h"

#include "common/base/text.h"
#include "node/rdb/stream_reader.h"

namespace shoal::rdb {
namespace {

Result<int> ParseHeader(std::string_view header) {
  const bool is_valkey = header.starts_with(kValkeyMagic);
  const std::string_view magic = is_valkey ? kValkeyMagic : kRedisMagic;
  const auto version =
      header.starts_with(magic) ? ParseDigits<uint16_t>(header.substr(magic.size())) : std::nullopt;
  if (!version) return Fail("this is not an RDB file: it starts with {}", Quoted(header));
  if (is_valkey ? *version != kValkeyVersion : *version < 1 || *version > kNewestRedisVersion) {
    return Fail("{} RDB version {} is unknown: Shoal reads Redis's 1 to {} and Valkey's {}",
                is_valkey ? "Valkey's" : "Redis's", *version, kNewestRedisVersion, kValkeyVersion);
  }
  return *version;
}

class FileReader {
 public:
  FileReader(Source& source, const EncodingLimits& limits, bool verifies_checksum)
      : in_(source, verifies_checksum), limits_(limits), verifies_checksum_(verifies_checksum) {}

  Result<FileSummary> Read(FunctionRef<Status(const KeyRecord&)> receive);

 private:
  // Tells whether the byte was an opcode.
  bool ReadOperands(Opcode opcode);
  void SkipLengths(int count);
  void ReadAux();
  Status ReadKey(Type type, FunctionRef<Status(const KeyRecord&)> receive);
  void ReadChecksum();

  Decoder in_;
  const EncodingLimits& limits_;
  bool verifies_checksum_;
  FileSummary summary_;
  uint64_t database_ = 0;

  // Of the key that comes next.
  std::string key_;
  Deadline deadline_;
  uint64_t idle_seconds_ = 0;
  std::optional<uint8_t> frequency_;
  ServedTimes served_times_;
};

Result<FileSummary> FileReader::Read(FunctionRef<Status(const KeyRecord&)> receive) {
  const Result<int> version = ParseHeader(in_.Bytes(kHeaderSize));
  if (!in_.ok()) return in_.error();
  if (!version) return ErrorAt(0, version.error().message);
  summary_.version = *version;

  for (uint8_t first = in_.Byte(); in_.ok() && Opcode{first} != Opcode::kEnd; first = in_.Byte()) {
    if (ReadOperands(Opcode{first})) continue;
    if (const Status taken = ReadKey(Type{first}, receive); !taken) return taken.error();
  }
  if (in_.ok() && summary_.version >= kFirstVersionWithChecksum) ReadChecksum();
  if (!in_.ok()) return in_.error();
  summary_.size = in_.offset();
  return std::move(summary_);
}

bool FileReader::ReadOperands(Opcode opcode) {
  switch (opcode) {
    case Opcode::kDeadline:
      deadline_ = WallTime(Milliseconds(in_.Fixed<int64_t>()));
      return true;
    case Opcode::kDeadlineInSeconds:
      deadline_ = WallTime(Seconds(in_.Fixed<int32_t>()));
      return true;
    case Opcode::kIdleTime:
      idle_seconds_ = in_.Length();
      return true;
    case Opcode::kFrequency:
      frequency_ = in_.Byte();
      return true;
    case Opcode::kSelect:
      database_ = in_.Length();
      return true;
    // The tables grow without pauses, so they need no word of their sizes.
    case Opcode::kSizes:
      SkipLengths(2);
      return true;
    case Opcode::kSlotSizes:
      SkipLengths(3);
      return true;
    case Opcode::kAux:
      ReadAux();
      return true;
    case Opcode::kLibrary:
      summary_.libraries.emplace_back(in_.String());
      return true;
    case Opcode::kDraftLibrary:
      in_.Reject("there is a function that a release candidate of Redis 7.0 saved");
      return true;
    case Opcode::kModuleAux:
      RejectModuleData(in_);
      return true;
    case Opcode::kSlotImport:
      if (summary_.version != kValkeyVersion) return false;
      in_.Reject("Valkey saved this with slots half imported; save again when that is over");
      return true;
    default:
      return false;
  }
}

void FileReader::SkipLengths(int count) {
  for (; count > 0; --count) in_.Length();
}

void FileReader::ReadAux() {
  const std::string name(in_.String());
  if (name == kServedAtAux) return served_times_.Read(in_);
  const std::string_view value = in_.String();
  if (name == kTimeNote || name == kHistoryNote || name == kOffsetNote || name == kDatabaseNote)
    summary_.notes[name] = value;
}

Status FileReader::ReadKey(Type type, FunctionRef<Status(const KeyRecord&)> receive) {
  const uint64_t offset = in_.offset() - 1;
  key_ = in_.String();
  if (!in_.ok()) return in_.error();
  Value value = ReadValue(in_, type, summary_.version, limits_);
  if (!served_times_.empty()) {
    if (auto* stream = std::get_if<Stream>(&value)) served_times_.MoveInto(*stream);
    if (!served_times_.empty()) in_.Reject("the field {} names no consumer", kServedAtAux);
  }
  if (!in_.ok()) return Fail("{} (key {})", in_.error().message, Quoted(key_));

  const KeyRecord record{offset,
                         database_,
                         key_,
                         std::exchange(deadline_, {}),
                         std::exchange(idle_seconds_, 0),
                         std::exchange(frequency_, {}),
                         value};
  return IsEmpty(value) ? Status() : receive(record);
}

void FileReader::ReadChecksum() {
  const uint64_t actual = verifies_checksum_ ? in_.checksum() : 0;
  const auto stored = in_.Fixed<uint64_t>();
  // A writer that keeps no checksum stores zero.
  if (verifies_checksum_ && stored != 0 && stored != actual) {
    in_.Reject("the checksum is {:016x}, but the contents give {:016x}", stored, actual);
  }
}

}  // namespace

Result<FileSummary> ReadRecords(Source& source, const EncodingLimits& limits,
                                bool verifies_checksum,
                                FunctionRef<Status(const KeyRecord&)> receive) {
  return FileReader(source, limits, verifies_checksum).Read(receive);
}

}  // namespace shoal::rdb
