#include "node/cluster/migration/key_migration.h"

#include <poll.h>
#include <array>

#include "common/net/blocking_socket.h"
#include "common/resp/reply_parser.h"
#include "node/keyspace/rdb_entries.h"
#include "node/persistence/aof_format.h"
#include "node/values/errors.h"

namespace shoal::cluster {
namespace {

constexpr size_t kKeyPosition = 3;
constexpr size_t kFirstOption = 6;
constexpr Milliseconds kUsualTimeout{1000};
constexpr Milliseconds kLongestTimeout = std::chrono::days(1);
constexpr Milliseconds kFrozenPause{10};

// Zero without the option.
size_t LocateListedKeys(resp::Arguments words) {
  for (size_t i = kFirstOption; i < words.size(); ++i) {
    if (EqualsIgnoringCase(words[i], "KEYS")) return words[kKeyPosition].empty() ? i + 1 : 0;
    if (EqualsIgnoringCase(words[i], "AUTH2")) {
      i += 2;
    } else if (EqualsIgnoringCase(words[i], "AUTH")) {
      ++i;
    }
  }
  return 0;
}

size_t LocateLoneKey(resp::Arguments words) {
  return LocateListedKeys(words) == 0 ? kKeyPosition : 0;
}

struct MigrateOptions {
  bool copies = false;
  bool replaces = false;
  std::vector<std::string_view> auth;  // The whole command, if any.
  resp::Arguments keys;
};

MigrateOptions TakeMigrateOptions(Call& call) {
  ArgumentCursor& args = call.args;
  // Also behind an option that is wrong.
  const auto login = std::ranges::find_if(args.all(), [](Bytes word) {
    return EqualsIgnoringCase(word, "AUTH") || EqualsIgnoringCase(word, "AUTH2");
  });
  call.secret_from = login - args.all().begin() + 1;

  MigrateOptions options{.keys = args.all().subspan(kKeyPosition, 1)};
  while (args.More()) {
    if (args.TakeIf("AUTH")) {
      options.auth = {"AUTH", args.Take<Bytes>()};
    } else if (args.TakeIf("AUTH2")) {
      options.auth = {"AUTH", args.Take<Bytes>(), args.Take<Bytes>()};
    } else if (args.TakeIf("KEYS")) {
      if (!options.keys.front().empty())
        args.Reject(
            "ERR When using MIGRATE KEYS option, the key argument must be set to the empty string");
      options.keys = args.TakeRest();
    } else if (!args.TakeFlag({{"COPY", options.copies}, {"REPLACE", options.replaces}})) {
      args.Reject(errors::kSyntax);
    }
  }
  return options;
}

// Commands for the target, and what it has said to them.
struct Exchange {
  ByteBuffer commands;
  size_t count = 0;
  std::vector<resp::Reply> replies;

  void Add(resp::Arguments words) {
    aof::WriteCommand(commands, words);
    ++count;
  }

  // The errors are Redis's.
  Status RunOn(const net::BlockingSocket& socket) {
    if (!socket.Write(commands.view()))
      return Error("IOERR error or timeout writing to target instance");
    const Error unread("IOERR error or timeout reading to target instance");
    resp::ReplyParser parser;
    std::string input;
    while (replies.size() < count) {
      std::array<char, net::Socket::kLeastRoom> room;
      const Result<size_t> size = socket.Read(room);
      if (!size || input.size() > resp::ReplyParser::kLineLimit) return unread;
      std::string_view rest = input.append(room.data(), *size);
      while (replies.size() < count && !rest.empty()) {
        auto reply = rest.front() == '+' || rest.front() == '-' ? parser.Parse(rest) : unread;
        if (!reply) return unread;
        std::optional<resp::Reply>& whole = *reply;
        if (!whole) break;
        replies.push_back(std::move(*whole));
      }
      input.erase(0, input.size() - rest.size());
    }
    return {};
  }

