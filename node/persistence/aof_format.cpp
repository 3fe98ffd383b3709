#include "node/persistence/aof_format.h"

#include <array>

#include "common/base/copy_bytes.h"
#include "common/base/numbers.h"

namespace shoal::aof {
namespace {

constexpr std::string_view kLineEnd = "\r\n";
constexpr size_t kLongestLengthLine = 1 + kLongestInteger + kLineEnd.size();

char* PutLengthLine(char* place, char type, size_t length) {
  *place++ = type;
  return CopyBytes(kLineEnd, std::to_chars(place, place + kLongestInteger, length).ptr);
}

void WriteLengthLine(ByteBuffer& out, char type, size_t length) {
  char* start = out.Prepare(kLongestLengthLine).data();
  out.Commit(PutLengthLine(start, type, length) - start);
}

}  // namespace

void WriteCommand(ByteBuffer& out, resp::Arguments words) {
  WriteWordCount(out, words.size());
  for (const std::string_view word : words) WriteWord(out, word);
}

void WriteSelect(ByteBuffer& out, uint32_t database) {
  WriteCommand(out, std::to_array<std::string_view>({"SELECT", IntegerText(database).view()}));
}

void WriteTimestamp(ByteBuffer& out, int64_t unix_second) {
  out.Append(kTimestampPrefix);
  out.Append(IntegerText(unix_second).view());
  out.Append(kLineEnd);
}

void WriteWordCount(ByteBuffer& out, size_t count) { WriteLengthLine(out, '*', count); }

void WriteWord(ByteBuffer& out, std::string_view word) {
  char* start = out.Prepare(kLongestLengthLine + word.size() + kLineEnd.size()).data();
  char* end = CopyBytes(word, PutLengthLine(start, '$', word.size()));
  out.Commit(CopyBytes(kLineEnd, end) - start);
}

void BeginWord(ByteBuffer& out, size_t size) { WriteLengthLine(out, '$', size); }

void EndWord(ByteBuffer& out) { out.Append(kLineEnd); }

}  // namespace shoal::aof
