// A gRPC connection to one program's admin port. Each call has a deadline, and each failure names
// the target. Only the clients' source files include this.
#pragma once

#include <grpcpp/channel.h>
#include <grpcpp/client_context.h>

#include <memory>
#include <string>

#include "clusterctl/calls/access.h"
#include "clusterctl/model/target.h"
#include "common/base/function_ref.h"

namespace shoal::ctl {

class AdminChannel {
 public:
  // `program` is what should be running there.
  AdminChannel(Target target, Access access, std::string_view program);

  template <typename Stub, typename Request, typename Reply>
  Outcome<Reply> Call(grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&, Reply*),
                      const Request& request) {
    Stub stub(channel_);
    Reply reply;
    const Outcome<void> outcome = Invoke(
        [&](grpc::ClientContext& context) { return (stub.*method)(&context, request, &reply); });
    if (!outcome) return outcome.error();
    return reply;
  }

  // For a call that takes as long as it takes. It fails once `heard`, which it is to call at each
  // sign of life, has not been called for `patience`.
  using Stream = FunctionRef<grpc::Status(const std::shared_ptr<grpc::Channel>&,
                                          grpc::ClientContext&, FunctionRef<void()> heard)>;
  Outcome<void> Run(Milliseconds patience, Stream stream);

  const Target& target() const { return target_; }
  // At which the last call was answered.
  const std::string& ip() const { return ip_; }

 private:
  Outcome<void> Invoke(FunctionRef<grpc::Status(grpc::ClientContext&)> call);
  Outcome<void> Prepare(grpc::ClientContext& context) const;
  Failure ExplainUnavailable(const std::string& cause) const;
  Failure Explain(const grpc::Status& status) const;

  Target target_;
  Access access_;
  std::string_view program_;
  std::shared_ptr<grpc::Channel> channel_;
  std::string ip_;
};

}  // namespace shoal::ctl
