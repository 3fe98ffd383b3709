#include "node/admin/process_info.h"

#include <sys/resource.h>
#include <sys/utsname.h>
#include <unistd.h>

#include <climits>

#include "common/base/secrets.h"
#include "common/base/text.h"
#include "common/base/version.h"

namespace shoal {
namespace {

constexpr size_t kRunIdSize = 20;

std::string OperatingSystem() {
  utsname names{};
  uname(&names);
  return fmt::format("{} {} {}", names.sysname, names.release, names.machine);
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

void AddProcessInfo(Info& info, const Clock& clock, bool cluster_mode, std::string config_file) {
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
  info.Add(kCpu, DescribeCpu);
}

}  // namespace shoal
