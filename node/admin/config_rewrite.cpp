#include "node/admin/config_rewrite.h"

#include <future>

#include "common/base/log.h"
#include "node/engine/call.h"

namespace shoal {
namespace {

void Report(resp::ReplyWriter& reply, const Status& status) {
  if (status) return reply.Ok();
  Log(LogLevel::kWarning, "CONFIG REWRITE failed: {}", status.error().message);
  reply.Error("ERR Rewriting config file: " + status.error().message);
}

}  // namespace

ConfigRewrite::ConfigRewrite(CommandTable& table, net::EventLoop& loop,
                             const config::Settings& settings, std::string path)
    : loop_(loop), settings_(settings), path_(std::move(path)) {
  table.Add({
      {"config|rewrite", With<&ConfigRewrite::Run>(*this), 2, flag::kOperator, acl::kImplied,
       kNoKeys, "", "Writes the settings that have changed into the configuration file.",
       tip::kOnAllNodes},
  });
}

void ConfigRewrite::Run(Call& call) {
  if (path_.empty()) return call.reply.Error("ERR The server is running without a config file");
  if (!thread_) thread_.emplace("shoal-config");
  before_each_();
  const auto rewrite = [this, changes = settings_.NotInFile()] {
    return config::RewriteFile(path_, changes);
  };

  if (!call.may_wait) {
    // A transaction cannot be left half done, so here everyone waits.
    const auto outcome = std::make_shared<std::promise<Status>>();
    thread_->Run([=] { outcome->set_value(rewrite()); });
    return Report(call.reply, outcome->get_future().get());
  }
  thread_->Run([this, rewrite, later = call.Suspend()] {
    loop_.Post([later, status = rewrite()] {
      later.Resume([&](resp::ReplyWriter& reply) { Report(reply, status); });
    });
  });
}

}  // namespace shoal
