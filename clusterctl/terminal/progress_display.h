// Shows long work: as a bar that is redrawn on a terminal, and elsewhere as a line now and then.
#pragma once

#include "clusterctl/terminal/console.h"
#include "clusterctl/text/progress.h"
#include "common/base/function_ref.h"

namespace shoal::ctl {

// Runs `work` on another thread, and meanwhile calls `look` on this one.
Outcome<void> WithProgress(const Console& console, FunctionRef<Progress()> look,
                           FunctionRef<Outcome<void>()> work);

}  // namespace shoal::ctl
