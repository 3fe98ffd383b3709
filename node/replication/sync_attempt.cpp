#include "node/replication/sync_attempt.h"

#include <fcntl.h>
#include "common/base/host_memory.h"
#include "common/base/log.h"
#include "common/base/numbers.h"
#include "common/base/text.h"
#include "common/resp/reply_parser.h"

namespace shoal {
namespace {

using Line = std::vector<std::string_view>;

constexpr Seconds kLoadingKeepalivePause{1};
// Memory for each byte of an image, if the primary does not say what it uses.
constexpr uint64_t kGuessedGrowth = 4;

Result<std::string> Ask(PrimaryConnection& connection, const Line& request) {
  const Status sent = connection.Send(request);
  return sent ? connection.ReadReply() : sent.error();
}

Error Refusal(std::string_view request, std::string_view reply) {
  return Fail("it answered {} with {}{}", request, Quoted(resp::WithoutEcho(reply)),
              reply.starts_with("-NOAUTH") ? "; set `masterauth`" : "");
}

}  // namespace

SyncAttempt::SyncAttempt(Request request, Events events)
    : request_(std::move(request)), events_(std::move(events)) {
  thread_.Run([this] {
    outcome_.link = Run();
    events_.on_end();
  });
}

Result<SyncAttempt::Link> SyncAttempt::Run() {
  auto socket = net::BlockingSocket::Dial(request_.primary, request_.origin,
                                          {request_.settings.timeout, is_called_off_});
  if (!socket) return socket.error();
  stage_ = Stage::kHandshake;
  PrimaryConnection connection(std::move(*socket));
  Status greeted = Introduce(connection);
  if (greeted) greeted = Inspect(connection);
  const Result<std::string> answer = greeted ? AskForStream(connection) : greeted.error();
  if (!answer) return answer.error();

  Link link;
  const Line words = Split(*answer, ' ');
  const bool names_history = words.size() > 1 && IsHistoryId(words[1]);
  const int64_t offset = words.size() > 2 ? ParseInteger(words[2]).value_or(-1) : -1;
  if (words[0] == "+CONTINUE" && request_.position) {
    link.position = *request_.position;
    if (names_history) link.position.history = words[1];
  } else if (words[0] == "+FULLRESYNC" && names_history && IsStreamOffset(offset)) {
    if (request_.protects_data && words[1] == request_.known.refused)
      return RefuseEmptyPrimary(words[1]);
    Result<LoadedRdb> image = ReceiveImage(connection);
    if (!image) return Fail("the full sync has failed: {}", image.error().message);
    if (image->keys == 0 && request_.protects_data &&
        !report_.Continues(request_.known.followed, request_.position))
      return RefuseEmptyPrimary(words[1]);
    link.position = {std::string(words[1]), offset, StreamPosition::DatabaseOf(image->notes)};
    link.image = std::move(*image);
  } else {
    outcome_.may_have_handed_over = false;
    return Refusal("PSYNC", *answer);
  }
  link.early_input = connection.unread();
  link.connection = connection.Release();
  return link;
}

Status SyncAttempt::Introduce(PrimaryConnection& connection) {
  const ReplicationSettings& settings = request_.settings;
  if (!settings.password.empty()) {
    const auto reply =
        Ask(connection, settings.user.empty() ? Line{"AUTH", settings.password}
                                              : Line{"AUTH", settings.user, settings.password});
    if (!reply || reply->starts_with('-')) return reply ? Refusal("AUTH", *reply) : reply.error();
  }

  const std::string port =
      std::to_string(settings.announced_port != 0 ? settings.announced_port : request_.own_port);
  std::vector<Line> facts{{"REPLCONF", "listening-port", port},
                          {"REPLCONF", "capa", "eof", "capa", "psync2"}};
  if (!settings.announced_ip.empty())
    facts.push_back({"REPLCONF", "ip-address", settings.announced_ip});
  // A primary that does not know one of them can do without.
  for (const Line& fact : facts) {
    const Result<std::string> reply = Ask(connection, fact);
    if (!reply) return reply.error();
    if (!reply->starts_with('+') && !reply->starts_with("-ERR")) return Refusal("REPLCONF", *reply);
  }
  if (!request_.place) return {};

  // A stranger may have the primary's address by now.
  const Result<std::string> reply = Ask(
      connection, {"REPLCONF", "shard-id", request_.place->shard, "node-id", request_.place->node});
  if (!reply) return reply.error();
  return reply->starts_with('+') ? Status() : Error("the server there is not of this node's shard");
}

// Before PSYNC, so that a primary is not made to take a snapshot for a sync that would be refused.
Status SyncAttempt::Inspect(PrimaryConnection& connection) {
  const Result<std::string> info = Ask(connection, {"INFO"});
  if (!info) return info.error();
  if (info->starts_with('$')) report_ = PrimaryReport(*info);
  outcome_.run_id = report_.run_id();

  const bool was_refused = !request_.known.refused.empty() &&
                           report_.run_id() == request_.known.refused &&
                           !report_.Continues("", request_.position);
  const bool is_empty =
      was_refused || report_.CameBackEmpty(request_.known.followed, request_.position);
  if (request_.protects_data && is_empty) return RefuseEmptyPrimary();
  if (!report_.awaits_reports()) return {};
  const Result<std::string> noted =
      Ask(connection, {"REPLCONF", "holds-keys", request_.has_data ? "yes" : "no"});
  return noted ? Status() : noted.error();
}

Result<std::string> SyncAttempt::AskForStream(PrimaryConnection& connection) {
  const std::optional<StreamPosition>& position = request_.position;
  const std::string wanted = std::to_string(position ? position->offset + 1 : -1);
  Line request{"PSYNC", position ? std::string_view(position->history) : "?", wanted};
  if (request_.hands_over) request.emplace_back("FAILOVER");
  outcome_.may_have_handed_over = request_.hands_over;
  const Status sent = connection.Send(request);
  return sent ? connection.ReadLine() : sent.error();
}

Result<LoadedRdb> SyncAttempt::ReceiveImage(PrimaryConnection& connection) {
  stage_ = Stage::kFullSync;
  IncomingImage image(connection, received_bytes_);
  if (const Status headed = image.ReadHeading(); !headed) return headed.error();
  total_bytes_ = image.size().value_or(0);

  const DisklessLoad mode = request_.settings.diskless_load;
  if (mode == DisklessLoad::kDisabled || (mode == DisklessLoad::kOnEmpty && request_.has_data)) {
    const Result<File> file = File::Open(".", O_TMPFILE | O_RDWR);
    if (file) return LoadThrough(*file, image, connection);
    Log(LogLevel::kWarning, "Loading the image as it arrives, for lack of a file: {}",
        file.error().message);
  }
  Result<LoadedRdb> loaded = LoadRdb(image, request_.loading);
  if (!loaded) return loaded;
  if (const Status drained = image.Drain([](std::string_view) { return Status(); }); !drained)
    return drained.error();
  return loaded;
}

Result<LoadedRdb> SyncAttempt::LoadThrough(const File& file, IncomingImage& image,
                                           const PrimaryConnection& connection) {
  uint64_t size = 0;
  const Status stored = image.Drain([&](std::string_view bytes) {
    return file.WriteAt(std::exchange(size, size + bytes.size()), bytes);
  });
  if (!stored) return stored.error();
  total_bytes_ = size;

  const uint64_t needed = report_.used_memory().value_or(size * kGuessedGrowth);
  if (request_.has_data && AvailableMemory().value_or(UINT64_MAX) < needed) events_.on_no_room();
  SteadyTime next_keepalive;
  return LoadRdb(file.descriptor(), request_.loading, [&](uint64_t /*bytes*/) {
    if (const SteadyTime now = std::chrono::steady_clock::now(); now >= next_keepalive) {
      next_keepalive = now + kLoadingKeepalivePause;
      std::ignore = connection.KeepAlive();
    }
    return !is_called_off_;
  });
}

Error SyncAttempt::RefuseEmptyPrimary(std::string_view history) {
  outcome_.refused = outcome_.run_id.empty() ? history : outcome_.run_id;
  if (request_.place) {
    return Error(
        "it has come back empty, and would wipe this replica's data. CLUSTER FAILOVER FORCE keeps "
        "the data; CLUSTER REPLICATE with its id, or `replica-accept-empty-primary yes`, gives the "
        "data up");
  }
  return Error(
      "it has come back empty, and would wipe this replica's data. REPLICAOF NO ONE keeps the "
      "data; "
      "REPLICAOF with its address, or `replica-accept-empty-primary yes`, gives the data up");
}

}  // namespace shoal
