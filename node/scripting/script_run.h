// One run of a script or a function: the rules for the commands that it calls, and what becomes of
// it if it takes long. Its commands run as the caller's own, whose session is left as it was.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "node/scripting/host.h"
#include "node/scripting/lua/sandbox.h"
#include "node/scripting/surroundings.h"

namespace shoal::scripting {

class ScriptRun final : private Host {
 public:
  struct Subject {
    std::string_view name;  // A script's is its SHA-1.
    ScriptFlags flags;
    Sandbox::Invocation invocation;
  };

  ScriptRun(const Surroundings& surroundings, Call& call, const Subject& subject);

  // It replies.
  void Run(Sandbox& sandbox);

  // For SCRIPT KILL or FUNCTION KILL, as the scope says. The error is a reply.
  Status Kill(Scope scope);

  const Subject& subject() const { return subject_; }
  resp::Arguments request() const { return call_.args.all(); }
  Milliseconds duration() const;

 private:
  void Execute(resp::Arguments command, resp::ReplyWriter& reply) override;
  Result<bool> Permits(resp::Arguments request) const override;
  void SetAudience(Audience audience) override { with_.keyspace.effects().set_audience(audience); }
  Status Supervise() override;

  Status CheckStart() const;
  Status Admit(const Request& request);
  Status Route(const Request& request);
  void ReportFailure(const Failure& failure);
  std::string_view busy_error() const;

  const Surroundings& with_;
  Executor& executor_;
  Call& call_;
  const Subject& subject_;
  const SteadyTime started_at_;
  SteadyTime attention_due_at_;
  WallTime supervised_at_ = call_.now();
  RunningScript standing_;
  std::optional<Slot> slot_;  // Of the keys that it has declared, or else used first.
  bool has_written_ = false;
  bool is_killed_ = false;
  std::string counted_error_;  // The code of the last command's, if that failed.
};

}  // namespace shoal::scripting