  Status FirstRefusal() const {
    const auto refusal = std::ranges::find(replies, resp::Reply::Type::kError, &resp::Reply::type);
    return refusal == replies.end() ? Status()
                                    : Fail("ERR Target instance replied with error: {}",
                                           resp::WithoutEcho(refusal->text));
  }
};

bool HasBeenClosed(const net::Socket& socket) {
  pollfd watched{.fd = socket.descriptor(), .events = POLLIN};
  return poll(&watched, 1, 0) != 0;
}

}  // namespace

struct KeyMigration::Errand {
  ClientId client = 0;
  DatabaseIndex database = 0;
  Slot slot;
  bool deletes = false;
  bool was_replica = false;
  net::Endpoint target;
  net::Origin origin;
  Milliseconds timeout{};
  std::vector<std::string> keys;
  Exchange greeting;
  Exchange restores;   // One for each key.
  net::Socket socket;  // One that has been greeted, before and after; or none.
  Status outcome;

  std::string route() const { return target.ToString().append(greeting.commands.view()); }

  // On the thread.
  Status Run(const std::atomic<bool>& is_called_off) {
    const net::Patience patience{timeout, is_called_off};
    const bool is_new = !socket || HasBeenClosed(socket);
    net::Socket old = std::move(socket);
    Result<net::BlockingSocket> link = is_new ? net::BlockingSocket::Dial(target, origin, patience)
                                              : net::BlockingSocket(std::move(old), patience);
    if (!link) return Error("IOERR error or timeout connecting to the client");
    Status status = is_new ? greeting.RunOn(*link) : Status();
    if (status) status = greeting.FirstRefusal();
    if (status) status = restores.RunOn(*link);
    if (!status) return status;
    socket = std::move(*link).Release().socket;
    return restores.FirstRefusal();
  }
};

KeyMigration::KeyMigration(net::EventLoop& loop, Engine& engine, Keyspace& keyspace,
                           const Clock& clock, const std::string& source_ip, const net::Tls& tls)
    : loop_(loop),
      engine_(engine),
      keyspace_(keyspace),
      clock_(clock),
      source_ip_(source_ip),
      tls_(tls) {
  constexpr KeySpec kLone{.flags = key::kTaken, .first = kKeyPosition, .locate = LocateLoneKey};
  constexpr KeySpec kListed{.flags = key::kTaken | key::kIncomplete,
                            .first = -2,
                            .last = -1,
                            .form = KeySpec::Form::kAfterKeyword,
                            .keyword = "KEYS",
                            .locate = LocateListedKeys};
  engine.commands().Add({
      {"migrate", With<&KeyMigration::Migrate>(*this), -6, flag::kWrite | flag::kMovesKeys,
       acl::kKeyspace | acl::kDangerous, Keys(kLone, kListed),
       "host port key db timeout [COPY] [REPLACE] [AUTH password | AUTH2 username password] [KEYS "
       "key [key ...]]",
       "Moves keys to another server.", tip::kRandom},
  });
  loop.Repeat([this] {
    std::erase_if(kept_,
                  [&](const auto& kept) { return clock_.Steady() - kept.second.since > kKeptFor; });
    return Seconds(1);
  });
}

void KeyMigration::Migrate(Call& call) {
  const auto [host, port, lone_key, database, timeout] =
      call.args.Take<Bytes, Bytes, Bytes, Bytes, Bytes>();
  const MigrateOptions options = TakeMigrateOptions(call);
  const Milliseconds patience(call.args.ToInteger(timeout));
  std::ignore = call.args.ToInteger(database);
  if (!call.may_wait)
    call.args.Reject(
        "ERR MIGRATE is not allowed inside a transaction or a script, since it would stop the "
        "whole node");
  if (call.RejectBadArguments()) return;

  const auto errand = std::make_shared<Errand>();
  for (const Bytes name : options.keys) {
    const Key key = call.args.ToKey(name);
    const Entry* entry = call.db.Read(key);
    if (entry == nullptr) continue;
    ByteBuffer payload;
    WritePayload(payload, *entry);
    const Deadline deadline = entry->deadline();
    const IntegerText life(deadline ? std::max<int64_t>((*deadline - call.now()).count(), 1) : 0);
    const std::array<std::string_view, 5> words{
        keyspace_.cluster_mode() ? "RESTORE-ASKING" : "RESTORE", name, life.view(), payload.view(),
        "REPLACE"};
    errand->restores.Add(std::span(words).first(options.replaces ? 5 : 4));
    errand->keys.emplace_back(name);
    errand->slot = key.slot;
  }
  if (errand->keys.empty()) return call.reply.Simple("NOKEY");

  errand->client = call.client.id;
  errand->database = call.db.index();
  errand->deletes = !options.copies;
  errand->was_replica = engine_.availability().is_replica();
  errand->target = {std::string(host), net::ParsePort(port).value_or(0)};
  errand->origin = {source_ip_, tls_.cluster_context()};
  errand->timeout =
      patience > Milliseconds(0) ? std::min(patience, kLongestTimeout) : kUsualTimeout;
  if (!options.auth.empty()) errand->greeting.Add(options.auth);
  errand->greeting.Add(std::array<std::string_view, 2>{"SELECT", database});
  if (auto kept = kept_.extract(errand->route())) errand->socket = std::move(kept.mapped().socket);

  std::ignore = call.Suspend();
  Hold(errand->slot, true);
  if (!thread_) thread_.emplace("shoal-keys");
  thread_->Run([this, errand] {
    errand->outcome = errand->Run(is_called_off_);
    loop_.Post([this, errand] { Finish(errand); });
  });
}

void KeyMigration::Finish(const std::shared_ptr<Errand>& errand) {
  const Availability& availability = engine_.availability();
  if (availability.is_replica() && !errand->was_replica) {
    if (errand->deletes)
      errand->outcome = Error(
          "READONLY This node has become a replica, so it keeps the keys that the target has "
          "taken");
  } else if ((availability.is_frozen() && !availability.is_replica()) || engine_.is_paused() ||
             keyspace_.is_loading()) {
    return loop_.RunAfter(kFrozenPause, [this, errand] { Finish(errand); });
  } else if (errand->deletes) {
    DeleteTaken(*errand);
  }
  Hold(errand->slot, false);
  if (errand->socket && kept_.size() < kKeptLimit)
    kept_[errand->route()] = {std::move(errand->socket), clock_.Steady()};

  Client* client = engine_.clients().Find(errand->client);
  if (client == nullptr) return;
  const uint64_t reply_start = client->output.end();
  client->Resume([&](resp::ReplyWriter& reply) {
    errand->outcome ? reply.Ok() : reply.Error(errand->outcome.error());
  });
  engine_.gate().Pass(*client, reply_start, client->output.end());
}

void KeyMigration::DeleteTaken(const Errand& errand) {
  keyspace_.BeginCommand(engine_.executor().ReadClock(), false);
  Database& database = keyspace_[errand.database];
  std::vector<std::string> deleted;
  keyspace_.effects().BeginGroup();
  for (size_t i = 0; i < errand.restores.replies.size(); ++i) {
    if (errand.restores.replies[i].type == resp::Reply::Type::kError) continue;
    KeyEditor editor = database.Open(database.Locate(errand.keys[i]));
    if (!editor.exists()) continue;
    editor.Remove(Freeing::kInBackground);
    editor.Changed(event::kDelete);
    deleted.push_back(errand.keys[i]);
  }
  if (!deleted.empty()) keyspace_.effects().Emit(errand.database, "DEL", deleted);
  keyspace_.effects().EndGroup();
  engine_.executor().Settle();
}

// A second MIGRATE of a slot is a write to it, and so waits for the first.
void KeyMigration::Hold(Slot slot, bool is_held) {
  constexpr auto kHolder = Availability::Holder::kMigrate;
  Availability::Hold hold = engine_.availability().HoldOf(kHolder);
  is_held ? hold.writes.Add(slot) : hold.writes.Remove(slot);
  engine_.availability().HoldSlots(kHolder, hold);
}

}  // namespace shoal::cluster
