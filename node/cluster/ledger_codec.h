// A ledger, and a set of slots, to bytes and back. What comes back has been checked in full.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "node/cluster/ledger.h"

namespace shoal::cluster {

std::string EncodeSlots(std::span<const SlotRange> ranges);
std::optional<std::vector<SlotRange>> DecodeSlots(std::string_view bytes);

std::string EncodeLedger(const Ledger& ledger);
std::optional<Ledger> DecodeLedger(const std::string& bytes);

}  // namespace shoal::cluster
