#include "node/admin/admin_server.h"

#include "common/admin/admin_port.h"
#include "node/admin/node_admin.h"
#include "proto/node_admin.grpc.pb.h"

namespace shoal {

class AdminServer::Service final : public admin::NodeAdmin::Service, Pinned {
 public:
  explicit Service(const Surroundings& surroundings)
      : admin_(surroundings.keyspace, surroundings.clients, surroundings.replication,
               surroundings.cluster),
        port_(surroundings.loop, surroundings.policy, "node",
              [&access = surroundings.access](std::string_view password) {
                return access.Admits(kDefaultUser, password);
              }) {}

  Status Listen(uint16_t port) { return port_.Listen(port, *this); }

  grpc::Status GetStatus(grpc::ServerContext* context, const admin::GetStatusRequest* request,
                         admin::NodeStatus* reply) override {
    return Serve(*context, &NodeAdmin::GetStatus, *request, *reply);
  }

  grpc::Status AddSlots(grpc::ServerContext* context, const admin::AddSlotsRequest* request,
                        admin::AddSlotsReply* reply) override {
    return Serve(*context, &NodeAdmin::AddSlots, *request, *reply);
  }

  grpc::Status Meet(grpc::ServerContext* context, const admin::MeetRequest* request,
                    admin::MeetReply* reply) override {
    return Serve(*context, &NodeAdmin::Meet, *request, *reply);
  }

  grpc::Status JoinShard(grpc::ServerContext* context, const admin::JoinShardRequest* request,
                         admin::JoinShardReply* reply) override {
    return Serve(*context, &NodeAdmin::JoinShard, *request, *reply);
  }

  grpc::Status FailOverShard(grpc::ServerContext* context,
                             const admin::FailOverShardRequest* request,
                             admin::FailOverShardReply* reply) override {
    return Serve(*context, &NodeAdmin::FailOverShard, *request, *reply);
  }

  grpc::Status Replicate(grpc::ServerContext* context, const admin::ReplicateRequest* request,
                         admin::ReplicateReply* reply) override {
    return Serve(*context, &NodeAdmin::Replicate, *request, *reply);
  }

 private:
  template <typename Request, typename Reply>
  grpc::Status Serve(grpc::ServerContext& context,
                     void (NodeAdmin::*method)(const Request&, const Respond<Reply>&),
                     const Request& request, Reply& reply) {
    return port_.Serve(context, admin_, method, request, reply);
  }

  NodeAdmin admin_;
  AdminPort port_;
};

AdminServer::AdminServer(const Surroundings& surroundings)
    : service_(std::make_unique<Service>(surroundings)) {}

AdminServer::~AdminServer() = default;

Status AdminServer::Listen(uint16_t port) { return service_->Listen(port); }

}  // namespace shoal
