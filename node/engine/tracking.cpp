#include "node/engine/tracking.h"

#include <algorithm>

#include "node/values/errors.h"

namespace shoal {
namespace {

using Mode = TrackingOptions::Mode;

// Keys invalidated after one command to get back under the limit, beyond those that it added.
constexpr size_t kSurplusBatch = 100;

struct TrackingRequest {
  TrackingOptions options;
  bool broadcast = false;
  bool opt_in = false;
  bool opt_out = false;
};

TrackingRequest TakeRequest(Call& call) {
  ArgumentCursor& args = call.args;
  TrackingRequest request;
  while (args.More()) {
    if (args.TakeIfWithValue("REDIRECT")) {
      if (request.options.redirect != 0)
        args.Reject("ERR A client can only redirect to a single other client");
      request.options.redirect = args.Take<int64_t>();
      if (call.clients.Find(request.options.redirect) == nullptr) {
        args.Reject("ERR The client ID you want redirect to does not exist");
      }
    } else if (args.TakeIfWithValue("PREFIX")) {
      request.options.prefixes.emplace(args.Take<Bytes>());
    } else if (args.TakeIf("BCAST")) {
      request.broadcast = true;
    } else if (args.TakeIf("OPTIN")) {
      request.opt_in = true;
    } else if (args.TakeIf("OPTOUT")) {
      request.opt_out = true;
    } else if (args.TakeIf("NOLOOP")) {
      request.options.skips_own_changes = true;
    } else {
      args.Reject(errors::kSyntax);
    }
  }
  return request;
}

Result<Mode> ModeOf(const TrackingRequest& request, const TrackingOptions* present) {
  if (!request.broadcast && !request.options.prefixes.empty()) {
    return Error("ERR PREFIX option requires BCAST mode to be enabled");
  }
  if (present != nullptr && (present->mode == Mode::kBroadcast) != request.broadcast) {
    return Error(
        "ERR You can't switch BCAST mode on/off before disabling tracking for this client, and "
        "then re-enabling it with a different mode.");
  }
  if (!request.opt_in && !request.opt_out)
    return request.broadcast ? Mode::kBroadcast : Mode::kReads;
  if (request.broadcast) return Error("ERR OPTIN and OPTOUT are not compatible with BCAST");
  if (request.opt_in && request.opt_out) {
    return Error("ERR You can't specify both OPTIN mode and OPTOUT mode");
  }
  if (present != nullptr && present->mode == (request.opt_in ? Mode::kOptOut : Mode::kOptIn)) {
    return Error(
        "ERR You can't switch OPTIN/OPTOUT mode before disabling tracking for this client, and "
        "then re-enabling it with a different mode.");
  }
  return request.opt_in ? Mode::kOptIn : Mode::kOptOut;
}

// In order, a prefix stands just before those that start with it.
Status CheckNoOverlap(const std::set<std::string>& added, const std::set<std::string>& present) {
  const auto overlap = [](std::string_view blamed, std::string_view kind, std::string_view other) {
    return Fail(
        "ERR Prefix '{}' overlaps with {} prefix '{}'. Prefixes for a single client must not "
        "overlap.",
        Echoed(blamed), kind, Echoed(other));
  };
  for (auto prefix = added.begin(); prefix != added.end(); ++prefix) {
    const auto above = present.lower_bound(*prefix);
    if (above != present.end() && above->starts_with(*prefix))
      return overlap(*prefix, "an existing", *above);
    if (above != present.begin()) {
      // The empty prefix is the only one that may overlap others of the client.
      const std::string& below = present.contains("") ? *present.begin() : *std::prev(above);
      if (prefix->starts_with(below)) return overlap(*prefix, "an existing", below);
    }
    const auto next = std::next(prefix);
    if (next != added.end() && next->starts_with(*prefix))
      return overlap(*prefix, "another provided", *next);
  }
  return {};
}

void Caching(Call& call) {
  TrackingOptions* options = call.client.session.tracking.get();
  if (options == nullptr) {
    return call.reply.Error(
        "ERR CLIENT CACHING can be called only when the client is in tracking mode with OPTIN or "
        "OPTOUT mode enabled");
  }
  const bool yes = call.args.TakeEither("YES", "NO");
  if (options->mode != (yes ? Mode::kOptIn : Mode::kOptOut)) {
    call.args.Reject(
        fmt::format("ERR CLIENT CACHING {} is only valid when tracking is enabled in {} mode.",
                    yes ? "YES" : "NO", yes ? "OPTIN" : "OPTOUT"));
  }
  if (call.RejectBadArguments()) return;
  options->excepts_next = true;
  call.reply.Ok();
}

void GetRedirect(Call& call) {
  const TrackingOptions* options = call.client.session.tracking.get();
  call.reply.Integer(options != nullptr ? options->redirect : -1);
}

void Describe(Call& call) {
  const bool is_on = call.client.session.tracking != nullptr;
  const TrackingOptions options =
      is_on ? *call.client.session.tracking : TrackingOptions{.redirect = -1};
  std::vector<Bytes> flags{is_on ? "on" : "off"};
  if (options.mode == Mode::kBroadcast) flags.emplace_back("bcast");
  if (options.mode == Mode::kOptIn) flags.emplace_back("optin");
  if (options.mode == Mode::kOptOut) flags.emplace_back("optout");
  if (options.excepts_next)
    flags.emplace_back(options.mode == Mode::kOptIn ? "caching-yes" : "caching-no");
  if (options.skips_own_changes) flags.emplace_back("noloop");
  if (options.redirect_broken) flags.emplace_back("broken_redirect");

  call.reply.Map(3);
  call.reply.Bulk("flags");
  call.reply.Set(flags.size());
  for (const Bytes flag : flags) call.reply.Bulk(flag);
  call.reply.Field("redirect", options.redirect);
  call.reply.Bulk("prefixes");
  call.reply.Bulks(std::vector<Bytes>(options.prefixes.begin(), options.prefixes.end()));
}

}  // namespace

Tracking::Tracking(Keyspace& keyspace, Clients& clients, const EngineSettings& settings)
    : clients_(clients), settings_(settings) {
  keyspace.changes().Subscribe(*this);
  clients.OnSessionEnd([this](Client& client) { Stop(client); });
}

void Tracking::AddCommands(CommandTable& table) {
  constexpr CommandFlags kOwn = flag::kNoScript | flag::kAnyTime;
  table.Add({
      {"client|tracking", With<&Tracking::Switch>(*this), -3, kOwn, acl::kConnection, kNoKeys,
       "<ON | OFF> [REDIRECT id] [PREFIX prefix [PREFIX prefix ...]] [BCAST] [OPTIN] [OPTOUT] "
       "[NOLOOP]",
       "Has this connection told when keys that it may have cached change."},
      {"client|caching", Caching, 3, kOwn, acl::kConnection, kNoKeys, "<YES | NO>",
       "Says whether the keys of the next command are tracked."},
      {"client|getredir", GetRedirect, 2, kOwn, acl::kConnection, kNoKeys, "",
       "Gives the id of the connection that is told in this one's place."},
      {"client|trackinginfo", Describe, 2, kOwn, acl::kConnection, kNoKeys, "",
       "Describes this connection's tracking."},
  });
}

void Tracking::OnCommand(const Call& call) {
  TrackingOptions& options = *call.client.session.tracking;
  const bool wanted = options.mode == Mode::kReads ||
                      (options.mode == Mode::kOptIn && options.excepts_next) ||
                      (options.mode == Mode::kOptOut && !options.excepts_next);
  // CLIENT CACHING holds for a whole transaction.
  if (call.may_wait && !call.client.session.transaction &&
      !call.command.name.starts_with("client|")) {
    options.excepts_next = false;
  }
  // What a script reads is tracked command by command.
  const CommandFlags flags = call.command.flags;
  if (!wanted || !flags.HasAny(flag::kReadOnly) || flags.HasAny(flag::kRunsScript)) return;

  size_t budget = kSurplusBatch;
  call.command.ForEachKey(call.args.all(), [&](size_t position, const KeySpec& /*spec*/) {
    readers_[std::string(call.args.all()[position])].insert(call.client.id);
    ++budget;
  });
  ForgetSurplus(call.keyspace.random(), budget);
}

void Tracking::ForgetSurplus(Random& random, size_t most) {
  const size_t limit = settings_.most_tracked_keys;
  for (; limit != 0 && readers_.size() > limit && most > 0; --most) {
    // The first would often be the one just added.
    const size_t bucket = random.Below(readers_.bucket_count());
    Invalidate(readers_.bucket_size(bucket) > 0 ? readers_.find(readers_.begin(bucket)->first)
                                                : readers_.begin(),
               nullptr);
  }
}

void Tracking::Broadcast() {
  has_news_ = false;
  if (std::exchange(was_flushed_, false)) {
    for (Client* client : trackers_) Send(*client, {});
  }
  for (auto& [text, prefix] : prefixes_) {
    if (prefix.changed.empty()) continue;
    for (Client* client : prefix.listeners) {
      std::vector<Bytes> keys;
      for (const auto& [name, author] : prefix.changed) {
        if (author != client->id || !client->session.tracking->skips_own_changes)
          keys.push_back(name);
      }
      if (!keys.empty()) Send(*client, keys);
    }
    prefix.changed.clear();
  }
}

void Tracking::AfterChange(DatabaseIndex /*database*/, const Key& key, const Event& event) {
  if (trackers_.empty() || !event.changes_value()) return;
  const Client* author = event.kind == Event::Kind::kWrite ? clients_.running() : nullptr;
  const ClientId author_id = author != nullptr ? author->id : 0;
  for (auto& [text, prefix] : prefixes_) {
    if (!key.name.starts_with(text)) continue;
    ClientId& sole_author = prefix.changed.emplace(key.name, author_id).first->second;
    if (sole_author != author_id) sole_author = 0;
    has_news_ = true;
  }
  if (const auto read = readers_.find(key.name); read != readers_.end()) Invalidate(read, author);
}

void Tracking::BeforeFlush(DatabaseIndex /*database*/) {
  readers_.clear();
  has_news_ = was_flushed_ = true;
}

void Tracking::Switch(Call& call) {
  const auto state = call.args.Take<Bytes>();
  TrackingRequest request = TakeRequest(call);
  const bool on = EqualsIgnoringCase(state, "ON");
  if (!on && !EqualsIgnoringCase(state, "OFF")) call.args.Reject(errors::kSyntax);
  if (call.RejectBadArguments()) return;
  if (!on) {
    Stop(call.client);
    return call.reply.Ok();
  }

  const Result<Mode> mode = ModeOf(request, call.client.session.tracking.get());
  if (!mode) return call.reply.Error(mode.error());
  request.options.mode = *mode;
  const Status started = Start(call.client, request.options);
  started ? call.reply.Ok() : call.reply.Error(started.error());
}

Status Tracking::Start(Client& client, const TrackingOptions& options) {
  const TrackingOptions* present = client.session.tracking.get();
  const std::set<std::string> kept =
      present != nullptr ? present->prefixes : std::set<std::string>();
  if (Status apart = CheckNoOverlap(options.prefixes, kept); !apart) return apart;

  auto next = std::make_unique<TrackingOptions>(options);
  if (options.mode == Mode::kBroadcast && options.prefixes.empty()) next->prefixes.emplace();
  next->prefixes.insert(kept.begin(), kept.end());
  client.session.footprint.prefixes = 0;
  for (const std::string& text : next->prefixes) {
    prefixes_[text].listeners.insert(&client);
    client.session.footprint.prefixes += Client::Footprint::Of(text);
  }
  client.session.tracking = std::move(next);
  trackers_.insert(&client);
  return {};
}

void Tracking::Stop(Client& client) {
  const std::unique_ptr<TrackingOptions> options = std::move(client.session.tracking);
  if (!options) return;
  client.session.footprint.prefixes = 0;
  for (const std::string& text : options->prefixes) {
    const auto prefix = prefixes_.find(text);
    prefix->second.listeners.erase(&client);
    if (prefix->second.listeners.empty()) prefixes_.erase(prefix);
  }
  trackers_.erase(&client);
  if (trackers_.empty()) readers_.clear();
}

void Tracking::Invalidate(ByName<std::set<ClientId>>::iterator key, const Client* author) {
  for (const ClientId id : key->second) {
    Client* client = clients_.Find(id);
    const TrackingOptions* options = client != nullptr ? client->session.tracking.get() : nullptr;
    if (options == nullptr || options->mode == Mode::kBroadcast) continue;
    if (client != author || !options->skips_own_changes)
      Send(*client, std::array<Bytes, 1>{key->first});
  }
  readers_.erase(key);
}

void Tracking::Send(Client& client, resp::Arguments keys) {
  TrackingOptions& options = *client.session.tracking;
  Client* receiver = options.redirect != 0 ? clients_.Find(options.redirect) : &client;
  if (receiver == nullptr) {
    options.redirect_broken = true;
    return clients_.Push(client, [&](resp::ReplyWriter& writer) {
      if (!writer.resp3()) return;
      writer.Push(2);
      writer.Field("tracking-redir-broken", options.redirect);
    });
  }

  clients_.Push(*receiver, [&](resp::ReplyWriter& writer) {
    if (writer.resp3()) {
      writer.Push(2);
      writer.Bulk("invalidate");
    } else if (options.redirect != 0 && receiver->is_subscriber()) {
      writer.Push(3);
      writer.Field("message", "__redis__:invalidate");
    } else {
      return;  // RESP2 has no other way to say it.
    }
    keys.empty() ? writer.Null() : writer.Bulks(keys);
  });
}

}  // namespace shoal
