#include "clusterctl/calls/survey.h"

#include "clusterctl/calls/at_once.h"

namespace shoal::ctl {
namespace {

// A host that is gone refuses nothing, and would cost every survey the whole timeout.
constexpr Milliseconds kPatienceWithTheFailed{2000};

}  // namespace

std::vector<Outcome<Observation>> ObserveAll(std::span<const Target> targets,
                                             const Access& access) {
  std::vector<Outcome<Observation>> answers(targets.size(), Observation());
  AtOnce(targets.size(), [&](size_t i) { answers[i] = NodeClient(targets[i], access).Observe(); });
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
  std::vector<Outcome<Observation>> answers(targets.size(), Observation());
  AtOnce(targets.size(), [&](size_t i) {
    answers[i] =
        NodeClient(targets[i], others[i]->failed() ? access.Within(kPatienceWithTheFailed) : access)
            .Observe();
  });
  for (size_t i = 0; i < targets.size(); ++i) {
    const Outcome<Observation>& answer = answers[i];
    if (answer && answer->view().node_id() == others[i]->id() &&
        answer->view().members_size() == 1 &&
        answer->view().cluster_id() != survey.first.view().cluster_id()) {
      answers[i] = FailWith(ExitCode::kUnreachable,
                            "{} has been reset, and has left; clusterctl remove-node forgets it",
                            targets[i].ToString());
    }
    survey.members.push_back({*others[i], targets[i], std::move(answers[i])});
  }
  return survey;
}

}  // namespace shoal::ctl
