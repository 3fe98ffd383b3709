#include "sentinel/faces/admin_server.h"

#include "common/admin/admin_port.h"
#include "common/base/text.h"
#include "common/base/version.h"
#include "proto/sentinel_admin.grpc.pb.h"
#include "sentinel/faces/option_changes.h"

namespace shoal::sentinel {
namespace {

using admin::GroupChange;
using enum AdminError::Kind;

// Without the code that a RESP error starts with.
AdminError FromResp(AdminError::Kind kind, const Error& error) {
  return {kind, error.message.substr(error.message.find(' ') + 1)};
}

AdminError NoSuchGroup(const std::string& name) {
  return {kRefused, fmt::format("it does not watch a group named {}", Quoted(name))};
}

void Describe(const Watched& watched, admin::WatchedGroup& message) {
  const Group& group = watched.group;
  const Election& election = watched.failover.election();
  const auto add = [&](const Instance& instance, const char* role, const std::string& id) {
    admin::WatchedInstance* entry = message.add_instances();
    entry->set_address(group.context().Announced(instance.address()).ToString());
    entry->set_role(role);
    entry->set_id(id);
    entry->set_down(instance.is_down());
    return entry;
  };
  const Server& primary = group.primary();
  add(primary, "primary", primary.info().run_id)->set_offset(primary.info().offset);
  for (const auto& replica : group.replicas()) {
    admin::WatchedInstance* entry = add(*replica, "replica", replica->info().run_id);
    entry->set_linked(replica->HasFreshInfo() && replica->info().is_linked &&
                      replica->Follows(primary));
    entry->set_offset(replica->info().offset);
  }
  for (const auto& peer : group.peers()) add(*peer, "sentinel", peer->id());

  message.set_name(group.name());
  message.set_primary(message.instances(0).address());
  message.set_config_epoch(group.config_epoch());
  message.set_quorum(static_cast<uint32_t>(group.options.quorum));
  message.set_votes_needed(static_cast<uint32_t>(election.VotesNeeded()));
  message.set_sentinels_reachable(static_cast<uint32_t>(election.CountReachable()));
  message.set_failing_over(watched.failover.is_running());
  message.set_has_successor(ChooseSuccessor(group, Standard::kUpToDate) != nullptr);
}

template <typename Reply>
void RespondWhenStored(Sentinel& sentinel, const Reply& reply, const Respond<Reply>& respond) {
  sentinel.WhenStored([respond, reply](const Status& stored) {
    if (stored) return respond(reply);
    respond(
        AdminError{kRefused, "the change is in force but not stored: " + stored.error().message});
  });
}

void RespondToChange(Sentinel& sentinel, const Result<bool, AdminError>& changed,
                     const Respond<GroupChange>& respond) {
  if (!changed) return respond(changed.error());
  GroupChange reply;
  reply.set_changed(*changed);
  RespondWhenStored(sentinel, reply, respond);
}

using enum Right::Record;

// The commands that each call counts as.
constexpr Right kToGetStatus{"GetStatus", {"sentinel|masters"}, kNone};
constexpr Right kToMonitor{"Monitor", {"sentinel|monitor", "sentinel|set"}, kLogged};
constexpr Right kToRemove{"Remove", {"sentinel|remove"}, kLogged};
constexpr Right kToForget{"Forget", {"sentinel|forget"}, kLogged};
constexpr Right kToFailOver{"FailOver", {"sentinel|failover"}, kLogged};

// What each call does.
class Calls : Pinned {
 public:
  Calls(const SentinelSettings& settings, Runner& runner) : settings_(settings), runner_(runner) {}

  void GetStatus(const admin::GetSentinelStatusRequest& /*request*/,
                 const Respond<admin::SentinelStatus>& respond) {
    runner_.With([&](const Sentinel& sentinel) {
      admin::SentinelStatus status;
      status.set_version(std::string(ShoalVersion()));
      status.set_id(sentinel.context().id);
      status.set_current_epoch(sentinel.context().current_epoch);
      status.set_tilt(sentinel.context().tilted_at.has_value());
      if (!sentinel.storage())
        status.set_state_file_error(Printable(sentinel.storage().error().message));
      for (const auto& [name, watched] : sentinel.groups())
        Describe(*watched, *status.add_groups());
      respond(std::move(status));
    });
  }

  void Monitor(const admin::MonitorRequest& request, const Respond<GroupChange>& respond) {
    runner_.With(
        [&](Sentinel& sentinel) { RespondToChange(sentinel, Watch(sentinel, request), respond); });
  }

  void Remove(const admin::RemoveRequest& request, const Respond<GroupChange>& respond) {
    runner_.With([&](Sentinel& sentinel) {
      Watched* watched = sentinel.Find(request.group());
      const bool is_watched = watched != nullptr;
      if (is_watched) sentinel.Remove(*watched);
      RespondToChange(sentinel, is_watched, respond);
    });
  }

