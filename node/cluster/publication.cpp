#include "node/cluster/publication.h"

#include "proto/bus.pb.h"

namespace shoal::cluster {

std::vector<std::string> Publication::ToFrames() const {
  std::vector<std::string> frames;
  wire::BusMessage envelope;
  wire::Piece& piece = *envelope.mutable_piece();
  for (size_t offset = 0; !piece.is_last(); offset += kPieceSize) {
    piece.set_content(bytes.substr(offset, kPieceSize));
    piece.set_is_last(offset + kPieceSize >= bytes.size());
    piece.set_channel_size(piece.is_last() ? channel_size : 0);
    frames.push_back(envelope.SerializeAsString());
  }
  return frames;
}

Result<bool> Publication::Add(const wire::Piece& piece) {
  if (bytes.size() + piece.content().size() > kSizeLimit)
    return Fail("a published message is over {} bytes", kSizeLimit);
  bytes += piece.content();
  channel_size = piece.channel_size();
  if (channel_size > bytes.size()) return Fail("a published message is shorter than its channel");
  return piece.is_last();
}

}  // namespace shoal::cluster
