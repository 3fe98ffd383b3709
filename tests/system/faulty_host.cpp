// Preloaded into a sentinel, this stands in for its resolver and moves its wall clock.
//
// A name that ends in ".test" is 127.0.0.1, after 10 s if it starts with "slow"; no other exists.
// While the file that SHOAL_CLOCK_JUMP names exists, the wall clock is as many hours ahead as the
// file has bytes, less one: an empty file sets it back an hour.

#include <dlfcn.h>
#include <netdb.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cstdlib>
#include <ctime>
#include <string_view>

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
extern "C" int getaddrinfo(const char* name, const char* service, const addrinfo* hints,
                           addrinfo** list) {
  static const auto real =
      reinterpret_cast<decltype(&getaddrinfo)>(dlsym(RTLD_NEXT, "getaddrinfo"));
  const std::string_view text = name == nullptr ? "" : name;
  if (hints != nullptr && (hints->ai_flags & AI_NUMERICHOST) != 0)
    return real(name, service, hints, list);
  if (!text.ends_with(".test")) return EAI_NONAME;
  if (text.starts_with("slow")) sleep(10);
  return real("127.0.0.1", service, hints, list);
}

extern "C" int clock_gettime(clockid_t clock, timespec* time) noexcept {
  const auto result = static_cast<int>(syscall(SYS_clock_gettime, clock, time));
  const char* path = std::getenv("SHOAL_CLOCK_JUMP");
  struct stat status{};
  if (clock == CLOCK_REALTIME && path != nullptr && stat(path, &status) == 0) {
    time->tv_sec += (status.st_size - 1) * 3600;
  }
  return result;
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