  void Forget(const admin::ForgetRequest& request, const Respond<GroupChange>& respond) {
    runner_.With([&](Sentinel& sentinel) {
      Watched* watched = sentinel.Find(request.group());
      if (watched == nullptr) return respond(NoSuchGroup(request.group()));
      const bool is_known = watched->group.FindMember(request.member()) != nullptr;
      const Status forgotten = is_known ? watched->Forget(request.member()) : Status();
      if (!forgotten) return respond(FromResp(kRefused, forgotten.error()));
      RespondToChange(sentinel, is_known, respond);
    });
  }

  void FailOver(const admin::FailOverRequest& request,
                const Respond<admin::FailOverReply>& respond) {
    runner_.With([&](Sentinel& sentinel) {
      Watched* watched = sentinel.Find(request.group());
      if (watched == nullptr) return respond(NoSuchGroup(request.group()));
      const Group& group = watched->group;
      const auto primary = [&group] {
        return group.context().Announced(group.primary().address()).ToString();
      };
      const Status begun = watched->failover.Request(
          request.force(),
          [&sentinel, &group, primary, respond, former = primary()](const Status& outcome) {
            if (!outcome) return respond(AdminError{kRefused, outcome.error().message});
            admin::FailOverReply reply;
            reply.set_former_primary(former);
            reply.set_primary(primary());
            reply.set_config_epoch(group.config_epoch());
            RespondWhenStored(sentinel, reply, respond);
          });
      if (!begun) respond(FromResp(kRefused, begun.error()));
    });
  }

 private:
  Result<bool, AdminError> Watch(Sentinel& sentinel, const admin::MonitorRequest& request) const {
    const Result<net::Endpoint> primary = net::ParseEndpoint(request.primary());
    if (!primary) return AdminError{kInvalidRequest, primary.error().message};
    const std::string quorum = std::to_string(request.quorum());
    Watched* watched = sentinel.Find(request.group());
    using Pair = std::array<std::string_view, 2>;
    Result<GroupOptions> options =
        Changed(watched == nullptr ? GroupOptions() : watched->group.options,
                Pair{"quorum", quorum}, settings_);
    // One at a time, so that no password is taken for a name and repeated in an error.
    for (const auto& option : request.options()) {
      if (options) options = Changed(*options, Pair{option.name(), option.value()}, settings_);
    }
    if (!options) return FromResp(kInvalidRequest, options.error());
    if (watched == nullptr) {
      const Status added = sentinel.Monitor(request.group(), *primary, *options);
      if (!added) return FromResp(kRefused, added.error());
      return true;
    }
    if (watched->group.FindServer(*primary) == nullptr) {
      return AdminError{
          kRefused, fmt::format("it watches {} already, with the primary {}; remove that first",
                                request.group(), watched->group.primary().address().ToString())};
    }
    if (options->texts == watched->group.options.texts) return false;
    sentinel.Configure(*watched, *options);
    return true;
  }

  const SentinelSettings& settings_;
  Runner& runner_;
};

}  // namespace

class AdminServer::Service final : public admin::SentinelAdmin::Service, Pinned {
 public:
  Service(net::EventLoop& loop, const SentinelSettings& settings, const net::ListenPolicy& policy,
          Runner& runner, acl::Authority& authority)
      : calls_(settings, runner), port_(loop, policy, authority, "sentinel") {}

  Status Listen(uint16_t port) { return port_.Listen(port, *this); }

  grpc::Status GetStatus(grpc::ServerContext* context,
                         const admin::GetSentinelStatusRequest* request,
                         admin::SentinelStatus* reply) override {
    return port_.Serve(*context, kToGetStatus, calls_, &Calls::GetStatus, *request, *reply);
  }

  grpc::Status Monitor(grpc::ServerContext* context, const admin::MonitorRequest* request,
                       GroupChange* reply) override {
    // Its options may be secret.
    const std::string subject = fmt::format("{} at {}", request->group(), request->primary());
    return port_.Serve(*context, kToMonitor, calls_, &Calls::Monitor, *request, *reply, subject);
  }

  grpc::Status Remove(grpc::ServerContext* context, const admin::RemoveRequest* request,
                      GroupChange* reply) override {
    return port_.Serve(*context, kToRemove, calls_, &Calls::Remove, *request, *reply,
                       request->ShortDebugString());
  }

  grpc::Status Forget(grpc::ServerContext* context, const admin::ForgetRequest* request,
                      GroupChange* reply) override {
    return port_.Serve(*context, kToForget, calls_, &Calls::Forget, *request, *reply,
                       request->ShortDebugString());
  }

  grpc::Status FailOver(grpc::ServerContext* context, const admin::FailOverRequest* request,
                        admin::FailOverReply* reply) override {
    return port_.Serve(*context, kToFailOver, calls_, &Calls::FailOver, *request, *reply,
                       request->ShortDebugString());
  }

 private:
  Calls calls_;
  AdminPort port_;
};

AdminServer::AdminServer(net::EventLoop& loop, const SentinelSettings& settings,
                         const net::ListenPolicy& policy, Runner& runner, acl::Authority& authority)
    : service_(std::make_unique<Service>(loop, settings, policy, runner, authority)) {}

AdminServer::~AdminServer() = default;

Status AdminServer::Listen(uint16_t port) { return service_->Listen(port); }

}  // namespace shoal::sentinel
