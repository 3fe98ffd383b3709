#include "node/cluster/state_store.h"

#include "common/base/staged_file.h"

namespace shoal::cluster {
namespace {

constexpr size_t kFileSizeLimit = size_t{64} << 20;

}  // namespace

StateStore::StateStore(net::EventLoop& loop, std::string path)
    : loop_(loop), path_(std::move(path)) {}

Result<SavedState> StateStore::Open(const NodeAddress& address) {
  auto lock = LockFile(path_);
  if (!lock) {
    return Fail(
        "{}; each node needs a `dir` or a `cluster-config-file` of its own, and to be able "
        "to write there",
        lock.error().message);
  }
  lock_ = std::move(*lock);
  if (!FileExists(path_)) return Create(address);

  const auto file = ReadFile(path_, kFileSizeLimit);
  if (!file) return file.error();
  if (file->empty()) {
    return Fail(
        "{} is empty, so the node's identity and slots are unknown. Restore it from a backup or, "
        "to start as a new node, remove it",
        Quoted(path_));
  }
  auto state = DecodeStateFile(*file);
  if (state) return state;
  const bool is_of_redis = file->find("vars currentEpoch") != std::string::npos;
  return Fail(
      "{} {}. It is untouched. To start as a new node, move it away or set "
      "`cluster-config-file` to another name",
      Quoted(path_),
      is_of_redis ? "is Redis's, and Shoal cannot take a node's place on Redis's bus"
                  : state.error().message);
}

void StateStore::Write(std::string contents, std::function<void(const Status&)> done) {
  thread_.Run([this, contents = std::move(contents), done = std::move(done)] {
    loop_.Post([done, status = ReplaceFileDurably(path_, contents)] { done(status); },
               net::Urgency::kUrgent);
  });
}

Result<SavedState> StateStore::Create(const NodeAddress& address) const {
  const auto myself = FreshId<NodeId>();
  SavedState state{myself,
                   Topology::OfLoneNode(FreshId<ClusterId>(), myself, FreshId<ShardId>(), address)};
  if (const Status stored = ReplaceFileDurably(path_, EncodeStateFile(state).file); !stored) {
    return stored.error();
  }
  return state;
}

}  // namespace shoal::cluster
