// clusterctl sentinel: each verb asks the sentinels that are named, and no others.

#include <algorithm>
#include <future>

#include "clusterctl/calls/admin_channel.h"
#include "clusterctl/diagnosis/sentinel_diagnosis.h"
#include "clusterctl/text/report_text.h"
#include "clusterctl/verbs/verbs.h"
#include "common/base/numbers.h"
#include "proto/sentinel_admin.grpc.pb.h"

namespace shoal::ctl {
namespace {

constexpr Parameter kSentinels{"sentinels", "HOST:PORT", "The sentinels to ask",
                               Parameter::Count::kSome, Parameter::Kind::kAddress};
constexpr Parameter kGroup{"--group", "NAME", "The group's name", Parameter::Count::kOne};
constexpr Parameter kOnlyGroup{"--group", "NAME", "Only this group"};
constexpr Parameter kGroupPrimary{"--primary", "HOST:PORT", "Its primary", Parameter::Count::kOne};
constexpr Parameter kQuorum{"--quorum", "COUNT",
                            "How many must find it down; a majority of those named if not given"};
constexpr Parameter kGroupOptions{
    "--set", "NAME=VALUE", "An option of SENTINEL SET; may be repeated", Parameter::Count::kAny};
constexpr Parameter kServerPasswordFile{"--auth-pass-file", "FILE",
                                        "A file whose first line is the servers' password",
                                        Parameter::Count::kOptional, Parameter::Kind::kPath};
constexpr Parameter kWithoutAsking{
    "--force", "", "Do not ask the primary, and take a stale replica if there is no other"};
constexpr Parameter kGoneMember{"--member", "HOST:PORT|ID", "Its address, or a sentinel's id",
                                Parameter::Count::kOne};

using SentinelStub = admin::SentinelAdmin::Stub;
using Answer = Outcome<admin::SentinelStatus>;

AdminChannel Connect(const Target& sentinel, const Invocation& invocation) {
  return {sentinel, invocation.access, "shoal-sentinel"};
}

// At once, so that dead ones cost one timeout between them.
std::vector<Answer> AskAll(const Invocation& invocation) {
  std::vector<std::future<Answer>> calls;
  calls.reserve(invocation.nodes.size());
  for (const Target& sentinel : invocation.nodes) {
    calls.push_back(std::async(std::launch::async, [&] {
      return Connect(sentinel, invocation)
          .Call(&SentinelStub::GetStatus, admin::GetSentinelStatusRequest());
    }));
  }
  std::vector<Answer> answers;
  answers.reserve(calls.size());
  for (std::future<Answer>& call : calls) answers.push_back(call.get());
  return answers;
}

// For --dry-run.
Outcome<ExitCode> ShowPlan(const Invocation& invocation, const std::string& plan) {
  const std::vector<Answer> answers = AskAll(invocation);
  if (std::ranges::none_of(answers, &Answer::operator bool)) return answers.front().error();
  SentinelChangeReport report;
  report.set_group(Printable(invocation.arguments.Text(kGroup)));
  report.set_plan(plan);
  std::string warnings;
  for (const Answer& answer : answers) {
    if (!answer) warnings += fmt::format("Warning: {}.\n", answer.error().message);
  }
  invocation.console.Finish(report, fmt::format("{}\n{}{}", plan, warnings, kDryRunEnd));
  return ExitCode::kSuccess;
}

// Starts only if every sentinel answers. The calls can be repeated, so running the verb again
// finishes a change that stopped half-way.
template <typename Request>
Outcome<ExitCode> ChangeAll(const Invocation& invocation,
                            grpc::Status (SentinelStub::*method)(grpc::ClientContext*,
                                                                 const Request&,
                                                                 admin::GroupChange*),
                            Request request, std::string_view done, std::string_view needless) {
  for (const Answer& answer : AskAll(invocation)) {
    if (!answer) return answer.error();
  }
  request.set_group(Printable(invocation.arguments.Text(kGroup)));
  SentinelChangeReport report;
  report.set_group(request.group());
  for (const Target& sentinel : invocation.nodes) {
    const Outcome<admin::GroupChange> change = Connect(sentinel, invocation).Call(method, request);
    if (!change) return change.error();
    change->changed() ? report.add_changed(sentinel.ToString())
                      : report.add_unchanged(sentinel.ToString());
    invocation.console.Tell(
        fmt::format("{} {}.\n", sentinel.ToString(), change->changed() ? done : needless));
  }
  invocation.console.Finish(report, "");
  return ExitCode::kSuccess;
}

Outcome<ExitCode> SentinelMonitor(const Invocation& invocation) {
  const Arguments& arguments = invocation.arguments;
  const Result<net::Endpoint> primary = net::ParseEndpoint(arguments.Text(kGroupPrimary));
  if (!primary) return FailWith(ExitCode::kUsage, "--primary: {}", primary.error().message);

  admin::MonitorRequest request;
  request.set_primary(primary->ToString());
  const size_t majority = (invocation.nodes.size() / 2) + 1;
  const auto quorum = ParseDigits<int32_t>(arguments.Text(kQuorum, std::to_string(majority)));
  if (!quorum || *quorum < 1)
    return FailWith(ExitCode::kUsage, "--quorum takes a whole number from 1 to {}", INT32_MAX);
  request.set_quorum(*quorum);
  const auto set = [&](const std::string& name, const std::string& value) {
    admin::MonitorRequest::Option& option = *request.add_options();
    option.set_name(name);
    option.set_value(value);
  };
  for (const std::string& option : arguments.All(kGroupOptions)) {
    const size_t equals = option.find('=');
    if (equals == std::string::npos) return Failure{ExitCode::kUsage, "--set takes NAME=VALUE"};
    set(Printable(option.substr(0, equals)), option.substr(equals + 1));
  }
  if (!arguments.Text(kServerPasswordFile).empty()) {
    const Outcome<std::string> password = ReadFirstLine(kServerPasswordFile, arguments);
    if (!password) return password.error();
    if (!password->empty()) set("auth-pass", *password);
  }
  if (invocation.is_dry_run()) {
    return ShowPlan(invocation,
                    fmt::format("Each sentinel is to watch {} at {}, with a quorum of {}.",
                                Printable(arguments.Text(kGroup)), request.primary(), *quorum));
  }
  return ChangeAll(invocation, &SentinelStub::Monitor, request,
                   "watches " + Printable(arguments.Text(kGroup)), "watched it so already");
}

Outcome<ExitCode> SentinelStatus(const Invocation& invocation) {
  const std::vector<Answer> answers = AskAll(invocation);
  if (std::ranges::none_of(answers, &Answer::operator bool)) return answers.front().error();

  const std::string wanted = invocation.arguments.Text(kOnlyGroup);
  bool is_watched = wanted.empty();
  SentinelReport report;
  for (size_t i = 0; i < answers.size(); ++i) {
    SentinelReport::Sentinel& sentinel = *report.add_sentinels();
    sentinel.set_address(invocation.nodes[i].ToString());
    if (!answers[i]) {
      AddProblem(report, "unreachable", sentinel.address(), answers[i].error().message);
      continue;
    }
    admin::SentinelStatus& status = *sentinel.mutable_status() = *answers[i];
    status.clear_groups();
    for (const admin::WatchedGroup& group : answers[i]->groups()) {
      if (wanted.empty() || group.name() == wanted) *status.add_groups() = group;
    }
    is_watched |= !status.groups().empty();
  }
  if (!is_watched) return FailWith(ExitCode::kRefused, "no sentinel watches {}", Quoted(wanted));
  DiagnoseSentinels(report);
  invocation.console.Finish(report, RenderSentinels(report, invocation.console.style()));
  return report.healthy() ? ExitCode::kSuccess : ExitCode::kUnhealthy;
}

Outcome<ExitCode> SentinelFailover(const Invocation& invocation) {
  admin::FailOverRequest request;
  request.set_group(Printable(invocation.arguments.Text(kGroup)));
  request.set_force(invocation.arguments.Has(kWithoutAsking));
  if (invocation.is_dry_run()) {
    return ShowPlan(invocation,
                    fmt::format("The best replica of {} is to replace its primary{}.",
                                request.group(), request.force() ? ", which may lose writes" : ""));
  }
  if (request.force()) {
    const Outcome<void> confirmed =
        invocation.Confirm("A forced failover may lose writes. Go ahead?");
    if (!confirmed) return confirmed.error();
  }
  // Only one is asked to lead: a call that times out may still take effect.
  const std::vector<Answer> answers = AskAll(invocation);
  const auto first = std::ranges::find_if(answers, &Answer::operator bool);
  if (first == answers.end()) return answers.front().error();
  const Outcome<admin::FailOverReply> reply =
      Connect(invocation.nodes[first - answers.begin()], invocation)
          .Call(&SentinelStub::FailOver, request);
  if (!reply) return reply.error();
  invocation.console.Finish(
      *reply,
      fmt::format("{} is now the primary of {}, in place of {}.\n", Printable(reply->primary()),
                  Printable(request.group()), Printable(reply->former_primary())));
  return ExitCode::kSuccess;
}

Outcome<ExitCode> SentinelRemove(const Invocation& invocation) {
  const std::string group = Printable(invocation.arguments.Text(kGroup));
  if (invocation.is_dry_run())
    return ShowPlan(invocation, fmt::format("Each sentinel is to stop watching {}.", group));
  const Outcome<void> confirmed = invocation.Confirm(fmt::format("Stop watching {}?", group));
  if (!confirmed) return confirmed.error();
  return ChangeAll(invocation, &SentinelStub::Remove, admin::RemoveRequest(),
                   "no longer watches " + group, "did not watch " + group);
}

Outcome<ExitCode> SentinelForget(const Invocation& invocation) {
  const std::string member = Printable(invocation.arguments.Text(kGoneMember));
  if (invocation.is_dry_run())
    return ShowPlan(invocation, fmt::format("Each sentinel is to forget {}.", member));
  const Outcome<void> confirmed =
      invocation.Confirm(fmt::format("Is {} gone for good, and not just cut off?", member));
  if (!confirmed) return confirmed.error();
  admin::ForgetRequest request;
  request.set_member(member);
  return ChangeAll(invocation, &SentinelStub::Forget, request, "has forgotten " + member,
                   "did not know " + member);
}

}  // namespace

std::vector<Verb> SentinelVerbs() {
  return {
      {"sentinel monitor",
       "Have the sentinels watch a group, or change its options",
       {"clusterctl sentinel monitor s1:26379 s2:26379 s3:26379 --group cache --primary "
        "10.0.0.1:6379"},
       {kSentinels, kGroup, kGroupPrimary, kQuorum, kGroupOptions, kServerPasswordFile, kDryRun},
       SentinelMonitor},
      {"sentinel status",
       "Show each group, and whether the sentinels agree and can fail it over",
       {"clusterctl sentinel status s1:26379 s2:26379 s3:26379"},
       {kSentinels, kOnlyGroup},
       SentinelStatus},
      {"sentinel failover",
       "Replace the primary; one that is up hands over, and loses no write",
       {"clusterctl sentinel failover s1:26379 --group cache"},
       {kSentinels, kGroup, kWithoutAsking, kYes, kDryRun},
       SentinelFailover},
      {"sentinel remove",
       "Have the sentinels stop watching a group",
       {"clusterctl sentinel remove s1:26379 s2:26379 s3:26379 --group cache"},
       {kSentinels, kGroup, kYes, kDryRun},
       SentinelRemove},
      {"sentinel forget",
       "Have the sentinels drop a sentinel or a replica that is gone for good",
       {"clusterctl sentinel forget s1:26379 s2:26379 --group cache --member 10.0.0.9:26379"},
       {kSentinels, kGroup, kGoneMember, kYes, kDryRun},
       SentinelForget}};
}

}  // namespace shoal::ctl
