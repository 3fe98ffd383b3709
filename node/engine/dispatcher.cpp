#include "node/engine/dispatcher.h"

namespace shoal {
namespace {

using Outcome = resp::RequestParser::Outcome;

// Zero if that is not plain to see.
size_t FirstKeyPosition(const Request& request) {
  const KeySpec& spec = request.command->keys.front();
  const auto first = static_cast<size_t>(spec.first);
  if (spec.form == KeySpec::Form::kRange) return first;
  const bool counts_some = spec.form == KeySpec::Form::kCounted &&
                           first < request.arguments.size() && request.arguments[first] != "0";
  return counts_some ? first + 1 : 0;
}

}  // namespace

size_t Dispatcher::Serve(Client& client, resp::RequestParser& parser, std::string_view input) {
  client.last_active_at = executor_.ReadClock();
  Workspace& work = executor_.is_busy() ? busy_work_ : usual_work_;
  size_t served = 0;
  while (client.state == Client::State::kActive) {
    const auto [requests, outcome] = Parse(client, parser, input.substr(served), work);
    Prepare(client, requests);
    for (size_t i = 0; i < requests.size(); ++i) {
      if (requests[i].arguments.empty() || executor_.Handle(client, requests[i])) {
        if (client.is_primary()) primary_observer_.on_served(input.substr(served, work.sizes[i]));
        served += work.sizes[i];
      }
      if (client.state != Client::State::kActive) {
        // The parser has read ahead, and will have to read that again.
        parser.Restart();
        break;
      }
    }
    work.arguments.Clear();

    if (outcome == Outcome::kIncomplete) break;
    if (outcome == Outcome::kMalformed && client.state == Client::State::kActive)
      RejectMalformed(client, parser.error());
  }
  return served;
}

void Dispatcher::RejectMalformed(Client& client, std::string_view error) const {
  if (client.role == Client::Role::kOrdinary) client.Replier().Error(error);
  ++executor_.statistics().errors_by_code["ERR"];
  client.state = Client::State::kLeaving;
  if (client.is_primary()) primary_observer_.on_garbled(error);
}

Dispatcher::Batch Dispatcher::Parse(const Client& client, resp::RequestParser& parser,
                                    std::string_view input, Workspace& work) const {
  const resp::RequestLimits limits{client.is_replaying() ? INT64_MAX : settings_.longest_string,
                                   IsAuthenticated(client)};
  // An AUTH lifts the limits for the very next request.
  const size_t most = limits.authenticated ? kBatchSize : 1;

  std::array<size_t, kBatchSize> argument_counts;
  size_t count = 0;
  Outcome outcome = Outcome::kComplete;
  for (; count < most; ++count) {
    const size_t before = work.arguments.views.size();
    const resp::RequestParser::Step step = parser.Parse(input, limits, work.arguments);
    outcome = step.outcome;
    if (outcome != Outcome::kComplete) break;
    work.sizes[count] = step.size;
    argument_counts[count] = work.arguments.views.size() - before;
    input.remove_prefix(step.size);
  }

  // Only now have the views stopped moving.
  resp::Arguments rest = work.arguments.views;
  for (size_t i = 0; i < count; ++i) {
    work.requests[i].arguments = rest.first(argument_counts[i]);
    rest = rest.subspan(argument_counts[i]);
  }
  return {{work.requests.data(), count}, outcome};
}

// The database is a guess, as a request may select another. A wrong one costs only the prefetch.
void Dispatcher::Prepare(const Client& client, std::span<Request> requests) const {
  const Database& database = keyspace_[client.session.database];
  const auto resolve =
      client.is_replaying() ? &CommandTable::Resolve : &CommandTable::ResolveAsSent;
  for (Request& request : requests) {
    request.command = request.arguments.empty() ? nullptr : (commands_.*resolve)(request.arguments);

    const size_t position = request.command != nullptr ? FirstKeyPosition(request) : 0;
    if (position > 0 && position < request.arguments.size()) {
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

}  // namespace shoal
