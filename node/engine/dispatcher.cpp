#include "node/engine/dispatcher.h"

#include <algorithm>

#include "common/base/log.h"
#include "common/base/text.h"
#include "node/engine/call.h"

namespace shoal {
namespace {

using Outcome = resp::RequestParser::Outcome;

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

}  // namespace

Dispatcher::Dispatcher(const CommandTable& commands, const Clients& clients, Keyspace& keyspace,
                       const EngineSettings& settings, const Clock& clock)
    : commands_(commands),
      clients_(clients),
      keyspace_(keyspace),
      settings_(settings),
      clock_(clock) {}

size_t Dispatcher::Serve(Client& client, resp::RequestParser& parser, std::string_view input) {
  now_ = clock_.Wall();
  client.last_active_at = ToWallTime(now_);
  size_t served = 0;
  while (client.state == Client::State::kActive) {
    const auto [requests, outcome] = Parse(client, parser, input.substr(served));
    Prepare(keyspace_[client.session.database], requests);
    for (const Request& request : requests) {
      if (request.argument_count > 0) Run(client, request);
      served += request.size;
      if (client.state != Client::State::kActive) {
        // The parser has read ahead, and will have to read that again.
        parser.Restart();
        break;
      }
    }
    arguments_.Clear();

    if (outcome == Outcome::kIncomplete) break;
    if (outcome == Outcome::kMalformed && client.state == Client::State::kActive) {
      client.Replier().Error(parser.error());
      ++statistics_.errors_by_code["ERR"];
      client.state = Client::State::kLeaving;
    }
  }
  return served;
}

Dispatcher::Batch Dispatcher::Parse(const Client& client, resp::RequestParser& parser,
                                    std::string_view input) {
  const resp::RequestLimits limits{settings_.longest_string, IsAuthenticated(client)};
  // An AUTH lifts the limits for the very next request.
  const size_t most = limits.authenticated ? kBatchSize : 1;

  size_t count = 0;
  Outcome outcome = Outcome::kComplete;
  for (; count < most; ++count) {
    const size_t before = arguments_.views.size();
    const resp::RequestParser::Step step = parser.Parse(input, limits, arguments_);
    outcome = step.outcome;
    if (outcome != Outcome::kComplete) break;
    requests_[count].size = step.size;
    requests_[count].argument_count = arguments_.views.size() - before;
    input.remove_prefix(step.size);
  }
  return {{requests_.data(), count}, outcome};
}

// The database is a guess, as a request may select another. A wrong one costs only the prefetch.
void Dispatcher::Prepare(const Database& database, std::span<Request> requests) const {
  resp::Arguments rest = arguments_.views;
  for (Request& request : requests) {
    request.arguments = rest.first(request.argument_count);
    rest = rest.subspan(request.argument_count);
    request.command = request.arguments.empty() ? nullptr : commands_.Resolve(request.arguments);

    const size_t position = request.command != nullptr ? request.command->keys[0].first : 0;
    if (position > 0 && position < request.argument_count) {
      request.first_key = database.Locate(request.arguments[position]);
      database.store().PrefetchBucket(request.first_key);
    } else {
      request.first_key = {};
    }
  }
  for (const Request& request : requests) {
    if (request.first_key.name.data() != nullptr) database.store().PrefetchEntry(request.first_key);
  }
}

void Dispatcher::Run(Client& client, const Request& request) {
  Client::Replies& replies = client.session.replies;
  client.owed_reply = replies == Client::Replies::kOn;
  if (replies == Client::Replies::kSkipNext) replies = Client::Replies::kOn;
  resp::ReplyWriter reply(client.owed_reply ? client.output : unwanted_replies_,
                          client.session.protocol);

  if (const Status admitted = Admit(client, request); admitted) {
    Execute(client, request, reply);
  } else {
    reply.Error(admitted.error());
    if (request.command != nullptr) ++request.command->statistics.rejected;
  }

  if (!reply.error_code().empty()) ++statistics_.errors_by_code[reply.error_code()];
  if (!unwanted_replies_.empty()) unwanted_replies_.Consume(unwanted_replies_.size());
  if (client.output.overflowed()) client.state = Client::State::kDropped;
}

Status Dispatcher::Admit(Client& client, const Request& request) const {
  const Command* command = request.command;
  if (command == nullptr) {
    if (IsHttp(request.arguments[0])) {
      Log(LogLevel::kWarning, "Dropped {}, which sent an HTTP request", client.remote_address);
      client.state = Client::State::kDropped;
    }
    return UnknownCommand(commands_, request.arguments);
  }
  client.last_command = command->name;
  if (!command->AcceptsCount(request.argument_count)) return Error(WrongArgumentCount(*command));
  if (!IsAuthenticated(client) && !command->flags.HasAny(flag::kNoAuth)) {
    return Error("NOAUTH Authentication required.");
  }
  if (router_ != nullptr && request.first_key.name.data() != nullptr) return Route(request);
  return {};
}

Status Dispatcher::Route(const Request& request) const {
  SlotRouter::Keys keys{.first_slot = request.first_key.slot,
                        .written = request.command->flags.HasAny(flag::kWrite)};
  request.command->ForEachKey(request.arguments, [&](size_t position, const KeySpec& /*spec*/) {
    const std::string_view name = request.arguments[position];
    if (name.data() != request.first_key.name.data() && Slot::OfKey(name) != keys.first_slot) {
      keys.in_one_slot = false;
    }
  });
  return router_->Admit(keys);
}

void Dispatcher::Execute(Client& client, const Request& request, resp::ReplyWriter& reply) {
  Command& command = *request.command;
  Database& database = keyspace_[client.session.database];
  keyspace_.BeginCommand(ToWallTime(now_), client.session.records_access);
  const uint64_t changes_before = keyspace_.changes().count();

  const size_t name_length = command.parent != nullptr ? 2 : 1;
  Call call{.command = command,
            .args = {request.arguments, name_length, database, request.first_key},
            .reply = reply,
            .client = client,
            .clients = clients_,
            .db = database,
            .keyspace = keyspace_,
            .settings = settings_};
  command.handler(call);

  if (keyspace_.changes().count() != changes_before && !call.effect_replaced) {
    SHOAL_CHECK(command.flags.HasAny(flag::kWrite));
    keyspace_.effects().EmitArguments(database.index(), request.arguments);
  }

  const PreciseWallTime started = std::exchange(now_, clock_.Wall());
  command.statistics.time += std::max(now_ - started, Microseconds(0));
  ++command.statistics.calls;
  if (!reply.error_code().empty()) ++command.statistics.failed;
  ++statistics_.commands;
}

}  // namespace shoal
