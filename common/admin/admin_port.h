// A program's gRPC port. gRPC's threads only carry requests to the event loop and wait for its
// answers; who may call is decided there too.
#pragma once

#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>
#include <grpcpp/server_context.h>

#include <future>
#include <memory>
#include <string>
#include <string_view>

#include "common/admin/admin_error.h"
#include "common/admin/admin_guard.h"
#include "common/admin/lent_sockets.h"
#include "common/admin/tls_relay.h"
#include "common/net/listener.h"

namespace shoal {

class AdminPort : Pinned {
 public:
  // The noun is what errors call the program, such as "node".
  AdminPort(net::EventLoop& loop, const net::ListenPolicy& policy, acl::Authority& authority,
            std::string_view noun);

  // Ends the calls that are still waiting.
  ~AdminPort();

  Status Listen(uint16_t port, grpc::Service& service);

  // Has the loop run the method, if the caller has the right. The call may be cancelled meanwhile,
  // so that gets its own copies. `subject` is for the log, and must hold no secret.
  template <typename Handler, typename Request, typename Reply>
  grpc::Status Serve(grpc::ServerContext& context, const Right& right, Handler& handler,
                     void (Handler::*method)(const Request&, const Respond<Reply>&),
                     const Request& request, Reply& reply, const std::string& subject = "") {
    using Outcome = Result<Reply, AdminError>;
    const auto promise = std::make_shared<std::promise<Outcome>>();
    std::future<Outcome> future = promise->get_future();
    loop_.Post(
        [this, right, &handler, method, request, subject, promise, claim = ClaimOf(context)] {
          const auto admitted = Admit(claim, right, subject);
          if (!admitted) return promise->set_value(admitted.error());
          (handler.*method)(request, [promise, record = *admitted](Outcome outcome) {
            if (!outcome) NoteRefusal(record, outcome.error());
            promise->set_value(std::move(outcome));
          });
        });

    while (future.wait_for(kCancellationCheckPause) != std::future_status::ready) {
      if (context.IsCancelled()) return grpc::Status::CANCELLED;
    }
    Outcome outcome = future.get();
    if (!outcome) return ToGrpc(outcome.error());
    reply = std::move(*outcome);
    return grpc::Status::OK;
  }

  // For a stream, whose caller may have lost the right since it began.
  grpc::Status Confirm(grpc::ServerContext& context, const Right& right) {
    std::monostate nothing;
    return Serve(context, right.Again(), *this, &AdminPort::Agree, nothing, nothing);
  }

 private:
  static constexpr Milliseconds kCancellationCheckPause{50};

  struct Claim {
    std::string peer;  // As gRPC names it.
    std::string user;
    std::string password;
  };

  static Claim ClaimOf(const grpc::ServerContext& context);
  static grpc::Status ToGrpc(const AdminError& error);
  static void NoteRefusal(const std::string& record, const AdminError& error);

  // NOLINTNEXTLINE(readability-convert-member-functions-to-static): Serve takes a member.
  void Agree(const std::monostate& nothing, const Respond<std::monostate>& respond) {
    respond(nothing);
  }
  void Adopt(net::Accepted accepted);
  // Gives what it has logged of the call, if anything.
  Result<std::string, AdminError> Admit(const Claim& claim, const Right& right,
                                        const std::string& subject);

  net::EventLoop& loop_;
  const net::ListenPolicy& policy_;
  acl::Authority& authority_;
  std::string_view noun_;
  net::Listener listener_;
  LentSockets admitted_;
  LentSockets barred_;
  TlsRelays relays_;
  std::unique_ptr<grpc::experimental::ExternalConnectionAcceptor> acceptor_;
  std::unique_ptr<grpc::Server> server_;
};

}  // namespace shoal
