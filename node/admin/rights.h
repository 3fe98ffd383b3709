// The commands that each call of the node's admin API counts as. Every call that changes the node,
// or copies its data, is logged.
#pragma once

#include "common/admin/admin_guard.h"

namespace shoal::right {

using enum Right::Record;

inline constexpr Right kGetStatus{"GetStatus", {"info"}, kNone};
inline constexpr Right kAddSlots{"AddSlots", {"cluster|addslots"}, kLogged};
inline constexpr Right kMeet{"Meet", {"cluster|meet"}, kLogged};
inline constexpr Right kJoinShard{"JoinShard", {"cluster|replicate"}, kLogged};
inline constexpr Right kFailOverShard{"FailOverShard", {"cluster|failover"}, kLogged};
inline constexpr Right kReplicate{"Replicate", {"replicaof"}, kLogged};
inline constexpr Right kForget{"Forget", {"cluster|forget"}, kLogged};
inline constexpr Right kReset{"Reset", {"cluster|reset"}, kLogged};
inline constexpr Right kLock{"Lock", {"client|pause"}, kNone};
inline constexpr Right kGetLibrary{"GetLibrary", {"function|list"}, kNone};
inline constexpr Right kAddLibrary{"AddLibrary", {"function|load"}, kLogged};
inline constexpr Right kStartMigration{"StartMigration", {"cluster|setslot"}, kLogged};
inline constexpr Right kListMigrations{"ListMigrations", {"info"}, kNone};
inline constexpr Right kWatchMigration{"WatchMigration", {"info"}, kNone};
inline constexpr Right kLimitMigration{"LimitMigration", {"cluster|setslot"}, kLogged};
inline constexpr Right kCancelMigration{"CancelMigration", {"cluster|setslot"}, kLogged};
inline constexpr Right kDismissMigration{"DismissMigration", {"cluster|setslot"}, kLogged};
inline constexpr Right kGetSlotStats{"GetSlotStats", {"info"}, kNone};
inline constexpr Right kBackup{"Backup", {"sync"}, kLogged};
inline constexpr Right kRestore{"Restore", {"restore", "function|restore"}, kLogged, true};

}  // namespace shoal::right
