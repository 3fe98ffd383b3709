// clusterctl's verbs. Each is declared in the file that carries it out.
#pragma once

#include <vector>

#include "clusterctl/verbs/invocation.h"

namespace shoal::ctl {

inline constexpr Parameter kJson{"--json", "", "Print the result as one JSON object"};
inline constexpr Parameter kTimeout{"--timeout", "SECONDS",
                                    "The deadline of each call to a node; 10 if not given"};

Grammar DeclareGrammar();

Verb CreateVerb();
Verb StatusVerb();
Verb CheckVerb();
Verb TopVerb();
Verb AddNodeVerb();
Verb RemoveNodeVerb();
Verb ReplicateVerb();
Verb FailoverVerb();
Verb ReshardVerb();
Verb RebalanceVerb();
Verb FixVerb();
Verb ApplyVerb();
Verb BackupVerb();
Verb RestoreVerb();
Verb CallVerb();
std::vector<Verb> MigrationVerbs();
std::vector<Verb> ConfigVerbs();
std::vector<Verb> SentinelVerbs();

}  // namespace shoal::ctl
