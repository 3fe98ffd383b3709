#include "clusterctl/calls/survey.h"

#include <algorithm>
#include <atomic>
#include <thread>

namespace shoal::ctl {
namespace {

constexpr size_t kCallsAtOnce = 64;

}  // namespace

std::vector<Outcome<Observation>> ObserveAll(std::span<const Target> targets,
                                             const Access& access) {
  std::vector<Outcome<Observation>> answers(targets.size(), Observation());
  std::atomic<size_t> next = 0;
  const auto ask = [&] {
    for (size_t i = next++; i < targets.size(); i = next++) {
      answers[i] = NodeClient(targets[i], access).Observe();
    }
  };
  std::vector<std::thread> threads;
  while (threads.size() < std::min(targets.size(), kCallsAtOnce)) threads.emplace_back(ask);
  for (std::thread& thread : threads) thread.join();
  return answers;
}

Outcome<Survey> SurveyCluster(const Target& first, const Access& access) {
  NodeClient first_client(first, access);
  Outcome<Observation> observed = first_client.Observe();
  if (!observed) return observed.error();
  Survey survey{.first = std::move(*observed)};

  std::vector<Target> targets;
  std::vector<const admin::Member*> others;
  for (const admin::Member& member : survey.first.view().members()) {
    const Target target = TargetOf(member);
    if (&member != &survey.first.self()) {
      targets.push_back(target);
      others.push_back(&member);
    } else if (!member.ip().empty()) {
      // From here on it goes by the name that the other nodes have for it.
      survey.first.target = target;
    }
  }

  survey.members.push_back({survey.first.self(), survey.first.target, survey.first});
  std::vector<Outcome<Observation>> answers = ObserveAll(targets, access);
  for (size_t i = 0; i < targets.size(); ++i) {
    survey.members.push_back({*others[i], targets[i], std::move(answers[i])});
  }
  return survey;
}

}  // namespace shoal::ctl
