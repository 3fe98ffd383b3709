#include "clusterctl/node_client.h"

#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>

#include "common/net/grpc_conventions.h"
#include "proto/node_admin.grpc.pb.h"

namespace shoal::ctl {
namespace {

using Stub = admin::NodeAdmin::Stub;

// Enough for the view of the largest cluster.
constexpr int kReplySizeLimit = 16 << 20;

std::unique_ptr<Stub> Connect(const net::Endpoint& endpoint) {
  grpc::ChannelArguments arguments;
  // A proxy that is set for the web has no business between an operator and a node.
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  arguments.SetMaxReceiveMessageSize(kReplySizeLimit);
  return admin::NodeAdmin::NewStub(grpc::CreateCustomChannel(
      "dns:///" + endpoint.ToString(), grpc::InsecureChannelCredentials(), arguments));
}

// gRPC chains its causes with colons, and the last is the one that helps.
std::string RootCause(const std::string& message) {
  if (message.starts_with("DNS resolution failed")) return "the host name does not resolve";
  const size_t colon = message.rfind(": ");
  return Printable(colon == std::string::npos ? message : message.substr(colon + 2));
}

}  // namespace

class NodeClient::Channel {
 public:
  Channel(Target target, const Access& access)
      : target_(std::move(target)),
        access_(access),
        stub_(Connect({target_.address.host, target_.admin_port})) {}

  template <typename Request, typename Reply>
  Outcome<Reply> Call(grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&, Reply*),
                      const Request& request) {
    if (target_.admin_port == 0) {
      return FailWith(ExitCode::kUnreachable, "{} has no admin port: its admin-port is 0",
                      target_.ToString());
    }
    grpc::ClientContext context;
    context.set_deadline(std::chrono::system_clock::now() + access_.timeout);
    if (!access_.password.empty()) context.AddMetadata(net::kPasswordMetadata, access_.password);

    Reply reply;
    const grpc::Status status = (*stub_.*method)(&context, request, &reply);
    if (!status.ok()) return Explain(status);
    ip_ = net::IpOfGrpcPeer(context.peer());
    return reply;
  }

  const Target& target() const { return target_; }
  // At which the last call was answered.
  const std::string& ip() const { return ip_; }

 private:
  Failure Explain(const grpc::Status& status) const {
    const std::string name = target_.ToString();
    const std::string message = Printable(status.error_message());
    switch (status.error_code()) {
      case grpc::StatusCode::UNAVAILABLE:
        return FailWith(
            ExitCode::kUnreachable,
            "{} cannot be reached on its admin port, {}: {}; is shoal-node running there?", name,
            target_.admin_port, RootCause(status.error_message()));
      case grpc::StatusCode::DEADLINE_EXCEEDED:
        return FailWith(ExitCode::kUnreachable, "{} did not answer within {} s (--timeout)", name,
                        std::chrono::duration<double>(access_.timeout).count());
      case grpc::StatusCode::UNAUTHENTICATED:
        return FailWith(ExitCode::kDenied, "{}: {}; give it in SHOAL_PASSWORD or --password-file",
                        name, message);
      case grpc::StatusCode::PERMISSION_DENIED:
        return FailWith(ExitCode::kDenied, "{}: {}", name, message);
      case grpc::StatusCode::FAILED_PRECONDITION:
      case grpc::StatusCode::INVALID_ARGUMENT:
        return FailWith(ExitCode::kRefused, "{}: {}", name, message);
      default:
        return FailWith(ExitCode::kUnreachable, "{}: the call failed with gRPC status {}: {}", name,
                        static_cast<int>(status.error_code()), message);
    }
  }

  Target target_;
  const Access& access_;
  std::unique_ptr<Stub> stub_;
  std::string ip_;
};

NodeClient::NodeClient(Target target, const Access& access)
    : channel_(std::make_unique<Channel>(std::move(target), access)) {}

NodeClient::~NodeClient() = default;

Outcome<Observation> NodeClient::Observe() {
  auto status = channel_->Call(&Stub::GetStatus, admin::GetStatusRequest());
  if (!status) return status.error();
  if (!status->has_cluster()) {
    return FailWith(ExitCode::kRefused,
                    "{} is not in cluster mode; start it with cluster-enabled yes",
                    channel_->target().ToString());
  }
  return Observation{channel_->target(), channel_->ip(), std::move(*status)};
}

Outcome<void> NodeClient::AddSlots(SlotRange slots) {
  admin::AddSlotsRequest request;
  Encode(slots, *request.add_slots());
  const auto reply = channel_->Call(&Stub::AddSlots, request);
  return reply ? Outcome<void>() : reply.error();
}

Outcome<void> NodeClient::Meet(const net::Endpoint& bus_address, const std::string& own_ip) {
  admin::MeetRequest request;
  request.set_ip(bus_address.host);
  request.set_own_ip(own_ip);
  request.set_bus_port(bus_address.port);
  const auto reply = channel_->Call(&Stub::Meet, request);
  return reply ? Outcome<void>() : reply.error();
}

}  // namespace shoal::ctl
