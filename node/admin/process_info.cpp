#include "node/admin/process_info.h"

#include <sys/resource.h>
#include <sys/utsname.h>
#include <unistd.h>

#include <climits>

#include "common/base/files.h"
#include "common/base/numbers.h"
#include "common/base/secrets.h"
#include "common/base/text.h"
#include "common/base/version.h"
#include "node/admin/allocator.h"

namespace shoal {
namespace {

constexpr size_t kRunIdSize = 20;
constexpr Milliseconds kPeakSamplePause{250};

std::string OperatingSystem() {
  utsname names{};
  uname(&names);
  return fmt::format("{} {} {}", names.sysname, names.release, names.machine);
}

uint64_t ResidentBytes() {
  const auto sizes = ReadFile("/proc/self/statm", 1024);
  if (!sizes) return 0;
  const std::vector<std::string_view> pages = Split(*sizes, ' ');
  return pages.size() < 2 ? 0 : ParseDigits<uint64_t>(pages[1]).value_or(0) * getpagesize();
}

void DescribeMemory(InfoFields& fields, uint64_t& peak, uint64_t limit) {
  const uint64_t allocated = AllocatedBytes();
  const uint64_t resident = ResidentBytes();
  fields.Add("used_memory", allocated);
  fields.Add("used_memory_human", FormatByteCount(allocated));
  fields.Add("used_memory_rss", resident);
  fields.Add("used_memory_rss_human", FormatByteCount(resident));
  peak = std::max(peak, allocated);
  fields.Add("used_memory_peak", peak);
  fields.Add("used_memory_peak_human", FormatByteCount(peak));
  fields.Add("maxmemory", limit);
  // Whatever the setting says, this is what holds.
  fields.Add("maxmemory_policy", "noeviction");
  fields.Add("mem_fragmentation_ratio",
             fmt::format("{:.2f}", static_cast<double>(resident) / static_cast<double>(allocated)));
  fields.Add("mem_allocator", AllocatorName());
}

void DescribeCpu(InfoFields& fields) {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  const auto seconds = [](timeval time) {
    return fmt::format("{}.{:06}", time.tv_sec, time.tv_usec);
  };
  fields.Add("used_cpu_sys", seconds(usage.ru_stime));
  fields.Add("used_cpu_user", seconds(usage.ru_utime));
}

}  // namespace

void AddProcessInfo(Info& info, net::EventLoop& loop, const Clock& clock, const MemoryLimit& memory,
                    bool cluster_mode, std::string config_file) {
  using enum Info::Section;
  info.Add(kServer, [&clock, cluster_mode, config_file = std::move(config_file),
                     run_id = ToHex(SecureRandomBytes(kRunIdSize)),
                     started = clock.Steady()](InfoFields& fields) {
    const auto uptime = clock.Steady() - started;
    fields.Add("redis_version", kRedisVersion);
    fields.Add("server_name", "shoal");
    fields.Add("shoal_version", ShoalVersion());
    fields.Add("redis_mode", cluster_mode ? "cluster" : "standalone");
    fields.Add("os", OperatingSystem());
    fields.Add("arch_bits", sizeof(void*) * CHAR_BIT);
    fields.Add("process_id", getpid());
    fields.Add("run_id", run_id);
    fields.Add("server_time_usec", clock.Wall().time_since_epoch().count());
    fields.Add("uptime_in_seconds", WholeSeconds(uptime));
    fields.Add("uptime_in_days", uptime / std::chrono::days(1));
    fields.Add("config_file", config_file);
  });
  const auto peak = std::make_shared<uint64_t>();
  loop.Repeat([peak] {
    *peak = std::max(*peak, AllocatedBytes());
    return kPeakSamplePause;
  });
  info.Add(kMemory,
           [peak, &memory](InfoFields& fields) { DescribeMemory(fields, *peak, memory.limit()); });
  info.OnReset([peak] { *peak = 0; });
  info.Add(kCpu, DescribeCpu);
}

}  // namespace shoal
