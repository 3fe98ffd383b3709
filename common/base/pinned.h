// A base for objects that others point to, which therefore can be neither copied nor moved.
#pragma once

namespace shoal {

class Pinned {
 public:
  Pinned(const Pinned&) = delete;
  Pinned& operator=(const Pinned&) = delete;

 protected:
  Pinned() = default;
  ~Pinned() = default;
};

}  // namespace shoal
