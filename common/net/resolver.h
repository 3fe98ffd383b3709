// Looks up host names, each on a thread of its own, so that a slow one delays nothing else: not the
// loop, not another name, and not the end of the process.
#pragma once

#include <deque>
#include <functional>
#include <memory>
#include <string>

#include "common/base/result.h"
#include "common/net/event_loop.h"

namespace shoal::net {

class Resolver : Pinned {
 public:
  // Beyond this many at once, lookups wait their turn.
  static constexpr size_t kThreadLimit = 64;

  // Runs on the loop.
  using OnAnswer = std::function<void(const std::string& name, const Result<std::string>& ip)>;

  Resolver(EventLoop& loop, OnAnswer on_answer);
  ~Resolver();

  void LookUp(std::string name);

 private:
  struct Mailbox;

  void StartNext();

  OnAnswer on_answer_;
  std::shared_ptr<Mailbox> mailbox_;
  std::deque<std::string> waiting_;
  size_t running_ = 0;
};

}  // namespace shoal::net
