#include "node/keyspace/memory_settings.h"

#include <array>

#include "common/config/settings.h"

namespace shoal {
namespace {

constexpr auto kPolicyNames = std::to_array<std::string_view>(
    {"volatile-lru", "volatile-lfu", "volatile-random", "volatile-ttl", "allkeys-lru",
     "allkeys-lfu", "allkeys-random", "noeviction"});

}  // namespace

void MemorySettings::DeclareIn(config::Settings& settings) {
  using namespace config;
  constexpr Range kPercent{0, 100};
  constexpr Range kEffort{1, 99};
  constexpr Range kWaste{0, 1000};
  for (Setting setting : std::initializer_list<Setting>{
           {"maxmemory", Size({0, kInt64Max}, &limit), "0",
            "The memory beyond which keys are evicted, or writes refused; 0 for no limit."},
           {"maxmemory-policy", OneOf({kPolicyNames.begin(), kPolicyNames.end()}, &policy),
            "noeviction",
            "Which keys are evicted. The volatile policies take only keys that expire."},
           {"maxmemory-samples", Integer({1, 64}, &samples), "5",
            "How many keys are looked at for each that is evicted."},
           {"maxmemory-eviction-tenacity", Integer(kPercent, &tenacity), "10",
            "How long a command may wait for evictions: 0.5 ms at 10, and without end at 100."},
           {"replica-ignore-maxmemory", YesNo(&replica_ignores_limit), "yes",
            "A replica leaves eviction to its primary.", Changes::kAtRunTime,
            "slave-ignore-maxmemory"},
           {"lfu-log-factor", Integer({}, &frequency.log_factor), "10",
            "The higher, the more uses it takes to raise a key's counter."},
           {"lfu-decay-time", Integer({}, &frequency.decay_time), "1",
            "Minutes in which a key's counter falls by one; 0 for never."},
           {"lazyfree-lazy-eviction", YesNo(&lazy.on_eviction), "no",
            "Free a large value in the background when it is evicted."},
           {"lazyfree-lazy-expire", YesNo(&lazy.on_expiry), "no",
            "Free a large value in the background when it expires."},
           {"lazyfree-lazy-server-del", YesNo(&lazy.on_replacement), "no",
            "Free a large value in the background when SET, RENAME or the like removes it."},
           {"lazyfree-lazy-user-del", YesNo(&lazy.on_delete), "no", "DEL frees as UNLINK does."},
           {"lazyfree-lazy-user-flush", YesNo(&lazy.on_flush), "no",
            "FLUSHDB and FLUSHALL are ASYNC unless they say SYNC."},
           {"activedefrag", YesNo(&defragmentation.enabled), "no",
            "Move data together, so that memory can go back to the system."},
           {"active-defrag-ignore-bytes", Size({1, kInt64Max}, &defragmentation.least_waste),
            "100mb", "Less waste than this is left alone."},
           {"active-defrag-threshold-lower", Integer(kWaste, &defragmentation.lower_threshold),
            "10", "Less waste than this percentage of the used memory is left alone."},
           {"active-defrag-threshold-upper", Integer(kWaste, &defragmentation.upper_threshold),
            "100", "The percentage of waste that gets the most effort."},
           {"active-defrag-cycle-min", Integer(kEffort, &defragmentation.least_effort), "1",
            "The percentage of time for defragmenting, at the lower threshold."},
           {"active-defrag-cycle-max", Integer(kEffort, &defragmentation.most_effort), "25",
            "The percentage of time for defragmenting, at the upper threshold."},
       })
    settings.Declare(std::move(setting));
}

std::string_view MemorySettings::policy_name() const {
  return kPolicyNames.at(static_cast<size_t>(policy));
}

}  // namespace shoal
