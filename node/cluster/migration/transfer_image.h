// An image as the commands that the target of a migration runs. None takes long there: a small
// collection is one RESTORE, and a large value of any type is built up piece by piece.
#pragma once

#include "node/persistence/command_image.h"

namespace shoal::cluster {

class TransferImage final : public ImageFormat {
 public:
  void Begin(ByteBuffer& /*out*/, const ImageOutline& /*outline*/) override {}
  Steps Write(ByteBuffer& out, const Entry& entry) const override;
  void End(ByteBuffer& /*out*/) const override {}

 private:
  void WriteSelect(ByteBuffer& /*out*/, DatabaseIndex /*database*/) override {}

  CommandImage piecewise_{false};
  mutable ByteBuffer payload_;
};

}  // namespace shoal::cluster
