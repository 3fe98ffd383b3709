#include "common/base/host_memory.h"

#include <algorithm>

#include "common/base/files.h"
#include "common/base/numbers.h"
#include "common/base/text.h"

namespace shoal {
namespace {

constexpr size_t kFileSizeLimit = size_t{64} << 10;
constexpr std::string_view kGroups = "/sys/fs/cgroup";

// The rest of the first line that starts so.
std::string LineIn(const std::string& path, std::string_view start) {
  const Result<std::string> text = ReadFile(path, kFileSizeLimit);
  for (const std::string_view line : Split(text ? std::string_view(*text) : "", '\n')) {
    if (line.starts_with(start)) return std::string(Trim(line.substr(start.size())));
  }
  return "";
}

std::optional<uint64_t> NumberIn(const std::string& path, std::string_view start = "") {
  const std::string line = LineIn(path, start);
  return ParseDigits<uint64_t>(line.substr(0, line.find(' ')));
}

}  // namespace

std::optional<uint64_t> AvailableMemory() {
  const auto kilobytes = NumberIn("/proc/meminfo", "MemAvailable:");
  if (!kilobytes) return std::nullopt;
  uint64_t available = *kilobytes * 1024;
  // Each group above this process's may have a limit. Cached files give way.
  for (std::string group = std::string(kGroups) + LineIn("/proc/self/cgroup", "0::");
       group.starts_with(kGroups); group = FolderOf(group)) {
    const auto limit = NumberIn(group + "/memory.max");
    const uint64_t used = NumberIn(group + "/memory.stat", "anon ").value_or(0);
    if (limit) available = std::min(available, *limit - std::min(*limit, used));
  }
  return available;
}

}  // namespace shoal
