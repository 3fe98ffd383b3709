#include "node/admin/errands.h"

#include <future>

namespace shoal {
namespace {

void ReportOutcome(resp::ReplyWriter& reply, const Status& status) {
  status ? reply.Ok() : reply.Error(status.error());
}

}  // namespace

void Errands::Run(Call& call, Errand errand) {
  if (!thread_) thread_.emplace("shoal-errands");
  if (!call.may_wait) {
    // A transaction cannot be left half done, so here everyone waits.
    const auto conclusion = std::make_shared<std::promise<Conclusion>>();
    thread_->Run([conclusion, errand = std::move(errand)] { conclusion->set_value(errand()); });
    return ReportOutcome(call.reply, conclusion->get_future().get()());
  }
  thread_->Run([this, errand = std::move(errand), later = call.Suspend()] {
    loop_.Post([later, conclude = errand()] {
      const Status status = conclude();
      later.Resume([&](resp::ReplyWriter& reply) { ReportOutcome(reply, status); });
    });
  });
}

}  // namespace shoal
