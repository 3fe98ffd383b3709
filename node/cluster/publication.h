// A published message on its way between nodes. It travels in pieces, so that however long it is, a
// heartbeat can go between two of them.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/result.h"

namespace shoal::wire {
class Piece;
}  // namespace shoal::wire

namespace shoal::cluster {

struct Publication {
  static constexpr size_t kPieceSize = size_t{64} << 10;
  // The channel and the message together.
  static constexpr size_t kSizeLimit = size_t{1} << 30;

  std::string bytes;
  size_t channel_size = 0;

  std::string_view channel() const { return std::string_view(bytes).substr(0, channel_size); }
  std::string_view message() const { return std::string_view(bytes).substr(channel_size); }

  std::vector<std::string> ToFrames() const;

  // Tells whether that was the last.
  Result<bool> Add(const wire::Piece& piece);
};

}  // namespace shoal::cluster
