// Ends what a tool that moves keys one by one has left open, with that tool's own commands.
#pragma once

#include <cstdint>

#include "clusterctl/calls/access.h"
#include "clusterctl/plans/fix_plan.h"

namespace shoal::ctl {

// What becomes of a stray key whose name the slot's owner has too.
enum class Duplicates : uint8_t { kRefuse, kReplace, kDiscard };

// Both may be repeated after an interruption.
Outcome<void> FinishOpenSlot(const Node& source, const Node& target, Slot slot,
                             const Access& access);
Outcome<void> CloseOpenSlot(const Node& holder, const Node& owner, Slot slot, Duplicates duplicates,
                            const Access& access);

Outcome<Leftovers> FindLeftovers(const Layout& layout, const Access& access);

}  // namespace shoal::ctl
