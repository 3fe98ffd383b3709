#include "node/replication/full_syncs.h"

#include <thread>
#include "common/base/log.h"
#include "common/base/text.h"
#include "node/persistence/rdb_image.h"

namespace shoal {
namespace {

using Stage = Replica::Stage;

constexpr Seconds kKeepalivePause{1};

bool HasPlenty(const std::weak_ptr<SyncSender>& member) {
  const std::shared_ptr<SyncSender> sender = member.lock();
  return sender && sender->has_plenty_of_image();
}

bool WantSameImage(const Introduction& one, const Introduction& other) {
  return one.wants_keys == other.wants_keys && one.wants_libraries == other.wants_libraries;
}

}  // namespace

// Goes at the pace of its quickest replica, for as long as it has one.
class FullSyncs::Sink final : public ImageSink {
 public:
  Status Write(std::string_view bytes) override {
    while (!senders.empty() && std::ranges::all_of(senders, HasPlenty))
      std::this_thread::sleep_for(Milliseconds(1));
    Status last = Error("no replica is left");
    std::erase_if(senders, [&](const std::weak_ptr<SyncSender>& member) {
      const std::shared_ptr<SyncSender> sender = member.lock();
      if (!sender) return true;
      last = sender->AddToImage(bytes);
      if (!last) sender->Abandon();
      return !last;
    });
    return senders.empty() ? last : Status();
  }

  Status Finish() override {
    for (const auto& member : senders) {
      if (const auto sender = member.lock()) sender->EndImage();
    }
    return {};
  }

