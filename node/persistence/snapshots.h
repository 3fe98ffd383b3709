// Takes the snapshots that saves and rewrites ask for, one at a time and in the order asked: by a
// walk in steps between commands, or in a forked child. A thread of its own carries each to its
// sink.
#pragma once

#include <deque>
#include <functional>
#include <memory>
#include <optional>
#include "common/base/background_thread.h"
#include "common/net/event_loop.h"
#include "node/engine/engine.h"
#include "node/keyspace/image.h"
#include "node/persistence/persistence_settings.h"

namespace shoal {

class Snapshots : Pinned {
 public:
  using Ticket = uint64_t;

  struct Request {
    std::unique_ptr<ImageFormat> format;
    std::unique_ptr<ImageSink> sink;
    std::function<void(const Status&)> on_end;  // Never from within Take.
    std::function<void()> on_start;             // At the instant that the image is of. May be null.
    SlotSet slots = SlotSet::All();
    bool omits_hidden = false;
    bool is_of_migration = false;  // Of a few slots, which is not worth a fork.
  };

  Snapshots(net::EventLoop& loop, Engine& engine, Keyspace& keyspace,
            const PersistenceSettings& settings, const Clock& clock);
  ~Snapshots();

  // Starts now, unless it has to queue, or a transaction is running.
  Ticket Take(Request request);
  // There is no call to `on_end`. A sink that is already finishing may still succeed.
  void Cancel(Ticket ticket);

  bool is_busy() const { return running_ != nullptr; }
  // The snapshots of a migration are many and short, so a save had better queue than be put off.
  bool is_busy_for_long() const;
  bool IsRunning(Ticket ticket) const;

 private:
  struct Running;

  void StartNext();
  Status Begin(Running& running);
  void Walk();
  void GiveUpIfStuck(Running& running) const;
  void EndIfDone();
  void AddInfo();

  net::EventLoop& loop_;
  Engine& engine_;
  Keyspace& keyspace_;
  const PersistenceSettings& settings_;
  const Clock& clock_;
  std::deque<std::pair<Ticket, Request>> queue_;
  Ticket last_ticket_ = 0;
  std::unique_ptr<Running> running_;
  uint64_t commands_at_last_step_ = 0;
  uint64_t forks_ = 0;
  Microseconds last_fork_time_{};
  BackgroundThread thread_{"shoal-save"};
};

}  // namespace shoal
