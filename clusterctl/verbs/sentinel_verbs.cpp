// clusterctl sentinel: each verb asks the sentinels that are named, and no others.

#include <algorithm>
#include <future>

#include "clusterctl/calls/admin_channel.h"
#include "clusterctl/diagnosis/sentinel_diagnosis.h"
#include "clusterctl/text/report_text.h"
#include "clusterctl/verbs/verbs.h"
#include "proto/sentinel_admin.grpc.pb.h"

namespace shoal::ctl {
namespace {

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

Outcome<void> Confirm(const Invocation& invocation, std::string_view question) {
  return invocation.confirmed ? Outcome<void>() : Console::Confirm(question);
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
  request.set_group(Printable(invocation.sentinel.group));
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

}  // namespace

Outcome<ExitCode> SentinelMonitor(const Invocation& invocation) {
  const SentinelArguments& arguments = invocation.sentinel;
  const Result<net::Endpoint> primary = net::ParseEndpoint(arguments.primary);
  if (!primary) return FailWith(ExitCode::kUsage, "--primary: {}", primary.error().message);

  admin::MonitorRequest request;
  request.set_primary(primary->ToString());
  const auto majority = static_cast<uint32_t>((invocation.nodes.size() / 2) + 1);
  request.set_quorum(arguments.quorum == 0 ? majority : arguments.quorum);
  const auto set = [&](const std::string& name, const std::string& value) {
    admin::MonitorRequest::Option& option = *request.add_options();
    option.set_name(name);
    option.set_value(value);
  };
  for (const std::string& option : arguments.options) {
    const size_t equals = option.find('=');
    if (equals == std::string::npos) return Failure{ExitCode::kUsage, "--set takes NAME=VALUE"};
    set(Printable(option.substr(0, equals)), option.substr(equals + 1));
  }
  if (!arguments.server_password.empty()) set("auth-pass", arguments.server_password);
  return ChangeAll(invocation, &SentinelStub::Monitor, request,
                   "watches " + Printable(arguments.group), "watched it so already");
}

Outcome<ExitCode> SentinelStatus(const Invocation& invocation) {
  const std::vector<Answer> answers = AskAll(invocation);
  if (std::ranges::none_of(answers, &Answer::operator bool)) return answers.front().error();

  const std::string& wanted = invocation.sentinel.group;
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
  invocation.console.Finish(report, RenderSentinels(report));
  return report.healthy() ? ExitCode::kSuccess : ExitCode::kUnhealthy;
}

Outcome<ExitCode> SentinelFailover(const Invocation& invocation) {
  admin::FailOverRequest request;
  request.set_group(Printable(invocation.sentinel.group));
  request.set_force(invocation.sentinel.force);
  if (request.force()) {
    const Outcome<void> confirmed =
        Confirm(invocation, "A forced failover may lose writes. Go ahead?");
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
  const std::string group = Printable(invocation.sentinel.group);
  const Outcome<void> confirmed = Confirm(invocation, fmt::format("Stop watching {}?", group));
  if (!confirmed) return confirmed.error();
  return ChangeAll(invocation, &SentinelStub::Remove, admin::RemoveRequest(),
                   "no longer watches " + group, "did not watch " + group);
}

Outcome<ExitCode> SentinelForget(const Invocation& invocation) {
  const std::string member = Printable(invocation.sentinel.member);
  const Outcome<void> confirmed =
      Confirm(invocation, fmt::format("Is {} gone for good, and not just cut off?", member));
  if (!confirmed) return confirmed.error();
  admin::ForgetRequest request;
  request.set_member(member);
  return ChangeAll(invocation, &SentinelStub::Forget, request, "has forgotten " + member,
                   "did not know " + member);
}

}  // namespace shoal::ctl
