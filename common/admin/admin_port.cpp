#include "common/admin/admin_port.h"

#include <grpcpp/resource_quota.h>
#include <grpcpp/security/server_credentials.h>

#include "common/net/grpc_conventions.h"

namespace shoal {
namespace {

// Calls beyond this many at once fail with RESOURCE_EXHAUSTED.
constexpr int kThreadLimit = 128;
constexpr int kRequestSizeLimit = 2 << 20;

constexpr size_t kConnectionLimit = 256;
constexpr Milliseconds kIdleLimit{10'000};
// A host that protected mode bars gets only what it takes to be told why.
constexpr size_t kBarredConnectionLimit = 8;
constexpr Milliseconds kBarredLifetime{2000};
constexpr Milliseconds kBarredReviewPause{250};

}  // namespace

AdminPort::AdminPort(net::EventLoop& loop, const net::ListenPolicy& policy, std::string_view noun,
                     std::function<bool(std::string_view)> accepts)
    : loop_(loop),
      policy_(policy),
      noun_(noun),
      accepts_(std::move(accepts)),
      listener_(loop, [this](net::Accepted accepted) { Adopt(std::move(accepted)); }),
      admitted_(kConnectionLimit),
      barred_(kBarredConnectionLimit) {}

AdminPort::~AdminPort() {
  if (server_) server_->Shutdown(std::chrono::system_clock::now());
}

// gRPC does not listen itself: it would take 0.0.0.0 to mean IPv6 too, and share the port with
// any other process that asked.
Status AdminPort::Listen(uint16_t port, grpc::Service& service) {
  if (Status status = listener_.ListenOnTcp(policy_, port); !status) return status;
  grpc::ServerBuilder builder;
  acceptor_ = builder.experimental().AddExternalConnectionAcceptor(
      grpc::ServerBuilder::experimental_type::ExternalConnectionType::FROM_FD,
      grpc::InsecureServerCredentials());
  builder.SetResourceQuota(grpc::ResourceQuota().SetMaxThreads(kThreadLimit));
  builder.SetMaxReceiveMessageSize(kRequestSizeLimit);
  builder.AddChannelArgument(GRPC_ARG_MAX_CONNECTION_IDLE_MS, static_cast<int>(kIdleLimit.count()));
  builder.RegisterService(&service);
  server_ = builder.BuildAndStart();
  if (!server_) return Fail("gRPC did not start");
  loop_.Repeat([this] {
    barred_.EndThoseFromBefore(std::chrono::steady_clock::now() - kBarredLifetime);
    return kBarredReviewPause;
  });
  return {};
}

AdminPort::Caller AdminPort::Identify(const grpc::ServerContext& context) {
  Caller caller{.on_this_host = net::IsLoopback(net::IpOfGrpcPeer(context.peer()))};
  const auto& metadata = context.client_metadata();
  if (const auto found = metadata.find(net::kPasswordMetadata); found != metadata.end()) {
    caller.password.assign(found->second.data(), found->second.size());
  }
  return caller;
}

grpc::Status AdminPort::ToGrpc(const AdminError& error) {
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

void AdminPort::Adopt(net::Accepted accepted) {
  LentSockets& sockets = policy_.Admits(accepted) ? admitted_ : barred_;
  sockets.Add(accepted.socket, std::chrono::steady_clock::now());
  grpc::experimental::ExternalConnectionAcceptor::NewConnectionParameters parameters;
  parameters.fd = accepted.socket.Release();
  acceptor_->HandleNewConnection(&parameters);
}

Result<void, AdminError> AdminPort::Admit(const Caller& caller) const {
  if (!caller.on_this_host && policy_.this_host_only()) {
    return AdminError{AdminError::Kind::kBarred,
                      fmt::format("the {} is in protected mode and admits only its own host; set "
                                  "requirepass, or protected-mode no, on it",
                                  noun_)};
  }
  if (accepts_(caller.password)) return {};
  return AdminError{AdminError::Kind::kUnauthenticated,
                    caller.password.empty() ? fmt::format("the {} requires a password", noun_)
                                            : "wrong password"};
}

}  // namespace shoal
