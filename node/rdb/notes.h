// The AUX fields that say when a file was written, and where in a replication stream it stands.
#pragma once

#include <map>
#include <string>
#include <string_view>

namespace shoal::rdb {

using Notes = std::map<std::string, std::string, std::less<>>;
inline constexpr std::string_view kTimeNote = "ctime";
inline constexpr std::string_view kHistoryNote = "repl-id";
inline constexpr std::string_view kOffsetNote = "repl-offset";
inline constexpr std::string_view kDatabaseNote = "repl-stream-db";

}  // namespace shoal::rdb
