#include "node/engine/executor.h"

#include <algorithm>

#include "common/base/log.h"
#include "common/base/text.h"

namespace shoal {
namespace {

constexpr size_t kEchoLimit = 128;

Error UnknownCommand(const CommandTable& commands, resp::Arguments request) {
  if (const Command* parent = commands.Resolve(request.first(1))) {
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

// A web page can make a browser send commands to localhost, in the body of a request.
bool IsHttp(std::string_view name) {
  return EqualsIgnoringCase(name, "POST") || EqualsIgnoringCase(name, "Host:");
}

void Include(std::optional<SlotRouter::Keys>& all, const SlotRouter::Keys& more) {
  if (!all) all = more;
  all->in_one_slot = all->in_one_slot && more.in_one_slot && all->first_slot == more.first_slot;
  all->written = all->written || more.written;
  all->are_channels = all->are_channels && more.are_channels;
}

void Queue(Transaction& transaction, const Request& request) {
  transaction.writes = transaction.writes || request.command->writes();
  if (transaction.failed) return;
  transaction.commands.push_back(
      {request.command, {request.arguments.begin(), request.arguments.end()}});
  for (const std::string_view word : request.arguments)
    transaction.bytes += sizeof(std::string) + word.size();
}

}  // namespace

Executor::Executor(const Parts& parts) : parts_(parts) {
  unwanted_replies_.set_limit(resp::OutputBuffer::kChunkSize);
}

bool Executor::Handle(Client& client, const Request& request) {
  const Status admitted = Admit(client, request);
  if (admitted && parts_.pause.is_on() && parts_.pause.Holds(client, *request.command)) {
    client.state = Client::State::kPostponed;
    return false;
  }

  Client::Replies& replies = client.session.replies;
  client.owed_reply = replies == Client::Replies::kOn;
  if (replies == Client::Replies::kSkipNext) replies = Client::Replies::kOn;
  resp::ReplyWriter reply = ReplierFor(client);

  Transaction* transaction = client.session.transaction.get();
  if (!admitted) {
    Refuse(client, request, admitted.error(), reply);
  } else if (transaction != nullptr && !request.command->flags.HasAny(flag::kNotQueued)) {
    Queue(*transaction, request);
    reply.Simple("QUEUED");
  } else {
    RunAlone(client, request, reply, Attempt::kFirst);
    Settle();
  }
  if (client.output.overflowed()) client.state = Client::State::kDropped;
  return true;
}

void Executor::RunInside(Call& outer, Command& command, resp::Arguments arguments) {
  resp::ReplyWriter reply = outer.reply.Sibling(outer.client.session.protocol);
  Run(outer.client, {arguments, &command}, reply, Attempt::kNested);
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

resp::ReplyWriter Executor::ReplierFor(Client& client) {
  return {client.owed_reply ? client.output : unwanted_replies_, client.session.protocol};
}

Status Executor::Admit(Client& client, const Request& request) {
  const Command* command = request.command;
  if (command == nullptr) {
    if (IsHttp(request.arguments[0])) {
      Log(LogLevel::kWarning, "Dropped {}, which sent an HTTP request", client.remote_address);
      client.state = Client::State::kDropped;
    }
    return UnknownCommand(parts_.commands, request.arguments);
  }
  client.last_command = command->name;
  if (!command->AcceptsCount(request.arguments.size())) return Error(WrongArgumentCount(*command));
  if (!IsAuthenticated(client) && !command->flags.HasAny(flag::kNoAuth)) {
    return Error("NOAUTH Authentication required.");
  }
  if (client.session.transaction && command->flags.HasAny(flag::kNoMulti)) {
    return Error("ERR Command not allowed inside a transaction");
  }
  if (client.is_subscriber() && client.session.protocol == resp::Protocol::kResp2 &&
      !command->flags.HasAny(flag::kWhileSubscribed)) {
    return Fail(
        "ERR Can't execute '{}': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET are "
        "allowed in this context",
        command->name);
  }
  return router_ != nullptr && command->has_keys() ? AdmitKeys(client, request) : Status();
}

Status Executor::AdmitKeys(Client& client, const Request& request) const {
  std::optional<SlotRouter::Keys> keys;
  request.command->ForEachKey(request.arguments, [&](size_t position, const KeySpec& spec) {
    const std::string_view name = request.arguments[position];
    const bool is_located = name.data() == request.first_key.name.data();
    Include(keys, {.first_slot = is_located ? request.first_key.slot : Slot::OfKey(name),
                   .written = request.command->flags.HasAny(flag::kWrite),
                   .are_channels = spec.flags.HasAny(key::kNotKey)});
  });
  if (!keys) return {};
  Status routed = Route(*keys);
  if (routed && client.session.transaction) Include(client.session.transaction->keys, *keys);
  return routed;
}

void Executor::Refuse(Client& client, const Request& request, const Error& cause,
                      resp::ReplyWriter& reply) {
  if (request.command != nullptr) ++request.command->statistics.rejected;
  if (request.command != nullptr && request.command->name == "exec") {
    client.session.transaction.reset();
    on_abort_(client);
    std::string_view text = cause.message;
    if (text.starts_with("ERR ")) text.remove_prefix(text.find(' ') + 1);
    reply.Error(Fail("EXECABORT Transaction discarded because of: {}", text));
  } else {
    if (client.session.transaction) client.session.transaction->failed = true;
    reply.Error(cause);
  }
  ++statistics_.errors_by_code[reply.error_code()];
  if (client.session.tracking && !client.session.transaction)
    client.session.tracking->excepts_next = false;
}

bool Executor::RunAlone(Client& client, const Request& request, resp::ReplyWriter& reply,
                        Attempt attempt) {
  Keyspace& keyspace = parts_.keyspace;
  keyspace.BeginCommand(ToWallTime(now_), client.session.records_access);
  // A client that was blocked before the pause may still be served by what ran last.
  keyspace.set_frozen(parts_.pause.is_on() && attempt == Attempt::kFirst);
  keyspace.effects().BeginGroup();
  parts_.clients.BeginCommand(client);
  const bool has_replied = Run(client, request, reply, attempt);
  parts_.clients.EndCommand();
  keyspace.effects().EndGroup();
  return has_replied;
}

bool Executor::Run(Client& client, const Request& request, resp::ReplyWriter& reply,
                   Attempt attempt) {
  Command& command = *request.command;
  Keyspace& keyspace = parts_.keyspace;
  Database& database = keyspace[client.session.database];
  const uint64_t changes_before = keyspace.changes().count();
  const PreciseWallTime started = now_;

  const size_t name_length = command.parent != nullptr ? 2 : 1;
  Call call{.command = command,
            .args = {request.arguments, name_length, database, request.first_key},
            .reply = reply,
            .client = client,
            .clients = parts_.clients,
            .db = database,
            .keyspace = keyspace,
            .settings = parts_.settings,
            .may_wait = attempt != Attempt::kNested};
  command.handler(call);

  if (keyspace.changes().count() != changes_before && !call.effect_replaced) {
    SHOAL_CHECK(command.writes());
    keyspace.effects().Emit(database.index(), request.arguments);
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
  if (const std::string& code = call.reply.error_code(); !code.empty()) {
    ++statistics.failed;
    ++statistics_.errors_by_code[code];
  }
  if (attempt != Attempt::kRepeated) {
    ++statistics.calls;
    ++statistics_.commands;
    parts_.log.RecordStart(call, started);
  }
  if (call.blockage) return;

  if (parts_.settings.tracks_latency) statistics.durations.Add(duration.count());
  parts_.log.RecordEnd(call, duration);
  parts_.latency.Record(command.flags.HasAny(flag::kFast) ? "fast-command" : "command", call.now(),
                        duration);
}

void Executor::TellOfChanges() {
  parts_.blocking.ServeReadyKeys([this](Client& client, resp::Arguments arguments) {
    resp::ReplyWriter reply = ReplierFor(client);
    return RunAlone(client, {arguments, parts_.commands.Resolve(arguments)}, reply,
                    Attempt::kRepeated);
  });
  parts_.tracking.Broadcast();
}

}  // namespace shoal
