#include "node/scripting/script_run.h"

#include <tuple>

#include "common/base/log.h"

namespace shoal::scripting {
namespace {

// Well below the shortest timeout of a cluster.
constexpr Milliseconds kUnattendedTime{50};

// A client would follow a redirection, and so run the script's earlier commands twice.
Error ToScriptError(std::string_view refusal, std::string_view command) {
  if (refusal.starts_with("CROSSSLOT"))
    return Fail(
        "ERR Command '{}' in script attempted to access keys that don't hash to the same slot",
        command);
  if (refusal.starts_with("TRYAGAIN"))
    return Fail(
        "ERR Unable to execute command '{}' in script because undeclared keys were accessed during "
        "rehashing of the slot",
        command);
  if (refusal.ends_with("not served"))
    return Error("ERR Script attempted to access a slot not served");
  if (refusal.ends_with("read commands"))
    return Error(
        "ERR Script attempted to execute a write command while the cluster is down and readonly");
  if (refusal.starts_with("CLUSTERDOWN"))
    return Error("ERR Script attempted to execute a command while the cluster is down");
  return Error("ERR Script attempted to access a non local key in a cluster node");
}

}  // namespace

ScriptRun::ScriptRun(const Surroundings& surroundings, Call& call, const Subject& subject)
    : with_(surroundings),
      executor_(with_.engine.executor()),
      call_(call),
      subject_(subject),
      started_at_(with_.clock.Steady()),
      attention_due_at_(started_at_ + kUnattendedTime) {
  const Milliseconds threshold = with_.settings.busy_threshold;
  if (threshold > Milliseconds(0) && threshold < kUnattendedTime)
    attention_due_at_ = started_at_ + threshold;
  const resp::Arguments keys = subject.invocation.keys;
  if (with_.keyspace.cluster_mode() && !keys.empty()) slot_ = Slot::OfKey(keys.front());
}

void ScriptRun::Run(Sandbox& sandbox) {
  if (const Status allowed = CheckStart(); !allowed) return call_.reply.Error(allowed.error());

  Client::Session& session = call_.client.session;
  const std::tuple kept(session.database, session.accepts_replica, session.is_asking);
  call_.effect_replaced = true;
  executor_.set_script(&standing_);
  const Result<void, Failure> outcome = sandbox.Run(subject_.invocation, *this, call_.reply);
  executor_.set_script(nullptr);
  SetAudience({});
  std::tie(session.database, session.accepts_replica, session.is_asking) = kept;

  if (!outcome) ReportFailure(outcome.error());
  if (!standing_.busy_error.empty())
    Log(LogLevel::kWarning, "Script {} has {} after {} ms", subject_.name,
        is_killed_ ? "been killed" : "ended", duration().count());
}

Status ScriptRun::Kill(Scope scope) {
  if (call_.client.is_replaying())
    return Error(
        "UNKILLABLE The busy script was sent by a master instance in the context of replication "
        "and cannot be killed.");
  if (has_written_)
    return Error(
        "UNKILLABLE Sorry the script already executed write commands against the dataset. You can "
        "either wait the script termination or kill the server in a hard way using the SHUTDOWN "
        "NOSAVE command.");
  if (scope != subject_.invocation.scope) return Error(busy_error());
  is_killed_ = true;
  return {};
}

Milliseconds ScriptRun::duration() const {
  return std::chrono::duration_cast<Milliseconds>(with_.clock.Steady() - started_at_);
}

void ScriptRun::Execute(resp::Arguments command, resp::ReplyWriter& reply) {
  counted_error_.clear();
  Request request{command, with_.engine.commands().ResolveAsSent(command)};
  if (request.command == nullptr)
    return reply.Error("ERR Unknown Redis command called from script");
  request.flags = request.command->flags;
  request.follows_write = has_written_;
  if (subject_.flags.HasAny(kAllowOom)) request.flags = request.flags.Without(flag::kDenyOom);
  if (const Status admitted = Admit(request); !admitted) {
    ++request.command->statistics.rejected;
    return reply.Error(admitted.error());
  }
  has_written_ = has_written_ || request.flags.HasAny(flag::kWrite);
  executor_.RunFromScript(call_.client, request, reply);
  counted_error_ = reply.error_code();
}

Result<bool> ScriptRun::Permits(resp::Arguments request) const {
  const Command* command = with_.engine.commands().ResolveAsSent(request);
  if (command == nullptr) return Error("ERR Invalid command passed to redis.acl_check_cmd()");
  if (!command->AcceptsCount(request.size()))
    return Error("ERR Wrong number of args for redis.acl_check_cmd()");
  return MayRun(call_.client, *command, request);
}

Status ScriptRun::Supervise() {
  // The next command starts at this reading. Most need no look at the other clock.
  const WallTime now = executor_.ReadClock();
  if (std::exchange(supervised_at_, now) == now || with_.clock.Steady() < attention_due_at_)
    return {};
  const Milliseconds threshold = with_.settings.busy_threshold;
  if (standing_.busy_error.empty() && threshold > Milliseconds(0) && duration() >= threshold) {
    standing_.busy_error = busy_error();
    Log(LogLevel::kWarning,
        "Script {} has run for {} ms, so other clients are now refused; {} KILL stops it unless it "
        "has written",
        subject_.name, duration().count(),
        subject_.invocation.scope == Scope::kScript ? "SCRIPT" : "FUNCTION");
  }
  with_.attend();
  supervised_at_ = executor_.ReadClock();
  if (standing_.holds_up_shutdown && executor_.is_busy())
    std::ignore = Kill(subject_.invocation.scope);
  return is_killed_ ? Error("ERR Script killed by user with SCRIPT KILL...") : Status();
}

Status ScriptRun::CheckStart() const {
  const CommandFlags flags = Refine(call_.command.flags, subject_.flags);
  if (subject_.flags.HasAny(kNoCluster) && with_.keyspace.cluster_mode())
    return Error("ERR Can not run script on cluster, 'no-cluster' flag is set.");
  // The script may have been loaded or replaced since its transaction queued it.
  if (executor_.is_inside_command()) {
    if (Status admitted = with_.engine.availability().Admit(call_.client, flags); !admitted)
      return admitted;
  }
  if (flags.HasAny(flag::kReadOnly) && flags.HasAny(flag::kWrite))
    return Error("ERR Can not execute a script with write flag using *_ro command.");
  return {};
}

Status ScriptRun::Admit(const Request& request) {
  if (!request.command->AcceptsCount(request.arguments.size()))
    return Error("ERR Wrong number of args calling Redis command from script");
  if (request.flags.HasAny(flag::kNoScript))
    return Error("ERR This Redis command is not allowed from script");
  if (Status allowed = executor_.access().Admit(call_.client, *request.command, request.arguments,
                                                AccessControl::Source::kScript);
      !allowed)
    return allowed;
  const bool only_reads =
      call_.command.flags.HasAny(flag::kReadOnly) || subject_.flags.HasAny(kNoWrites);
  if (only_reads && request.command->writes())
    return Error("ERR Write commands are not allowed from read-only scripts.");
  if (call_.client.is_replaying()) return {};

  const Availability& availability = with_.engine.availability();
  if (availability.is_unrestricted()) return Route(request);
  // Once it has written, a refusal would leave half of its work behind.
  if (const Status admitted =
          has_written_ ? Status() : availability.Admit(call_.client, request.flags);
      !admitted) {
    const bool is_stale = admitted.error().message.starts_with("MASTERDOWN");
    return is_stale ? Error("ERR Can not execute the command on a stale replica") : admitted;
  }
  // The script has waited for the slots of the keys that it has declared.
  if (request.command->has_keys() && availability.IsHeld(call_.client, request))
    return Error("ERR Script attempted to access an undeclared key in a slot that is being moved");
  return Route(request);
}

Status ScriptRun::Route(const Request& request) {
  Routing* routing = executor_.routing();
  if (routing == nullptr || !request.command->has_keys()) return {};
  if (const Status routed = routing->Admit(call_.client, request, call_.now()); !routed)
    return ToScriptError(routed.error().message, request.command->name);
  if (!slot_) slot_ = routing->slot();
  if (slot_ != routing->slot() && !subject_.flags.HasAny(kAllowCrossSlot))
    return Error("ERR Script attempted to access keys that do not hash to the same slot");
  return {};
}

void ScriptRun::ReportFailure(const Failure& failure) {
  call_.reply.Error(fmt::format("{} script: {}{}{}.", failure.reply, subject_.name,
                                failure.place.empty() ? "" : ", on ", failure.place));
  call_.error_is_counted = call_.reply.error_code() == counted_error_;
}

std::string_view ScriptRun::busy_error() const {
  return subject_.invocation.scope == Scope::kScript
             ? "BUSY Redis is busy running a script. You can only call SCRIPT KILL or SHUTDOWN "
               "NOSAVE."
             : "BUSY Redis is busy running a script. You can only call FUNCTION KILL or SHUTDOWN "
               "NOSAVE.";
}

}  // namespace shoal::scripting
