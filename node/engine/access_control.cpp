#include "node/engine/access_control.h"

#include "common/acl/commands.h"
#include "node/engine/blocking.h"
#include "node/engine/engine_commands.h"
#include "node/engine/pubsub.h"

namespace shoal {
namespace {

acl::KeyRights RightsFor(KeyFlags flags) {
  acl::KeyRights rights;
  if (flags.HasAny(key::kAccess)) rights |= acl::kToRead;
  if (flags.HasAny(key::kInsert | key::kUpdate | key::kDelete)) rights |= acl::kToWrite;
  return rights;
}

// The demand points into `uses`.
acl::Demand DemandOf(const Command& command, resp::Arguments arguments,
                     std::vector<acl::Use>& uses) {
  using enum acl::Use::Kind;
  uses.clear();
  command.ForEachKey(arguments, [&](size_t position, const KeySpec& spec) {
    if (spec.flags.HasAny(key::kNotKey)) return;
    uses.push_back({kKey, position,
                    RightsFor(spec.flags_for != nullptr ? spec.flags_for(arguments) : spec.flags)});
  });
  if (command.flags.HasAny(flag::kFirstIsChannel)) uses.push_back({kChannel, 1});
  if (command.flags.HasAny(flag::kAllAreChannels | flag::kAllArePatterns)) {
    const auto kind = command.flags.HasAny(flag::kAllArePatterns) ? kChannelPattern : kChannel;
    for (size_t position = 1; position < arguments.size(); ++position)
      uses.push_back({kind, position});
  }
  return {command.id, arguments, uses, command.flags.HasAny(flag::kNoAuth)};
}

Error NoLongerAllowed(acl::Denial::Reason reason) {
  std::string_view action = "execute the command or subcommand";
  if (reason == acl::Denial::Reason::kKey) action = "touch the specified keys";
  if (reason == acl::Denial::Reason::kChannel)
    action = "access one of the channels used as arguments";
  return Fail(
      "NOPERM ACLs rules changed between the moment the transaction was accumulated and the EXEC "
      "call. This command is no longer allowed for the following reason: no permission to {}",
      action);
}

}  // namespace

AccessControl::AccessControl(const Parts& parts)
    : parts_(parts),
      authority_(parts.all_settings, parts.settings.access, parts.commands.catalog(), parts.clock),
      run_errand_([](Call& call, const Errand& errand) {
        const Status done = errand()();
        done ? call.reply.Ok() : call.reply.Error(done.error());
      }) {
  parts_.clients.OnSessionStart([this](Client& client) {
    client.session.user = authority_.default_user();
    client.session.authenticated = authority_.is_open();
  });
  authority_.OnChange([this] { ReviewClients(); });

  using enum acl::Subcommand::Kind;
  parts_.commands.Add({Container("acl", "Works on users and their rights.")});
  for (const auto& [name, run, arity, kind, syntax, summary] : acl::Subcommands()) {
    parts_.commands.Add(
        {{name, With<&AccessControl::RunSubcommand>(*this), arity,
          kind == kHarmless ? flag::kNoScript | flag::kAnyTime : flag::kOperator, acl::kImplied,
          kNoKeys, syntax, summary, kind == kChanges ? tip::kOnAllNodes : ""}});
  }
  parts_.commands.Add({Help("acl|help")});
}

Status AccessControl::Start() {
  const Status renamed = parts_.settings.access.ForEachRename(
      std::bind_front(&CommandTable::Rename, &parts_.commands));
  return renamed ? authority_.Start() : renamed;
}

bool AccessControl::LogIn(Call& call, std::string_view user, std::string_view password) {
  const auto describe = [&] { return DescribeClient(call.client, call.now()); };
  acl::Login login = authority_.LogIn(user, password, UpperCase(call.command.name),
                                      {call.may_wait ? "toplevel" : "multi", describe});
  if (!login) {
    call.reply.Error(acl::kWrongLogin);
    return false;
  }
  call.client.session.user = std::move(login);
  call.client.session.authenticated = true;
  return true;
}

Status AccessControl::Judge(const Client& client, const Command& command, resp::Arguments arguments,
                            Source source) {
  const acl::User& user = *client.session.user;
  const acl::Demand demand = DemandOf(command, arguments, uses_);
  const std::optional<acl::Denial> denial = user.Judge(demand);
  if (!denial) return {};

  const bool is_queued = source == Source::kTransaction || client.session.transaction;
  std::string_view context = is_queued ? "multi" : "toplevel";
  if (source == Source::kScript) context = "lua";
  const auto describe = [&] { return DescribeClient(client, authority_.now()); };
  authority_.Record(user, demand, *denial, {context, describe});
  if (source == Source::kTransaction) return NoLongerAllowed(denial->reason);
  return Fail("{} {}", source == Source::kScript ? "ERR ACL failure in script:" : "NOPERM",
              authority_.Explain(user, demand, *denial));
}

// A client that is owed a reply may stay for it, and is closed at its next request.
bool AccessControl::MayStay(const Client& client) const {
  const acl::Login& user = client.session.user;
  const auto may_run = [&](std::string_view name) {
    const Command* command = parts_.commands.Find(name);
    return command != nullptr && !user->Judge({command->id});
  };
  const auto may_hear = [&](PubSub::Kind kind, std::string_view topic) {
    using enum acl::Use::Kind;
    return user->AllowsChannel(topic, kind == PubSub::Kind::kPattern ? kChannelPattern : kChannel);
  };
  if (client.role == Client::Role::kReplica) return may_run("psync") || may_run("sync");
  return (authority_.Knows(user) || client.state == Client::State::kSuspended) &&
         (!client.session.monitors || may_run("monitor")) &&
         parts_.pubsub.HasOnly(client, may_hear);
}

void AccessControl::ReviewClients() {
  for (const auto& [id, client] : parts_.clients.all()) {
    if (!client->session.user || client->is_closing() || MayStay(*client)) continue;
    client->state =
        client == parts_.clients.running() ? Client::State::kLeaving : Client::State::kDropped;
    client->link.Wake();
  }
  parts_.blocking.EndRefusedWaits([this](const Client& client, resp::Arguments request) {
    return client.is_closing()
               ? Status()
               : Admit(client, *parts_.commands.Resolve(request), request, Source::kClient);
  });
}

void AccessControl::RunSubcommand(Call& call) {
  const auto examine = [this](resp::Arguments request) -> Result<acl::Demand> {
    const Command* command = parts_.commands.ResolveAsSent(request);
    if (command == nullptr) return Fail("ERR Command '{}' not found", Echoed(request[0]));
    if (!command->AcceptsCount(request.size())) return Error(WrongArgumentCount(*command));
    return DemandOf(*command, request, uses_);
  };
  const auto row = std::ranges::find(acl::Subcommands(), call.command.name, &acl::Subcommand::name);
  if (row->kind != acl::Subcommand::Kind::kHarmless) call.HideRest();

  const acl::Login caller =
      call.client.session.user ? call.client.session.user : authority_.default_user();
  acl::Invocation invocation{authority_,           *caller,    call.args.all()[1],
                             call.args.TakeRest(), call.reply, examine};
  row->run(invocation);
  if (invocation.errand) run_errand_(call, std::move(invocation.errand));
}

bool MayRun(const Client& client, const Command& command, resp::Arguments arguments) {
  std::vector<acl::Use> uses;
  return !client.session.user || !client.session.user->Judge(DemandOf(command, arguments, uses));
}

bool MayReadEveryKey(const Call& call) {
  const acl::Login& user = call.client.session.user;
  std::vector<acl::Use> uses;
  return !user ||
         user->AllowsWithEveryKey(DemandOf(call.command, call.args.all(), uses), acl::kToRead);
}

}  // namespace shoal
