// A temporary folder for a target's files, which goes with the object.
#pragma once

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <string>

#include "common/base/check.h"
#include "common/base/pinned.h"

namespace shoal::fuzz {

class ScratchFolder : Pinned {
 public:
  ScratchFolder() { SHOAL_CHECK(mkdtemp(path_.data()) != nullptr); }
  ~ScratchFolder() { std::filesystem::remove_all(path_); }

  // Returns the file's path.
  std::string Write(const std::string& name, std::string_view bytes) const {
    const std::string path = path_ + '/' + name;
    // Some file systems write a file out at once if it was truncated and written again.
    std::filesystem::remove(path);
    SHOAL_CHECK((std::ofstream(path) << bytes).flush());
    return path;
  }

 private:
  std::string path_ = std::filesystem::temp_directory_path() / "shoal-fuzz-XXXXXX";
};

}  // namespace shoal::fuzz
