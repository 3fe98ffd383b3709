#include "clusterctl/terminal/interruption.h"

#include <pthread.h>
#include <unistd.h>

#include <csignal>
#include <mutex>
#include <thread>
#include <vector>

namespace shoal::ctl {
namespace {

struct Farewells {
  std::mutex mutex;
  std::vector<const OnInterruption*> all;
};

// Signals belong to the process. This is never freed, since one may come while that exits.
Farewells& TheFarewells() {
  static auto* const farewells = new Farewells();
  return *farewells;
}

void AwaitSignal(sigset_t signals, const Console& console) {
  int number = 0;
  SHOAL_CHECK(sigwait(&signals, &number) == 0);
  // A second one ends the process at once.
  pthread_sigmask(SIG_UNBLOCK, &signals, nullptr);

  // Neither is given back, so the other threads stop where they next need them.
  console.Seize();
  Farewells& farewells = TheFarewells();
  farewells.mutex.lock();
  std::string words;
  for (size_t i = farewells.all.size(); i-- > 0;) {
    const std::string said = farewells.all[i]->Run();
    if (words.empty()) words = said;
  }
  if (console.is_live()) console.Redraw("");
  console.Finish({ExitCode::kInterrupted, words.empty() ? "interrupted" : "interrupted: " + words});
  std::ignore = raise(number);
  _exit(static_cast<int>(ExitCode::kInterrupted));
}

}  // namespace

void CatchInterruptions(const Console& console) {
  sigset_t signals;
  sigemptyset(&signals);
  for (const int number : {SIGINT, SIGTERM, SIGHUP}) {
    // Under nohup, or in a script's background, it is meant to go on.
    struct sigaction action{};
    if (sigaction(number, nullptr, &action) == 0 && action.sa_handler != SIG_IGN)
      sigaddset(&signals, number);
  }
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  std::thread(AwaitSignal, signals, std::cref(console)).detach();
}

OnInterruption::OnInterruption(std::function<std::string()> farewell)
    : farewell_(std::move(farewell)) {
  const std::scoped_lock lock(TheFarewells().mutex);
  TheFarewells().all.push_back(this);
}

OnInterruption::OnInterruption(std::string words)
    : OnInterruption([words = std::move(words)] { return words; }) {}

OnInterruption::~OnInterruption() {
  const std::scoped_lock lock(TheFarewells().mutex);
  std::erase(TheFarewells().all, this);
}

}  // namespace shoal::ctl
