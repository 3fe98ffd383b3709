// An image as the commands that would build it: the base of an AOF without an RDB preamble. They
// are those of Redis 7.0, but for the deadlines of fields.
#pragma once

#include "node/keyspace/image.h"

namespace shoal {

class CommandImage final : public ImageFormat {
 public:
  explicit CommandImage(bool has_timestamp) : has_timestamp_(has_timestamp) {}

  void Begin(ByteBuffer& out, const ImageOutline& outline) override;
  Steps Write(ByteBuffer& out, const Entry& entry) const override;
  void End(ByteBuffer& /*out*/) const override {}

 private:
  void WriteSelect(ByteBuffer& out, DatabaseIndex database) override;

  bool has_timestamp_;
};

}  // namespace shoal
