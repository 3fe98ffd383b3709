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
#include "common/admin/lent_sockets.h"
#include "common/net/listener.h"

namespace shoal {

class AdminPort : Pinned {
 public:
  // The noun is what errors call the program, such as "node". `accepts` judges a password, which
  // is empty if the caller gave none.
  AdminPort(net::EventLoop& loop, const net::ListenPolicy& policy, std::string_view noun,
            std::function<bool(std::string_view password)> accepts);
  // Ends the calls that are still waiting.
  ~AdminPort();

  Status Listen(uint16_t port, grpc::Service& service);

  // Has the loop run the method. The call may be cancelled meanwhile, so that gets its own copies.
  template <typename Handler, typename Request, typename Reply>
  grpc::Status Serve(grpc::ServerContext& context, Handler& handler,
                     void (Handler::*method)(const Request&, const Respond<Reply>&),
                     const Request& request, Reply& reply) {
    using Outcome = Result<Reply, AdminError>;
    const auto promise = std::make_shared<std::promise<Outcome>>();
    std::future<Outcome> future = promise->get_future();
    loop_.Post([this, &handler, method, request, promise, caller = Identify(context)] {
      const Respond<Reply> respond = [promise](Outcome outcome) {
        promise->set_value(std::move(outcome));
      };
      const auto admitted = Admit(caller);
      admitted ? (handler.*method)(request, respond) : respond(admitted.error());
    });

    while (future.wait_for(kCancellationCheckPause) != std::future_status::ready) {
      if (context.IsCancelled()) return grpc::Status::CANCELLED;
    }
    Outcome outcome = future.get();
    if (!outcome) return ToGrpc(outcome.error());
    reply = std::move(*outcome);
    return grpc::Status::OK;
  }

 private:
  static constexpr Milliseconds kCancellationCheckPause{50};

  struct Caller {
    bool on_this_host = false;
    std::string password;
  };

  static Caller Identify(const grpc::ServerContext& context);
  static grpc::Status ToGrpc(const AdminError& error);
  void Adopt(net::Accepted accepted);
  Result<void, AdminError> Admit(const Caller& caller) const;

  net::EventLoop& loop_;
  const net::ListenPolicy& policy_;
  std::string_view noun_;
  std::function<bool(std::string_view)> accepts_;
  net::Listener listener_;
  LentSockets admitted_;
  LentSockets barred_;
  std::unique_ptr<grpc::experimental::ExternalConnectionAcceptor> acceptor_;
  std::unique_ptr<grpc::Server> server_;
};

}  // namespace shoal
