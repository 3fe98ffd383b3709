#include "node/admin/migration_admin.h"

#include "common/base/secrets.h"
#include "node/admin/admin_replies.h"
#include "node/cluster/cluster.h"
#include "node/cluster/migration/slot_orders.h"
#include "node/engine/engine.h"

namespace shoal {
namespace {

using cluster::Job;
using cluster::JobId;

// Any reader of JSON can hold such a number.
constexpr uint64_t kJobIdLimit = uint64_t{1} << 53;

std::optional<AdminError> FindFaultInRate(uint64_t rate) {
  if (rate == 0 || rate >= MigrationAdmin::kLowestRate) return std::nullopt;
  return Invalid(
      fmt::format("a rate limit is at least {} bytes a second", MigrationAdmin::kLowestRate));
}

admin::Migration DescribeJob(const cluster::Cluster& cluster, const Job& job) {
  const cluster::Membership& membership = cluster.membership();
  const SlotSet released(job.released);
  const SlotSet moved =
      released - membership.ledger().PendingIn(membership.current().slots).OwnedBy(job.target);
  const bool is_running = job.is_running() || moved != released;

  admin::Migration migration;
  migration.set_id(static_cast<uint64_t>(job.id));
  migration.set_label(job.label);
  migration.set_source_shard_id(membership.own_shard().ToString());
  migration.set_target_shard_id(job.target.ToString());
  WriteSlots(job.slots, *migration.mutable_slots());
  WriteSlots(moved.Ranges(), *migration.mutable_moved());
  migration.set_max_bytes_per_second(job.bytes_per_second);
  migration.set_state(is_running ? admin::Migration::RUNNING
                                 : static_cast<admin::Migration::State>(job.state));
  migration.set_trouble(is_running && membership.is_primary()
                            ? cluster.member().exporter().TroubleOf(job.id)
                            : Printable(job.failure));

  const auto [sent, total] = cluster.exports().ProgressOf(job);
  migration.set_keys_sent(sent.keys);
  migration.set_keys_total(total.keys);
  migration.set_bytes_sent(sent.bytes);
  migration.set_bytes_total(total.bytes);
  return migration;
}

Result<admin::Migration, AdminError> FindJob(const cluster::Cluster& cluster, JobId id) {
  if (const Status known = CheckJob(cluster.membership(), id); !known)
    return Refused(known.error().message);
  return DescribeJob(cluster, *cluster.membership().ledger().Find(id));
}

void ChangeJob(cluster::Cluster& cluster, JobId id,
               FunctionRef<Status(cluster::Membership&)> change,
               const Respond<admin::Migration>& respond) {
  std::ignore = cluster.Change(change, [&cluster, id, respond](const Status& status) {
    status ? respond(FindJob(cluster, id)) : respond(Refused(status.error().message));
  });
}

}  // namespace

void MigrationAdmin::Start(const admin::StartMigrationRequest& request,
                           const Respond<admin::Migration>& respond) {
  if (cluster_ == nullptr) return respond(NotInCluster());
  const auto slots = ReadSlots(request.slots());
  if (!slots) return respond(slots.error());
  const auto target = cluster::ShardId::FromString(request.target_shard_id());
  if (!target)
    return respond(
        Invalid(fmt::format("{} is not a shard's id", Quoted(request.target_shard_id()))));
  if (request.label().size() > Job::kLongestLabel)
    return respond(Invalid(fmt::format("a label has at most {} bytes", Job::kLongestLabel)));
  if (const auto fault = FindFaultInRate(request.max_bytes_per_second())) return respond(*fault);

  const SlotSet& in_hand =
      with_.node.engine.availability().HoldOf(Availability::Holder::kMigrate).writes;
  if (const auto slot = (*slots & in_hand).First())
    return respond(Refused(fmt::format("MIGRATE is moving keys of slot {}", slot->number())));

  const Job job{.id = JobId{1 + (SecureRandomSeed() % (kJobIdLimit - 1))},
                .label = request.label(),
                .target = *target,
                .slots = slots->Ranges(),
                .bytes_per_second = request.max_bytes_per_second()};
  ChangeJob(
      *cluster_, job.id, [&](cluster::Membership& membership) { return StartJob(membership, job); },
      respond);
}

void MigrationAdmin::List(const admin::ListMigrationsRequest& /*request*/,
                          const Respond<admin::ListMigrationsReply>& respond) {
  if (cluster_ == nullptr) return respond(NotInCluster());
  admin::ListMigrationsReply reply;
  for (const Job& job : cluster_->membership().ledger().jobs)
    *reply.add_migrations() = DescribeJob(*cluster_, job);
  respond(std::move(reply));
}

void MigrationAdmin::Get(const admin::MigrationId& request,
                         const Respond<admin::Migration>& respond) {
  cluster_ != nullptr ? respond(FindJob(*cluster_, JobId{request.id()})) : respond(NotInCluster());
}

void MigrationAdmin::Limit(const admin::LimitMigrationRequest& request,
                           const Respond<admin::Migration>& respond) {
  if (cluster_ == nullptr) return respond(NotInCluster());
  const uint64_t rate = request.max_bytes_per_second();
  if (const auto fault = FindFaultInRate(rate)) return respond(*fault);
  const JobId id{request.id()};
  ChangeJob(
      *cluster_, id,
      [&](cluster::Membership& membership) { return LimitJob(membership, id, rate); }, respond);
}

void MigrationAdmin::Cancel(const admin::MigrationId& request,
                            const Respond<admin::Migration>& respond) {
  if (cluster_ == nullptr) return respond(NotInCluster());
  const JobId id{request.id()};
  ChangeJob(
      *cluster_, id, [&](cluster::Membership& membership) { return CancelJob(membership, id); },
      respond);
}

void MigrationAdmin::Dismiss(const admin::MigrationId& request,
                             const Respond<admin::DismissMigrationReply>& respond) {
  if (cluster_ == nullptr) return respond(NotInCluster());
  std::ignore = cluster_->Change(
      [&](cluster::Membership& membership) { return DismissJob(membership, JobId{request.id()}); },
      Acknowledge(respond));
}

void MigrationAdmin::GetSlotStats(const admin::GetSlotStatsRequest& /*request*/,
                                  const Respond<admin::GetSlotStatsReply>& respond) {
  if (cluster_ == nullptr) return respond(NotInCluster());
  if (with_.node.keyspace.is_loading()) return respond(Refused("the node is loading its data"));
  const auto report = [this, respond](const std::vector<cluster::SlotWeight>& weights) {
    admin::GetSlotStatsReply reply;
    for (const auto& [slot, keys, bytes] : weights) {
      admin::SlotStats& stats = *reply.add_slots();
      stats.set_slot(slot.number());
      stats.set_keys(keys);
      stats.set_bytes(bytes);
      stats.set_requests(cluster_->routing().TrafficOf(slot).requests);
    }
    respond(std::move(reply));
  };
  cluster::WeighSlots(with_.node.loop, with_.node.clock, with_.node.keyspace,
                      cluster_->router().own(), report);
}

}  // namespace shoal
