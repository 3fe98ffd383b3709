#include "node/engine/executor.h"

#include <algorithm>

#include <bit>

#include "common/base/log.h"
#include "common/base/text.h"

namespace shoal {
namespace {

constexpr size_t kEchoLimit = 128;

Error UnknownCommand(const CommandTable& commands, resp::Arguments request) {
  if (const Command* parent = commands.ResolveAsSent(request.first(1))) {
    return Fail("ERR unknown subcommand '{}'. Try {} HELP.", Echoed(request[1]),
                UpperCase(parent->name));
  }
  std::string echo;
  for (const std::string_view argument : request.subspan(1)) {
    if (echo.size() >= kEchoLimit) break;
    echo += fmt::format("'{}' ", Echoed(argument, kEchoLimit - echo.size()));
  }
  return Fail("ERR unknown command '{}', with args beginning with: {}", Echoed(request[0]), echo);
}

bool RunsAtOnce(const Client& client, const Request& request) {
  return !client.session.transaction || request.flags.HasAny(flag::kNotQueued);
}

void Queue(Transaction& transaction, const Request& request) {
  transaction.writes = transaction.writes || request.command->writes();
  if (transaction.failed) return;
  transaction.commands.push_back(
      {request.command, request.flags, {request.arguments.begin(), request.arguments.end()}});
  for (const std::string_view word : request.arguments)
    transaction.bytes += sizeof(std::string) + word.size();
}

}  // namespace

Executor::Executor(const Parts& parts) : parts_(parts) {
  unwanted_replies_.set_limit(resp::OutputBuffer::kChunkSize);
}

bool Executor::Handle(Client& client, Request& request) {
  if (script_ != nullptr) [[unlikely]] {
    HandleWhileBusy(client, request);
    return true;
  }
  if (parts_.memory.needs_attention()) {
    parts_.keyspace.BeginCommand(ToWallTime(now_), false);
    parts_.memory.BeforeCommand();
    Settle();
    if (client.is_closing()) return false;
  }
  if (routing_ != nullptr) routing_->BeginRequest();
  const Status admitted = Admit(client, request);
  if (admitted && parts_.pause.is_on() && client.role != Client::Role::kReplica &&
      parts_.pause.Holds(client, request.flags)) {
    client.state = Client::State::kPostponed;
    return false;
  }

  const bool runs_now = admitted && RunsAtOnce(client, request);
  if (runs_now && !parts_.availability.is_unrestricted()) {
    parts_.keyspace.BeginCommand(ToWallTime(now_), false);
    if (parts_.availability.Delays(client, request)) return false;
  }

  resp::ReplyWriter reply = BeginReply(client);
  const PreciseWallTime started = now_;
  const uint64_t reply_start = client.output.end();
  if (runs_now) {
    RunAlone(client, request, reply, Attempt::kFirst);
  } else if (admitted) {
    Queue(*client.session.transaction, request);
    reply.Simple("QUEUED");
  } else {
    Refuse(client, request, admitted.error(), reply);
  }
  if (routing_ != nullptr) {
    routing_->CountRequest(request.arguments, std::max(now_ - started, Microseconds(0)),
                           client.output.end() - reply_start);
    // ASKING holds for the next command, or the next transaction.
    if (client.session.is_asking && !client.session.transaction)
      client.session.is_asking = runs_now && request.command->name == "asking";
  }
  if (runs_now) Settle();
  if (client.output.overflowed()) client.state = Client::State::kDropped;
  return true;
}

// The time, the group of effects and the clients that wait for keys all stay the script's.
void Executor::HandleWhileBusy(Client& client, Request& request) {
  const Status admitted = Admit(client, request);
  resp::ReplyWriter reply = BeginReply(client);
  if (!admitted) return Refuse(client, request, admitted.error(), reply);
  if (RunsAtOnce(client, request)) {
    Run(client, request, reply, Attempt::kFirst);
  } else {
    Queue(*client.session.transaction, request);
    reply.Simple("QUEUED");
  }
}

void Executor::RunInside(Call& outer, Command& command, resp::Arguments arguments) {
  resp::ReplyWriter reply = outer.reply.Sibling(outer.client.session.protocol);
  if (const Status allowed = parts_.access.Admit(outer.client, command, arguments,
                                                 AccessControl::Source::kTransaction);
      !allowed) {
    reply.Error(allowed.error());
    ++command.statistics.rejected;
    return CountError(outer.client, arguments, reply);
  }
  // An earlier command of the transaction may have made this node a replica.
  if (parts_.availability.is_replica()) {
    if (const Status allowed = parts_.availability.Admit(outer.client, command.flags);
        !allowed && command.flags.HasAny(flag::kWrite))
      return reply.Error(allowed.error());
  }
  const bool was_inside = std::exchange(is_inside_command_, true);
  const uint64_t reply_start = outer.client.output.end();
  Run(outer.client, {arguments, &command}, reply, Attempt::kNested);
  is_inside_command_ = was_inside;
  // One that has no reply of its own, such as CLIENT REPLY SKIP, still has a place in the array.
  if (outer.client.output.end() == reply_start) reply.Ok();
}

void Executor::RunFromScript(Client& client, const Request& request, resp::ReplyWriter& reply) {
  const bool was_inside = std::exchange(is_inside_command_, true);
  Run(client, request, reply, Attempt::kScripted);
  is_inside_command_ = was_inside;
}

Status Executor::Replay(Client& client, const Request& request) {
  parts_.keyspace.BeginCommand(ToWallTime(now_), true);
  parts_.keyspace.set_frozen(false);
  const uint64_t changes_before = parts_.keyspace.changes().count();
  resp::ReplyWriter reply = client.Replier();
  Call call = MakeCall(client, request, reply, Attempt::kNested);
  request.command->handler(call);

  // One that fails after it has changed something did the same when it was recorded.
  if (reply.error_code().empty() || parts_.keyspace.changes().count() != changes_before) {
    client.output.Consume(client.output.size());
    return {};
  }
  const std::string line = client.output.TakeAll();
  return Error(Trim(std::string_view(line).substr(1)));
}

bool Executor::Unblock(ClientId id, bool with_error) {
  if (!parts_.blocking.Unblock(id,
                               with_error ? "UNBLOCKED client unblocked via CLIENT UNBLOCK" : ""))
    return false;
  if (with_error) {
    ++parts_.commands.Find(parts_.clients.Find(id)->last_command)->statistics.failed;
    ++statistics_.errors_by_code["UNBLOCKED"];
  }
  return true;
}

Status Executor::Route(const Client& client, const Transaction& transaction) {
  return routing_ != nullptr ? routing_->Admit(client, transaction, ToWallTime(now_)) : Status();
}

void Executor::RedirectBlocked() {
  parts_.blocking.EndRefusedWaits([this](const Client& client, resp::Arguments arguments) {
    Command* command = parts_.commands.Resolve(arguments);
    return routing_->AdmitBlocked(client, {arguments, command, command->flags});
  });
}

resp::ReplyWriter Executor::ReplierFor(Client& client) {
  return {client.owed_reply ? client.output : unwanted_replies_, client.session.protocol};
}

resp::ReplyWriter Executor::BeginReply(Client& client) {
  Client::Replies& replies = client.session.replies;
  client.owed_reply = replies == Client::Replies::kOn;
  if (replies == Client::Replies::kSkipNext) replies = Client::Replies::kOn;
  return ReplierFor(client);
}

// It sets the request's flags.
Status Executor::Admit(Client& client, Request& request) {
  const Command* command = request.command;
  if (command == nullptr) {
    if (resp::IsHttp(request.arguments[0])) {
      Log(LogLevel::kWarning, "Dropped {}, which sent an HTTP request", client.remote_address);
      client.state = Client::State::kDropped;
    }
    return UnknownCommand(parts_.commands, request.arguments);
  }
  client.last_command = command->name;
  if (!command->AcceptsCount(request.arguments.size())) return Error(WrongArgumentCount(*command));
  if (!IsAuthenticated(client) && !command->flags.HasAny(flag::kNoAuth)) {
    return Error(acl::kNotLoggedIn);
  }
  if (client.session.transaction && command->flags.HasAny(flag::kNoMulti)) {
    return Error("ERR Command not allowed inside a transaction");
  }
  if (Status allowed =
          parts_.access.Admit(client, *command, request.arguments, AccessControl::Source::kClient);
      !allowed)
    return allowed;
  if (client.is_subscriber() && client.session.protocol == resp::Protocol::kResp2 &&
      !command->flags.HasAny(flag::kWhileSubscribed)) {
    return Fail(
        "ERR Can't execute '{}': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET are "
        "allowed in this context",
        command->name);
  }
  if (script_ != nullptr && !command->flags.HasAny(flag::kAllowBusy))
    return Error(script_->busy_error);
  request.flags = command->flags_for ? command->flags_for(request.arguments) : command->flags;
  if (routing_ != nullptr && !client.is_replaying()) {
    if (Status routed =
            command->has_keys() ? routing_->Admit(client, request, ToWallTime(now_)) : Status();
        !routed)
      return routed;
    // EXEC itself replies with the redirection, which comes before any other refusal.
    const Transaction* transaction = client.session.transaction.get();
    if (command->runs_transaction() && transaction != nullptr && !Route(client, *transaction))
      return {};
  }
  return parts_.availability.is_unrestricted() ? Status()
                                               : parts_.availability.Admit(client, request.flags);
}

void Executor::Refuse(Client& client, const Request& request, const Error& cause,
                      resp::ReplyWriter& reply) {
  if (client.role == Client::Role::kImporter) return FailImport(client, cause.message);
  // Its user was removed while it was owed a reply.
  if (client.session.user && !client.is_closing() &&
      !parts_.access.authority().Knows(client.session.user))
    client.state = Client::State::kLeaving;
  if (request.command != nullptr) ++request.command->statistics.rejected;
  if (request.command != nullptr && request.command->runs_transaction()) {
    client.session.transaction.reset();
    on_abort_(client);
    std::string_view text = cause.message;
    if (text.starts_with("ERR ")) text.remove_prefix(text.find(' ') + 1);
    reply.Error(Fail("EXECABORT Transaction discarded because of: {}", text));
  } else {
    if (client.session.transaction) client.session.transaction->failed = true;
    reply.Error(cause);
  }
  CountError(client, request.arguments, reply);
  if (client.session.tracking && !client.session.transaction)
    client.session.tracking->excepts_next = false;
}

bool Executor::RunAlone(Client& client, const Request& request, resp::ReplyWriter& reply,
                        Attempt attempt) {
  Keyspace& keyspace = parts_.keyspace;
  keyspace.BeginCommand(ToWallTime(now_), client.session.records_access);
  // A client that was blocked before the pause may still be served by what ran last.
  const bool is_paused = parts_.pause.is_on() && attempt == Attempt::kFirst;
  keyspace.set_frozen(!client.is_primary() && (is_paused || parts_.availability.is_frozen()));
  if (client.is_replaying()) keyspace.SuspendExpiry();
  keyspace.effects().BeginGroup();
  parts_.clients.BeginCommand(client);
  has_run_write_ = false;
  const uint64_t reply_start = client.output.end();
  const bool has_replied = Run(client, request, reply, attempt);
  const uint64_t reply_end = client.output.end();
  parts_.clients.EndCommand();
  keyspace.effects().EndGroup();
  // A write that changed nothing waits too: its answer may rest on another's that is not yet
  // durable.
  if (has_run_write_) parts_.gate.Pass(client, reply_start, reply_end);
  return has_replied;
}

Call Executor::MakeCall(Client& client, const Request& request, resp::ReplyWriter& reply,
                        Attempt attempt) const {
  Database& database = parts_.keyspace[client.session.database];
  const size_t name_length = request.command->parent != nullptr ? 2 : 1;
  return {.command = *request.command,
          .args = {request.arguments, name_length, database, request.first_key},
          .reply = reply,
          .client = client,
          .clients = parts_.clients,
          .db = database,
          .keyspace = parts_.keyspace,
          .settings = parts_.settings,
          .may_wait = attempt < Attempt::kNested && !client.is_replaying(),
          .is_from_script = attempt == Attempt::kScripted};
}

// The new name of a command is a secret, and means nothing to a replica or to a later start. So the
// effects and the logs get its own.
bool Executor::Run(Client& client, const Request& request, resp::ReplyWriter& reply,
                   Attempt attempt) {
  if (!request.command->is_renamed) [[likely]]
    return RunAsNamed(client, request, reply, attempt);
  const std::string_view name = request.command->name;
  std::vector<std::string_view> words(request.arguments.begin(), request.arguments.end());
  words.front() = name.substr(0, name.find('|'));
  Request own = request;
  own.arguments = words;
  return RunAsNamed(client, own, reply, attempt);
}

bool Executor::RunAsNamed(Client& client, const Request& request, resp::ReplyWriter& reply,
                          Attempt attempt) {
  Command& command = *request.command;
  Keyspace& keyspace = parts_.keyspace;
  const uint64_t changes_before = keyspace.changes().count();
  const PreciseWallTime started = now_;
  if (command.flags.HasAny(flag::kWrite)) has_run_write_ = true;
  keyspace.set_writing(command.writes());

  Call call = MakeCall(client, request, reply, attempt);
  command.handler(call);

  if (keyspace.changes().count() != changes_before && !call.effect_replaced) {
    SHOAL_CHECK(command.writes());
    keyspace.effects().Emit(call.db.index(), request.arguments);
  }
  if (client.session.tracking) parts_.tracking.OnCommand(call);
  Record(call, command, attempt, started);

  if (!call.blockage) return true;
  if (attempt == Attempt::kFirst)
    parts_.blocking.Block(client, request.arguments, std::move(*call.blockage));
  return false;
}

void Executor::Record(const Call& call, Command& command, Attempt attempt,
                      PreciseWallTime started) {
  now_ = parts_.clock.Wall();
  const Microseconds duration = std::max(now_ - started, Microseconds(0));
  CommandStatistics& statistics = command.statistics;
  statistics.time += duration;
  if (!call.reply.error_code().empty()) {
    ++statistics.failed;
    if (!call.error_is_counted) CountError(call.client, call.args.all(), call.reply);
    if (call.client.role == Client::Role::kImporter)
      FailImport(call.client,
                 fmt::format("{} has failed with {}", command.name, call.reply.error_code()));
  }
  if (attempt != Attempt::kRepeated) {
    ++statistics.calls;
    ++statistics_.commands;
    if (!command.flags.HasAny(flag::kSkipMonitor)) parts_.log.RecordStart(call, started);
  }
  if (call.blockage) return;

  if (parts_.settings.tracks_latency) statistics.durations.Add(duration.count());
  parts_.log.RecordEnd(call, duration);
  parts_.latency.Record(command.flags.HasAny(flag::kFast) ? "fast-command" : "command", call.now(),
                        duration);
}

void Executor::CountError(const Client& client, resp::Arguments request,
                          const resp::ReplyWriter& reply) {
  auto& errors = statistics_.errors_by_code;
  const bool has_room = errors.size() < ExecutionStatistics::kMostErrorCodes;
  ++errors[has_room || errors.contains(reply.error_code()) ? reply.error_code() : "OTHER"];
  // The first, the second, the fourth and so on, so that a stream of them cannot flood the log.
  if (client.is_primary() && std::has_single_bit(++statistics_.failures_of_primary)) {
    Log(LogLevel::kWarning,
        "{} from the primary has failed with {}, so the data may differ from the primary's; {} so "
        "far",
        Quoted(request[0]), reply.error_code(),
        Counted(statistics_.failures_of_primary, "such failure"));
  }
}

void Executor::FailImport(Client& client, std::string cause) {
  client.state = Client::State::kDropped;
  on_failed_import_(client, std::move(cause));
}

void Executor::TellOfChanges() {
  if (parts_.keyspace.is_loading()) return;
  parts_.blocking.ServeReadyKeys([this](Client& client, resp::Arguments arguments) {
    resp::ReplyWriter reply = ReplierFor(client);
    return RunAlone(client, {arguments, parts_.commands.Resolve(arguments)}, reply,
                    Attempt::kRepeated);
  });
  parts_.tracking.Broadcast();
}

}  // namespace shoal
