#include "node/cluster/migration/transfer_image.h"

#include "common/base/numbers.h"
#include "node/keyspace/rdb_entries.h"
#include "node/keyspace/weight.h"
#include "node/persistence/aof_format.h"

namespace shoal::cluster {
namespace {

constexpr size_t kPieceSize = size_t{64} << 10;

void Say(ByteBuffer& out, std::initializer_list<std::string_view> words) {
  aof::WriteCommand(out, words);
}

void WriteString(ByteBuffer& out, const Entry& entry, std::string_view text) {
  const Deadline deadline = entry.deadline();
  if (!deadline) return Say(out, {"SET", entry.key(), text});
  Say(out, {"SET", entry.key(), text, "PXAT", IntegerText(UnixMilliseconds(*deadline)).view()});
}

Steps WriteStringInPieces(ByteBuffer& out, const Entry& entry) {
  const std::string_view text = entry.string().bytes();
  WriteString(out, entry, text.substr(0, kPieceSize));
  for (size_t offset = kPieceSize; offset < text.size(); offset += kPieceSize) {
    co_yield {};
    Say(out, {"APPEND", entry.key(), text.substr(offset, kPieceSize)});
  }
}

}  // namespace

Steps TransferImage::Write(ByteBuffer& out, const Entry& entry) const {
  if (entry.type() == ValueType::kString) {
    const StringText text(entry.string());
    if (text.view().size() > kPieceSize) return WriteStringInPieces(out, entry);
    WriteString(out, entry, text.view());
    return {};
  }
  if (WeightOf(entry) > kPieceSize) return piecewise_.Write(out, entry);

  payload_.Clear();
  WritePayload(payload_, entry);
  const IntegerText deadline(UnixMilliseconds(entry.deadline().value_or(WallTime())));
  Say(out, {"RESTORE", entry.key(), deadline.view(), payload_.view(), "ABSTTL"});
  return {};
}

}  // namespace shoal::cluster
