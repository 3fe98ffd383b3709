#include "clusterctl/calls/admin_channel.h"

#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>

#include <atomic>
#include <future>
#include <thread>

#include "common/net/blocking_socket.h"
#include "common/net/grpc_conventions.h"
#include "common/net/tls_session.h"

namespace shoal::ctl {
namespace {

// Enough for the view of the largest cluster.
constexpr int kReplySizeLimit = 16 << 20;

std::shared_ptr<grpc::Channel> Connect(const net::Endpoint& endpoint, const Certificates* tls) {
  grpc::ChannelArguments arguments;
  // A proxy that is set for the web has no business between an operator and a node.
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  // Otherwise a new channel shares the wait of an older one that found the node down.
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetMaxReceiveMessageSize(kReplySizeLimit);
  if (tls != nullptr && !tls->server_name.empty())
    arguments.SetSslTargetNameOverride(tls->server_name);
  return grpc::CreateCustomChannel(
      "dns:///" + endpoint.ToString(),
      tls != nullptr ? grpc::SslCredentials({tls->authorities, tls->key, tls->own})
                     : grpc::InsecureChannelCredentials(),
      arguments);
}

// gRPC does not say what is wrong with a certificate, so this makes a handshake of its own. A
// server that is content then speaks first.
Status TryHandshake(const net::Endpoint& endpoint, const Access& access) {
  const std::atomic<bool> never = false;
  const auto socket = net::BlockingSocket::Dial(endpoint, access.origin(),
                                                {access.Within(Seconds(2)).timeout, never});
  std::array<char, net::Socket::kLeastRoom> room;
  const Result<size_t> count = socket ? socket->Read(room) : socket.error();
  return count ? Status() : count.error();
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
      channel_(Connect({target_.address.host, target_.admin_port}, access_.tls.get())) {}

Outcome<void> AdminChannel::Prepare(grpc::ClientContext& context) const {
  if (target_.admin_port == 0) {
    return FailWith(ExitCode::kUnreachable, "{} has no admin port: its admin-port is 0",
                    target_.ToString());
  }
  if (!access_.user.empty()) context.AddMetadata(net::kUserMetadata, access_.user);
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

Failure AdminChannel::ExplainUnavailable(const std::string& cause) const {
  const std::string opening = fmt::format("{} cannot be reached on its admin port, {}",
                                          target_.ToString(), target_.admin_port);
  const bool was_hung_up_on = cause == "Socket closed" || cause == "Connection reset by peer";
  if (!access_.tls && was_hung_up_on)
    return FailWith(ExitCode::kUnreachable, "{}: {}; has {} ended, or does it need --tls?", opening,
                    cause, program_);
  if (access_.tls) {
    const Status shaken = TryHandshake({target_.address.host, target_.admin_port}, access_);
    if (!shaken && net::IsOfTls(shaken.error()))
      return FailWith(ExitCode::kDenied, "{}: {}", opening, shaken.error().message);
  }
  return FailWith(ExitCode::kUnreachable, "{}: {}; is {} running there?", opening, cause, program_);
}

Failure AdminChannel::Explain(const grpc::Status& status) const {
  const std::string name = target_.ToString();
  const std::string message = Printable(status.error_message());
  switch (status.error_code()) {
    case grpc::StatusCode::UNAVAILABLE:
      return ExplainUnavailable(RootCause(status.error_message()));
    case grpc::StatusCode::DEADLINE_EXCEEDED:
      return FailWith(ExitCode::kUnreachable, "{} did not answer within {} s{}", name,
                      std::chrono::duration<double>(access_.timeout).count(),
                      access_.is_timeout_shortened ? "" : " (--timeout)");
    case grpc::StatusCode::UNAUTHENTICATED:
      return FailWith(ExitCode::kDenied,
                      "{}: {}; give the password in SHOAL_PASSWORD, --password-file or --askpass",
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
