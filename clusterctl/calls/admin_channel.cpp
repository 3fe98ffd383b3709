#include "clusterctl/calls/admin_channel.h"

#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>

#include <atomic>
#include <future>
#include <thread>

#include "common/net/grpc_conventions.h"

namespace shoal::ctl {
namespace {

// Enough for the view of the largest cluster.
constexpr int kReplySizeLimit = 16 << 20;

std::shared_ptr<grpc::Channel> Connect(const net::Endpoint& endpoint) {
  grpc::ChannelArguments arguments;
  // A proxy that is set for the web has no business between an operator and a node.
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  // Otherwise a new channel shares the wait of an older one that found the node down.
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetMaxReceiveMessageSize(kReplySizeLimit);
  return grpc::CreateCustomChannel("dns:///" + endpoint.ToString(),
                                   grpc::InsecureChannelCredentials(), arguments);
}

// gRPC chains its causes with colons, and the last is the one that helps.
std::string RootCause(const std::string& message) {
  if (message.starts_with("DNS resolution failed")) return "the host name does not resolve";
  const size_t colon = message.rfind(": ");
  return Printable(colon == std::string::npos ? message : message.substr(colon + 2));
}

}  // namespace

AdminChannel::AdminChannel(Target target, Access access, std::string_view program)
    : target_(std::move(target)),
      access_(std::move(access)),
      program_(program),
      channel_(Connect({target_.address.host, target_.admin_port})) {}

Outcome<void> AdminChannel::Prepare(grpc::ClientContext& context) const {
  if (target_.admin_port == 0) {
    return FailWith(ExitCode::kUnreachable, "{} has no admin port: its admin-port is 0",
                    target_.ToString());
  }
  if (!access_.password.empty()) context.AddMetadata(net::kPasswordMetadata, access_.password);
  return {};
}

Outcome<void> AdminChannel::Run(Milliseconds patience, Stream stream) {
  grpc::ClientContext context;
  if (Outcome<void> prepared = Prepare(context); !prepared) return prepared;
  std::atomic<SteadyTime> heard_at = std::chrono::steady_clock::now();
  std::promise<void> ended;
  bool fell_silent = false;
  std::thread watchdog([&, end = ended.get_future()] {
    while (!fell_silent && end.wait_until(heard_at.load() + patience) != std::future_status::ready)
      fell_silent = std::chrono::steady_clock::now() >= heard_at.load() + patience;
    if (fell_silent) context.TryCancel();
  });
  const grpc::Status status =
      stream(channel_, context, [&] { heard_at = std::chrono::steady_clock::now(); });
  ended.set_value();
  watchdog.join();
  if (status.ok()) return {};
  if (!fell_silent) return Explain(status);
  return FailWith(ExitCode::kUnreachable, "{} has been silent for {} s", target_.ToString(),
                  std::chrono::duration<double>(patience).count());
}

Outcome<void> AdminChannel::Invoke(FunctionRef<grpc::Status(grpc::ClientContext&)> call) {
  grpc::ClientContext context;
  if (Outcome<void> prepared = Prepare(context); !prepared) return prepared;
  context.set_deadline(std::chrono::system_clock::now() + access_.timeout);
  const grpc::Status status = call(context);
  if (!status.ok()) return Explain(status);
  ip_ = net::IpOfGrpcPeer(context.peer());
  return {};
}

Failure AdminChannel::Explain(const grpc::Status& status) const {
  const std::string name = target_.ToString();
  const std::string message = Printable(status.error_message());
  switch (status.error_code()) {
    case grpc::StatusCode::UNAVAILABLE:
      return FailWith(ExitCode::kUnreachable,
                      "{} cannot be reached on its admin port, {}: {}; is {} running there?", name,
                      target_.admin_port, RootCause(status.error_message()), program_);
    case grpc::StatusCode::DEADLINE_EXCEEDED:
      return FailWith(ExitCode::kUnreachable, "{} did not answer within {} s{}", name,
                      std::chrono::duration<double>(access_.timeout).count(),
                      access_.is_timeout_shortened ? "" : " (--timeout)");
    case grpc::StatusCode::UNAUTHENTICATED:
      return FailWith(ExitCode::kDenied, "{}: {}; give it in SHOAL_PASSWORD or --password-file",
                      name, message);
    case grpc::StatusCode::PERMISSION_DENIED:
      return FailWith(ExitCode::kDenied, "{}: {}", name, message);
    case grpc::StatusCode::FAILED_PRECONDITION:
    case grpc::StatusCode::INVALID_ARGUMENT:
      return FailWith(ExitCode::kRefused, "{}: {}", name, message);
    case grpc::StatusCode::UNIMPLEMENTED:
      return FailWith(ExitCode::kRefused, "{} is not a {}, or is too old for this verb", name,
                      program_);
    default:
      return FailWith(ExitCode::kUnreachable, "{}: the call failed with gRPC status {}: {}", name,
                      static_cast<int>(status.error_code()), message);
  }
}

}  // namespace shoal::ctl
