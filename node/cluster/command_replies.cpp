#include "node/cluster/command_replies.h"

namespace shoal::cluster {

void RefuseOutsideCluster(Call& call) {
  call.reply.Error("ERR This instance has cluster support disabled");
}

void Report(resp::ReplyWriter& reply, const Status& status) {
  status ? reply.Ok() : reply.Error("ERR " + status.error().message);
}

void ReportChange(Call& call, FunctionRef<Status(Cluster::Done)> change) {
  if (!call.may_wait) return Report(call.reply, change([](const Status&) {}));
  std::ignore = change([later = call.Suspend()](const Status& status) {
    later.Resume([&](resp::ReplyWriter& reply) { Report(reply, status); });
  });
}

void ChangeMembership(Cluster& cluster, Call& call, FunctionRef<Status(Membership&)> change) {
  if (call.RejectBadArguments()) return;
  ReportChange(call, [&](Cluster::Done done) { return cluster.Change(change, std::move(done)); });
}

}  // namespace shoal::cluster
