#include "clusterctl/work/contacts.h"

#include <algorithm>
#include <mutex>
#include <thread>

#include "clusterctl/calls/at_once.h"
#include "clusterctl/calls/survey.h"
#include "clusterctl/diagnosis/diagnosis.h"

namespace shoal::ctl {
namespace {

constexpr Milliseconds kAgreementPause{20};

}  // namespace

Outcome<Survey> Contacts::Ask() {
  Outcome<void> first_failure;
  for (const Target& target : std::vector(targets_)) {
    Outcome<Survey> survey = SurveyCluster(target, access_);
    if (!survey) {
      if (first_failure) first_failure = survey.error();
      continue;
    }
    const std::string& id = survey->first.view().node_id();
    const bool has_left = members_.size() > dropped_.size() + 1 && survey->members.size() == 1;
    if (!members_.empty() && (!members_.contains(id) || dropped_.contains(id) || has_left))
      continue;

    targets_ = {target};
    members_.clear();
    for (const MemberObservation& observed : survey->members) {
      members_.insert(observed.member.id());
      if (observed.member.id() != id && observed.own_word() != nullptr)
        targets_.push_back(observed.target);
    }
    std::erase_if(dropped_, [&](const std::string& gone) { return !members_.contains(gone); });
    return survey;
  }
  if (!first_failure) return first_failure.error();
  return FailWith(ExitCode::kUnreachable, "no node of the cluster answers any more");
}

Outcome<Picture> Contacts::Look() {
  const Outcome<Survey> survey = Ask();
  if (!survey) return survey.error();
  return Picture{LayOut(Weigh(*survey)), Diagnose(*survey)};
}

Outcome<Picture> Contacts::LookAgreed() {
  const SteadyTime deadline = std::chrono::steady_clock::now() + access_.timeout;
  for (;; std::this_thread::sleep_for(kAgreementPause)) {
    Outcome<Picture> picture = Look();
    if (!picture) return picture;
    const auto& problems = picture->report.problems();
    const auto dispute = std::ranges::find(problems, "disagreement", &Problem::kind);
    if (dispute == problems.end()) return picture;
    if (std::chrono::steady_clock::now() < deadline) continue;
    return FailWith(ExitCode::kRefused, "the nodes have not agreed within {} s (--timeout): {}",
                    access_.seconds(), dispute->message());
  }
}

Outcome<Observation> FindPrimary(const Shard& shard, const Access& access) {
  std::vector<Target> targets;
  targets.reserve(shard.nodes.size());
  for (const Node& node : shard.nodes) targets.push_back(node.target);
  const std::vector<Outcome<Observation>> answers = ObserveAll(targets, access);
  const Observation* best = nullptr;
  for (const Outcome<Observation>& answer : answers) {
    if (!answer || !answer->self().primary() || answer->self().shard_id() != shard.id) continue;
    if (best == nullptr || answer->self().term() > best->self().term()) best = &*answer;
  }
  if (best != nullptr) return *best;
  const auto silent = std::ranges::find_if_not(answers, &Outcome<Observation>::operator bool);
  if (silent != answers.end()) return silent->error();
  return FailWith(ExitCode::kUnreachable, "the shard of {} has no primary", shard.primary().name());
}

Outcome<SlotLoads> WeighSlots(const Layout& layout, const Access& access) {
  SlotLoads loads(kSlotCount);
  std::mutex mutex;
  const Outcome<void> weighed = TryAtOnce(layout.shards.size(), [&](size_t i) -> Outcome<void> {
    if (!layout.shards[i].works()) return {};
    const auto reply = NodeClient(layout.shards[i].primary().target, access).GetSlotStats();
    if (!reply) return reply.error();
    const std::scoped_lock lock(mutex);
    for (const admin::SlotStats& stats : reply->slots())
      loads[Slot::Wrapping(stats.slot()).number()] = {stats.keys(), stats.bytes(),
                                                      stats.requests()};
    return {};
  });
  if (!weighed) return weighed.error();
  return loads;
}

Outcome<std::string> IdentifyNode(const Layout& layout, const std::string& name,
                                  const Access& access) {
  const Outcome<const Node*> node = layout.Identify(name);
  if (node) return (*node)->id;
  if (const Outcome<Target> target = ParseTarget(name)) {
    const Outcome<Observation> answer = NodeClient(*target, access).Observe();
    if (answer && layout.FindNode(answer->view().node_id()) != nullptr)
      return answer->view().node_id();
  }
  return node.error();
}

}  // namespace shoal::ctl
