// Who clusterctl is to the nodes, and how it knows them: the flags that every verb has for that.
#pragma once

#include "clusterctl/calls/access.h"
#include "clusterctl/grammar/grammar.h"

namespace shoal::ctl {

std::vector<Parameter> CredentialFlags();

// It may ask at the terminal.
Outcome<Access> ReadCredentials(const Arguments& arguments);

}  // namespace shoal::ctl
