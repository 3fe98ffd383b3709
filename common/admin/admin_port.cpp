#include "common/admin/admin_port.h"

#include <grpcpp/resource_quota.h>
#include <grpcpp/security/server_credentials.h>

#include "common/admin/admin_settings.h"
#include "common/base/log.h"
#include "common/base/text.h"
#include "common/config/process.h"
#include "common/net/grpc_conventions.h"
#include "common/net/tls.h"

namespace shoal {
namespace {

// Calls beyond this many at once fail with RESOURCE_EXHAUSTED.
constexpr int kThreadLimit = 128;
constexpr int kRequestSizeLimit = 2 << 20;

constexpr size_t kLongestSubject = 512;

constexpr Milliseconds kIdleLimit{10'000};
// A host that protected mode bars gets only what it takes to be told why.
constexpr size_t kBarredConnectionLimit = 8;
constexpr Milliseconds kBarredLifetime{2000};
constexpr Milliseconds kBarredReviewPause{250};

}  // namespace

AdminPort::AdminPort(net::EventLoop& loop, const net::ListenPolicy& policy,
                     acl::Authority& authority, std::string_view noun)
    : loop_(loop),
      policy_(policy),
      authority_(authority),
      noun_(noun),
      listener_(loop, [this](net::Accepted accepted) { Adopt(std::move(accepted)); }),
      admitted_(AdminConnectionLimit(config::RaiseDescriptorLimit())),
      barred_(kBarredConnectionLimit),
      relays_(loop, AdminConnectionLimit(config::RaiseDescriptorLimit())) {}

AdminPort::~AdminPort() {
  if (server_) server_->Shutdown(std::chrono::system_clock::now());
}

// gRPC does not listen itself: it would take 0.0.0.0 to mean IPv6 too, and share the port with
// any other process that asked.
Status AdminPort::Listen(uint16_t port, grpc::Service& service) {
  if (Status status = listener_.ListenOnTcp(policy_, port, policy_.tls.ForAdmin()); !status)
    return status;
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

AdminPort::Claim AdminPort::ClaimOf(const grpc::ServerContext& context) {
  const auto entry = [&metadata = context.client_metadata()](const char* name) {
    const auto found = metadata.find(name);
    return found == metadata.end() ? std::string()
                                   : std::string(found->second.data(), found->second.size());
  };
  return {context.peer(), entry(net::kUserMetadata), entry(net::kPasswordMetadata)};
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

void AdminPort::NoteRefusal(const std::string& record, const AdminError& error) {
  if (!record.empty()) Log(LogLevel::kNotice, "{} has failed: {}", record, error.message);
}

void AdminPort::Adopt(net::Accepted accepted) {
  LentSockets& sockets = policy_.Admits(accepted) ? admitted_ : barred_;
  const auto hand_over = [this, &sockets](FileDescriptor socket) {
    sockets.Add(socket, std::chrono::steady_clock::now());
    grpc::experimental::ExternalConnectionAcceptor::NewConnectionParameters parameters;
    parameters.fd = socket.Release();
    acceptor_->HandleNewConnection(&parameters);
  };
  accepted.socket.uses_tls() ? relays_.Add(std::move(accepted), hand_over)
                             : hand_over(std::move(accepted.socket).Release());
}

Result<std::string, AdminError> AdminPort::Admit(const Claim& claim, const Right& right,
                                                 const std::string& subject) {
  const bool is_relayed = policy_.tls.settings().secures_admin();
  const Caller caller{is_relayed ? relays_.IpOf(claim.peer) : net::IpOfGrpcPeer(claim.peer),
                      claim.user, claim.password};
  if (caller.ip.empty()) return AdminError{AdminError::Kind::kBarred, "the connection is over"};
  if (!net::IsLoopback(caller.ip) && policy_.this_host_only()) {
    return AdminError{AdminError::Kind::kBarred,
                      fmt::format("the {} is in protected mode and admits only its own host; set "
                                  "requirepass, or protected-mode no, on it",
                                  noun_)};
  }
  if (const auto allowed = CheckRight(authority_, caller, right, noun_); !allowed)
    return allowed.error();
  if (right.record == Right::Record::kNone) return "";

  std::string record = fmt::format("Admin call {} by {}", right.call, caller.Describe());
  Log(LogLevel::kNotice, "{}{}{}", record, subject.empty() ? "" : ": ",
      subject.substr(0, kLongestSubject));
  return record;
}

}  // namespace shoal
