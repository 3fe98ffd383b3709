#include "node/persistence/aof_format.h"

#include <algorithm>
#include <array>

#include "common/base/numbers.h"

namespace shoal::aof {
namespace {

constexpr std::string_view kLineEnd = "\r\n";
constexpr size_t kLongestLengthLine = 1 + kLongestInteger + kLineEnd.size();

char* PutLengthLine(char* place, char type, size_t length) {
  *place++ = type;
  return std::ranges::copy(kLineEnd, std::to_chars(place, place + kLongestInteger, length).ptr).out;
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
  char* end = std::ranges::copy(word, PutLengthLine(start, '$', word.size())).out;
  out.Commit(std::ranges::copy(kLineEnd, end).out - start);
}

void BeginWord(ByteBuffer& out, size_t size) { WriteLengthLine(out, '$', size); }

void EndWord(ByteBuffer& out) { out.Append(kLineEnd); }

}  // namespace shoal::aof
