// A node as the operator names it: by the address that its clients use.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "clusterctl/model/failure.h"
#include "common/base/text.h"
#include "common/net/address.h"

namespace shoal::ctl {

struct Target {
  net::Endpoint address;
  uint16_t admin_port = 0;  // Zero if the node has none.

  std::string ToString() const { return Printable(address.ToString()); }
};

// HOST:PORT, or HOST:PORT/ADMIN-PORT for a node whose admin port is not the usual one.
Outcome<Target> ParseTarget(std::string_view text);

}  // namespace shoal::ctl