  std::vector<std::weak_ptr<SyncSender>> senders;
};

void FullSyncs::Begin(Replica& replica) {
  const net::Socket* own = replica.client.link.socket();
  Result<net::Socket> socket = own != nullptr ? own->Duplicate() : Error("it has no connection");
  if (!socket) return Fail(replica, socket.error());

  const bool streams = replica.said.knows_end_mark && with_.settings.syncs_without_disk;
  const ClientId id = replica.client.id;
  // The loop outlives every sender, and this object whatever runs on the loop.
  const auto post = [this, &loop = with_.loop, id](std::function<void(Replica&)> step) {
    loop.Post([this, id, step = std::move(step)] {
      if (const auto found = replicas_.find(id); found != replicas_.end()) step(found->second);
    });
  };
  replica.sender = std::make_shared<SyncSender>(
      std::move(*socket), streams ? SyncSender::Framing::kEndMark : SyncSender::Framing::kLength,
      with_.settings.timeout,
      SyncSender::Events{
          .on_image_sent = [=, this] { post([this](Replica& sent) { OnImageSent(sent); }); },
          .on_end =
              [=](const Status& outcome) {
                post([outcome](Replica& ended) { OnSenderEnd(ended, outcome); });
              },
      });
  with_.loop.Post([this] { RequestSnapshotIfDue(); });
}

void FullSyncs::Pump(Replica& replica) {
  if (!replica.sender || replica.has_sent_all_changes) return;
  for (std::array<std::string_view, 1> piece; replica.Peek(piece) > 0;
       replica.Consume(piece[0].size()))
    replica.sender->AddChanges(piece[0]);
}

void FullSyncs::OnAcknowledged(Replica& replica) {
  if (!replica.sender || replica.stage == Stage::kAwaitingSnapshot) return;
  replica.sender->ReleaseChanges();
  Tick();
}

void FullSyncs::Tick() {
  const bool keeps_alive = with_.now() >= next_keepalive_;
  if (keeps_alive) next_keepalive_ = with_.now() + kKeepalivePause;
  for (auto& [id, replica] : replicas_) {
    if (!replica.sender || replica.has_sent_all_changes) continue;
    if (keeps_alive) replica.sender->KeepAlive();
    Pump(replica);
    FailIfStuck(replica);
    const bool has_loaded = replica.acknowledged || !replica.acknowledges;
    if (replica.stage != Stage::kCatchingUp || !has_loaded || !replica.sender->is_nearly_through())
      continue;
    replica.has_sent_all_changes = true;
    replica.sender->EndChanges();
  }
  RequestSnapshotIfDue();
}

bool FullSyncs::is_overrun() const {
  return std::ranges::any_of(replicas_, [](const auto& listed) {
    return listed.second.sender && !listed.second.sender->has_room();
  });
}

void FullSyncs::FailIfStuck(Replica& replica) const {
  if (replica.sender->has_room()) return replica.overrun_since.reset();
  const SteadyTime since =
      replica.overrun_since.emplace(replica.overrun_since.value_or(with_.now()));
  if (with_.now() - since > SyncSender::kLongestHoldUp)
    Fail(replica,
         Error("the writes since its snapshot cannot be stored in `dir`, and are waiting"));
}

void FullSyncs::RequestSnapshotIfDue() {
  if (has_requested_ || with_.keyspace.is_loading()) return;
  const Replica* first = nullptr;
  size_t count = 0;
  for (const auto& [id, replica] : replicas_) {
    if (replica.stage != Stage::kAwaitingSnapshot || replica.client.is_closing()) continue;
    if (count++ == 0) first = &replica;
  }
  if (first == nullptr) return;
  const ReplicationSettings& settings = with_.settings;
  const bool awaits_company = settings.syncs_without_disk && first->is_copy() &&
                              with_.now() - first->came_at < settings.sync_delay &&
                              (settings.sync_group_size == 0 || count < settings.sync_group_size);
  if (awaits_company) return;

  has_requested_ = true;
  const PersistenceSettings& storing = with_.persistence.settings();
  auto sink = std::make_unique<Sink>();
  Sink& members = *sink;
  with_.persistence.snapshots().Take({
      .format = std::make_unique<RdbImage>(
          RdbImage::Options{.compresses = storing.compresses,

                            .notes = [this] { return with_.stream.Notes(); },
                            .omits_libraries = !first->said.wants_libraries}),
      .sink = WithChecksum(std::move(sink), storing.has_checksums),
      .on_end = [this](const Status& outcome) { OnSnapshotEnd(outcome); },
      .on_start = [this, kind = first->said, &members] { Gather(kind, members); },
      .slots = first->said.wants_keys ? SlotSet::All() : SlotSet(),
  });
}

void FullSyncs::Gather(const Introduction& kind, Sink& sink) {
  for (auto& [id, replica] : replicas_) {
    if (replica.stage != Stage::kAwaitingSnapshot || replica.client.is_closing() ||
        !WantSameImage(replica.said, kind))
      continue;
    if (!replica.said.wants_only_image) {
      with_.stream.Keep();
      replica.next = with_.stream.end();
    }
    replica.stage = Stage::kReceivingImage;
    replica.sender->BeginImage(
        replica.acknowledges
            ? fmt::format("+FULLRESYNC {} {}\r\n", with_.stream.history(), with_.stream.end())
            : "");
    sink.senders.push_back(replica.sender);
    sharing_.push_back(id);
  }
  Log(LogLevel::kNotice, "Taking a snapshot for {}", Counted(sharing_.size(), "replica"));
}

void FullSyncs::OnSnapshotEnd(const Status& outcome) {
  has_requested_ = false;
  for (const ClientId id : std::exchange(sharing_, {})) {
    if (const auto found = replicas_.find(id); !outcome && found != replicas_.end())
      Fail(found->second, outcome.error());
  }
}

void FullSyncs::OnImageSent(Replica& replica) {
  Log(LogLevel::kNotice, "Sent the image to replica {}", replica.address().ToString());
  if (replica.said.wants_only_image) return replica.client.Drop();
  replica.stage = Stage::kCatchingUp;
  replica.acknowledged_at = with_.now();
  replica.silence = Silence(with_.now());
  Tick();
}

void FullSyncs::OnSenderEnd(Replica& replica, const Status& outcome) {
  if (!outcome) return Fail(replica, outcome.error());
  replica.with.Dispose(std::move(replica.sender));
  replica.stage = Stage::kFed;
  replica.client.feed = &replica;
  replica.client.link.Wake();
}

void FullSyncs::Fail(Replica& replica, const Error& cause) {
  if (replica.client.is_closing()) return;
  Log(LogLevel::kWarning, "The full sync of replica {} has failed: {}",
      replica.address().ToString(), cause.message);
  replica.client.Drop();
}

}  // namespace shoal
