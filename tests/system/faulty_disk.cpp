// A file layer for LD_PRELOAD, which fails on request and records what a power cut would leave.
// $FAULTY_DISK names a folder. While these files exist there:
//
//   full       writes fail, the first after half of its bytes
//   stuck      writes wait
//   congested  early writeback waits
//   stalled    fsync waits
//   broken     fsync fails
//
// Each fsync that succeeds leaves a record there. For a file, INODE.size has its size when the call
// began. For a folder, INODE.names has a line of "INODE NAME" for each entry, and INODE is a link
// to each file, which keeps it when the program lets it go.

#include <dirent.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <mutex>
#include <string>

namespace {

std::string PathOf(const std::string& name) {
  const char* folder = std::getenv("FAULTY_DISK");
  return std::string(folder != nullptr ? folder : "") + '/' + name;
}

bool Is(const std::string& fault) { return access(PathOf(fault).c_str(), F_OK) == 0; }

void Record(const std::string& name, const std::string& text) {
  const std::string temporary = PathOf("record" + std::to_string(gettid()));
  std::FILE* file = std::fopen(temporary.c_str(), "we");
  if (file == nullptr) std::abort();
  std::fputs(text.c_str(), file);
  std::fclose(file);
  std::rename(temporary.c_str(), PathOf(name).c_str());
}

// False if a file went away meanwhile, since a rename may then show under neither name.
bool ListAndKeep(int folder, std::string& names) {
  DIR* listing = fdopendir(openat(folder, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (listing == nullptr) std::abort();
  bool is_steady = true;
  names.clear();
  while (const dirent* entry = readdir(listing)) {
    if (entry->d_name[0] == '.') continue;
    const std::string inode = std::to_string(entry->d_ino);
    names += inode + ' ' + entry->d_name + '\n';
    if (linkat(folder, entry->d_name, AT_FDCWD, PathOf(inode).c_str(), 0) != 0 && errno == ENOENT)
      is_steady = false;
  }
  closedir(listing);
  return is_steady;
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)

extern "C" ssize_t pwrite(int descriptor, const void* bytes, size_t count, off_t offset) {
  thread_local bool has_written_half = false;
  while (Is("stuck")) usleep(1000);
  if (Is("full")) {
    has_written_half = !has_written_half && count > 1;
    errno = ENOSPC;
    if (!has_written_half) return -1;
    count /= 2;
  }
  return syscall(SYS_pwrite64, descriptor, bytes, count, offset);
}

extern "C" int sync_file_range(int descriptor, off64_t offset, off64_t count, unsigned flags) {
  while (Is("congested")) usleep(1000);
  return static_cast<int>(syscall(SYS_sync_file_range, descriptor, offset, count, flags));
}

extern "C" int fsync(int descriptor) {
  struct stat facts{};
  if (fstat(descriptor, &facts) != 0) return -1;
  while (Is("stalled")) usleep(1000);
  if (Is("broken")) {
    errno = EIO;
    return -1;
  }
  if (syscall(SYS_fsync, descriptor) != 0) return -1;

  const std::string inode = std::to_string(facts.st_ino);
  if (S_ISDIR(facts.st_mode)) {
    static std::mutex one_at_a_time;
    const std::scoped_lock lock(one_at_a_time);
    std::string names;
    while (!ListAndKeep(descriptor, names)) {
    }
    Record(inode + ".names", names);
  } else {
    // The link also keeps the inode's number from being used again.
    linkat(AT_FDCWD, ("/proc/self/fd/" + std::to_string(descriptor)).c_str(), AT_FDCWD,
           PathOf(inode).c_str(), AT_SYMLINK_FOLLOW);
    Record(inode + ".size", std::to_string(facts.st_size));
  }
  return 0;
}

// NOLINTEND(readability-inconsistent-declaration-parameter-name)
