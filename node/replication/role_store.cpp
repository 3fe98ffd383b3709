#include "node/replication/role_store.h"

#include "common/base/log.h"
#include "common/base/staged_file.h"
#include "common/base/state_file.h"
#include "common/base/text.h"
#include "proto/replication_state.pb.h"

namespace shoal {
namespace {

constexpr uint32_t kFormatVersion = 1;
constexpr size_t kStateSizeLimit = size_t{16} << 20;
constexpr Seconds kRetryPause{1};

std::string Encode(const Remembered& remembered) {
  state::ReplicationState state;
  if (const auto& role = remembered.role) {
    for (const std::string& value : role->configured) state.mutable_role()->add_configured(value);
    const auto [host, port] = role->primary.value_or(net::Endpoint());
    state.mutable_role()->set_primary_host(host);
    state.mutable_role()->set_primary_port(port);
  }
  for (const std::string& replica : remembered.replicas) state.add_replicas(replica);
  for (const std::string& history : remembered.histories) state.add_histories(history);
  state.set_has_whole_aof(remembered.has_whole_aof);
  state.set_stopped_at(remembered.stopped_at);
  state.set_followed(remembered.primary.followed);
  state.set_refused(remembered.primary.refused);
  return SealState(kFormatVersion, state.SerializeAsString());
}

Result<Remembered> Decode(std::string_view file) {
  const Result<std::string_view> payload = UnsealState(file, kFormatVersion);
  if (!payload) return payload.error();
  state::ReplicationState state;
  if (!state.ParseFromString(std::string(*payload)))
    return Error("does not hold a state of replication");

  Remembered remembered{.replicas = {state.replicas().begin(), state.replicas().end()},
                        .histories = {state.histories().begin(), state.histories().end()},
                        .has_whole_aof = state.has_whole_aof(),
                        .stopped_at = state.stopped_at(),
                        .primary = {state.followed(), state.refused()}};
  if (!state.has_role()) return remembered;
  Remembered::Role& role = remembered.role.emplace();
  role.configured.insert(state.role().configured().begin(), state.role().configured().end());
  if (!state.role().primary_host().empty())
    role.primary = {state.role().primary_host(),
                    static_cast<uint16_t>(state.role().primary_port())};
  return remembered;
}

}  // namespace

Result<Remembered> RoleStore::Open() {
  if (!FileExists(path_)) return Remembered();
  const Status locked = Lock();
  const Result<std::string> file = locked ? ReadFile(path_, kStateSizeLimit) : locked.error();
  if (!file) return file.error();
  Result<Remembered> remembered = Decode(*file);
  if (!remembered) {
    return Fail("{} {}. It is untouched. To start in the role that the settings give, move it away",
                Quoted(path_), remembered.error().message);
  }
  stored_ = *remembered;
  return remembered;
}

void RoleStore::Store(const Remembered& remembered) {
  const bool is_due =
      remembered != stored_ ||
      (!last_error_.empty() && std::chrono::steady_clock::now() >= next_attempt_at_);
  if (!is_due) return;
  stored_ = remembered;
  next_attempt_at_ = SteadyTime::max();
  thread_.Run([this, file = Encode(remembered)] {
    const Status locked = Lock();
    loop_.Post([this, stored = locked ? ReplaceFileDurably(path_, file) : locked] {
      next_attempt_at_ = std::chrono::steady_clock::now() + kRetryPause;
      const std::string error = stored ? "" : stored.error().message;
      if (std::exchange(last_error_, error) != error && !stored)
        Log(LogLevel::kWarning, "A restart would forget this node's replicas and role: {}", error);
    });
  });
}

void RoleStore::WhenStored(std::function<void(const Status&)> done) {
  thread_.Run([this, done = std::move(done)] {
    loop_.Post([this, done] { done(last_error_.empty() ? Status() : Error(last_error_)); });
  });
}

Status RoleStore::Lock() {
  if (lock_) return {};
  Result<File> lock = LockFile(path_);
  if (!lock) return lock.error();
  lock_ = std::move(*lock);
  return {};
}

}  // namespace shoal
