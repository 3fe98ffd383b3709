// Scripts with which shells complete clusterctl's verbs, flags and their values.
#pragma once

#include <string>

#include "clusterctl/grammar/grammar.h"

namespace shoal::ctl {

std::string BashCompletion(const Grammar& grammar);
std::string ZshCompletion(const Grammar& grammar);

}  // namespace shoal::ctl
