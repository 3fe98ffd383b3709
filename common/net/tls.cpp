#include "common/net/tls.h"

#include <sys/stat.h>

#include "common/base/files.h"
#include "common/base/log.h"
#include "common/config/settings.h"
#include "common/net/event_loop.h"

namespace shoal::net {
namespace {

// It differs once any of the files has been written, replaced or given other permissions.
std::string StampOf(const TlsOptions& options) {
  std::vector<std::string> paths = options.Paths();
  if (!options.ca_folder.empty()) {
    for (const std::string& name : ListFolder(options.ca_folder))
      paths.push_back(fmt::format("{}/{}", options.ca_folder, name));
  }
  std::string stamp;
  for (const std::string& path : paths) {
    struct stat file{};
    stat(path.c_str(), &file);
    stamp += fmt::format("{} {} {}.{} ", file.st_ino, file.st_size, file.st_ctim.tv_sec,
                         file.st_ctim.tv_nsec);
  }
  return stamp;
}

}  // namespace

Tls::Tls(EventLoop& loop, config::Settings& all_settings, const TlsSettings& settings)
    : loop_(loop), settings_(settings) {
  // The reply must tell whether the new files will do, so here the loop waits for them.
  for (const auto& [name, value] : all_settings.Matching(std::array<std::string_view, 1>{"tls-*"}))
    all_settings.OnChange(name, [this] { return Load(); });
  loop_.Repeat([this] {
    if (context_ && settings_.is_used() && !is_checking_) CheckFiles();
    return kFileCheckPause;
  });
}

Status Tls::Load() {
  if (!settings_.is_used()) return {};
  if (Status complete = settings_.CheckComplete(); !complete) return complete;
  std::string stamp = StampOf(settings_.options);
  const auto context = TlsContext::Create(settings_.options);
  if (!context) return context.error();
  context_ = *context;
  stamp_ = std::move(stamp);
  ++load_count_;
  return {};
}

SessionMaker Tls::ForClients() const {
  return [this] { return context_->Accept(settings_.client_certificate); };
}

SessionMaker Tls::ForAdmin() const {
  if (!settings_.secures_admin()) return nullptr;
  return [this] {
    return context_->Accept(settings_.client_certificate, TlsContext::Protocol::kHttp2);
  };
}

SessionMaker Tls::ForBus() const {
  if (!settings_.secures_cluster) return nullptr;
  return [this] { return context_->Accept(ClientCertificate::kRequired); };
}

void Tls::CheckFiles() {
  is_checking_ = true;
  if (!thread_) thread_.emplace("shoal-tls");
  thread_->Run([this, options = settings_.options, old_stamp = stamp_, load_count = load_count_] {
    const std::string stamp = StampOf(options);
    const auto renewal =
        stamp == old_stamp ? std::nullopt : std::optional(TlsContext::Create(options));
    loop_.Post([=, this] {
      is_checking_ = false;
      if (!renewal || load_count != load_count_) return;
      // The cause may pass, so it is tried again, but told only once.
      if (!*renewal && std::exchange(failed_stamp_, stamp) == stamp) return;
      if (!*renewal)
        return Log(LogLevel::kWarning,
                   "The TLS files have changed, but the old ones stay in use: {}",
                   renewal->error().message);
      context_ = **renewal;
      stamp_ = stamp;
      Log(LogLevel::kNotice, "The TLS files have changed, and are in use");
    });
  });
}

}  // namespace shoal::net
