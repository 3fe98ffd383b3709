#include "node/admin/admin_server.h"

#include <grpcpp/resource_quota.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include <future>

#include "common/net/grpc_conventions.h"
#include "node/admin/lent_sockets.h"
#include "node/admin/node_admin.h"
#include "proto/node_admin.grpc.pb.h"

namespace shoal {
namespace {

// Calls beyond this many at once fail with RESOURCE_EXHAUSTED.
constexpr int kThreadLimit = 32;
constexpr int kRequestSizeLimit = 1 << 20;
constexpr Milliseconds kCancellationCheckPause{50};

constexpr size_t kConnectionLimit = 256;
constexpr Milliseconds kIdleLimit{10'000};
// A host that protected mode bars gets only what it takes to be told why.
constexpr size_t kBarredConnectionLimit = 8;
constexpr Milliseconds kBarredLifetime{2000};
constexpr Milliseconds kBarredReviewPause{250};

struct Caller {
  bool on_this_host = false;
  std::string password;
};

Caller Identify(const grpc::ServerContext& context) {
  Caller caller{.on_this_host = net::IsLoopback(net::IpOfGrpcPeer(context.peer()))};
  const auto& metadata = context.client_metadata();
  if (const auto found = metadata.find(net::kPasswordMetadata); found != metadata.end()) {
    caller.password.assign(found->second.data(), found->second.size());
  }
  return caller;
}

grpc::Status ToGrpc(const AdminError& error) {
  switch (error.kind) {
    case AdminError::Kind::kInvalidRequest:
      return {grpc::StatusCode::INVALID_ARGUMENT, error.message};
    case AdminError::Kind::kRefused:
      return {grpc::StatusCode::FAILED_PRECONDITION, error.message};
    case AdminError::Kind::kUnauthenticated:
      return {grpc::StatusCode::UNAUTHENTICATED, error.message};
    case AdminError::Kind::kBarred:
      return {grpc::StatusCode::PERMISSION_DENIED, error.message};
  }
  Panic("an admin error has no valid kind");
}

}  // namespace

class AdminServer::Service final : public admin::NodeAdmin::Service, Pinned {
 public:
  explicit Service(const Surroundings& surroundings)
      : surroundings_(surroundings),
        admin_(surroundings.keyspace, surroundings.clients, surroundings.cluster),
        listener_(surroundings.loop,
                  [this](net::Accepted accepted) { Adopt(std::move(accepted)); }) {}

  ~Service() override {
    if (server_) server_->Shutdown(std::chrono::system_clock::now());
  }

  // gRPC does not listen itself: it would take 0.0.0.0 to mean IPv6 too, and share the port with
  // any other process that asked.
  Status Listen(uint16_t port) {
    if (Status status = listener_.ListenOnTcp(surroundings_.policy, port); !status) return status;
    grpc::ServerBuilder builder;
    acceptor_ = builder.experimental().AddExternalConnectionAcceptor(
        grpc::ServerBuilder::experimental_type::ExternalConnectionType::FROM_FD,
        grpc::InsecureServerCredentials());
    builder.SetResourceQuota(grpc::ResourceQuota().SetMaxThreads(kThreadLimit));
    builder.SetMaxReceiveMessageSize(kRequestSizeLimit);
    builder.AddChannelArgument(GRPC_ARG_MAX_CONNECTION_IDLE_MS,
                               static_cast<int>(kIdleLimit.count()));
    builder.RegisterService(this);
    server_ = builder.BuildAndStart();
    if (!server_) return Fail("gRPC did not start");
    surroundings_.loop.Repeat([this] {
      barred_.EndThoseFromBefore(std::chrono::steady_clock::now() - kBarredLifetime);
      return kBarredReviewPause;
    });
    return {};
  }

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

 private:
  void Adopt(net::Accepted accepted) {
    LentSockets& sockets = surroundings_.policy.Admits(accepted) ? admitted_ : barred_;
    sockets.Add(accepted.socket, std::chrono::steady_clock::now());
    grpc::experimental::ExternalConnectionAcceptor::NewConnectionParameters parameters;
    parameters.fd = accepted.socket.Release();
    acceptor_->HandleNewConnection(&parameters);
  }

  // On the command thread.
  Result<void, AdminError> Admit(const Caller& caller) const {
    if (!caller.on_this_host && surroundings_.policy.this_host_only()) {
      return AdminError{AdminError::Kind::kBarred,
                        "the node is in protected mode and admits only its own host; set "
                        "requirepass, or protected-mode no, on it"};
    }
    if (surroundings_.access.Admits(kDefaultUser, caller.password)) return {};
    return AdminError{AdminError::Kind::kUnauthenticated,
                      caller.password.empty() ? "the node requires a password" : "wrong password"};
  }

  // The call may be cancelled while the command thread is at work, so that gets its own copies.
  template <typename Request, typename Reply>
  grpc::Status Serve(grpc::ServerContext& context,
                     void (NodeAdmin::*method)(const Request&, const Respond<Reply>&),
                     const Request& request, Reply& reply) {
    using Outcome = Result<Reply, AdminError>;
    const auto promise = std::make_shared<std::promise<Outcome>>();
    std::future<Outcome> future = promise->get_future();
    surroundings_.loop.Post([this, method, request, promise, caller = Identify(context)] {
      const Respond<Reply> respond = [promise](Outcome outcome) {
        promise->set_value(std::move(outcome));
      };
      const auto admitted = Admit(caller);
      admitted ? (admin_.*method)(request, respond) : respond(admitted.error());
    });

    while (future.wait_for(kCancellationCheckPause) != std::future_status::ready) {
      if (context.IsCancelled()) return grpc::Status::CANCELLED;
    }
    Outcome outcome = future.get();
    if (!outcome) return ToGrpc(outcome.error());
    reply = std::move(*outcome);
    return grpc::Status::OK;
  }

  Surroundings surroundings_;
  NodeAdmin admin_;
  net::Listener listener_;
  LentSockets admitted_{kConnectionLimit};
  LentSockets barred_{kBarredConnectionLimit};
  std::unique_ptr<grpc::experimental::ExternalConnectionAcceptor> acceptor_;
  std::unique_ptr<grpc::Server> server_;
};

AdminServer::AdminServer(const Surroundings& surroundings)
    : service_(std::make_unique<Service>(surroundings)) {}

AdminServer::~AdminServer() = default;

Status AdminServer::Listen(uint16_t port) { return service_->Listen(port); }

}  // namespace shoal
