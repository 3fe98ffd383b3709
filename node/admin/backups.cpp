#include "node/admin/backups.h"

#include "node/admin/admin_replies.h"
#include "node/cluster/cluster.h"
#include "node/persistence/persistence.h"
#include "node/persistence/rdb_image.h"
#include "node/replication/replication.h"

namespace shoal {

void Backups::Begin(const admin::BackupRequest& /*request*/, const Respond<Begun>& respond) {
  if (const Status whole = CheckWhole(); !whole) return respond(Refused(whole.error().message));
  std::erase_if(images_, [](const std::weak_ptr<Spool>& image) { return image.expired(); });
  if (images_.size() >= kLimit)
    return respond(Refused(fmt::format("{} backups are under way already", kLimit)));

  const auto image = std::make_shared<Spool>(".", Spool::Limits{.file = UINT64_MAX});
  images_.push_back(image);
  const auto start = [this, image, respond] {
    // The snapshot may have had to queue.
    if (const Status whole = CheckWhole(); !whole) {
      image->Abandon();
      return respond(Refused(whole.error().message));
    }
    Begun begun{.image = image};
    begun.heading.set_keys(with_.node.keyspace.key_count() - with_.node.keyspace.CountHidden());
    if (with_.cluster != nullptr)
      WriteSlots(with_.cluster->router().own().Ranges(), *begun.heading.mutable_slots());
    respond(std::move(begun));
  };
  Persistence& persistence = with_.node.persistence;
  persistence.snapshots().Take({
      .format = std::make_unique<RdbImage>(
          RdbImage::Options{.compresses = persistence.settings().compresses}),
      .sink = WithChecksum(std::make_unique<SpoolSink>(image), true),
      .on_end = [image](const Status& outcome) { outcome ? image->Close() : image->Abandon(); },
      .on_start = start,
      .omits_hidden = true,
  });
}

void Backups::AbandonAll() {
  for (const std::weak_ptr<Spool>& weak : images_) {
    if (const std::shared_ptr<Spool> image = weak.lock()) image->Abandon();
  }
}

Status Backups::CheckWhole() const {
  const Replication& replication = with_.node.replication;
  if (!replication.has_loaded() || with_.node.keyspace.is_loading())
    return Error("the node is loading its data");
  if (replication.guard().is_on())
    return Error("the node has restarted, and a replica may have more data");
  if (replication.upstream().primary() && !replication.upstream().is_linked())
    return Error("the replica is not in sync with its primary");
  return {};
}

}  // namespace shoal
