// A server's TLS as it stands. It follows the settings, and the files as they are renewed. Links
// that are open keep what they began with, and a renewal that cannot be loaded changes nothing.
#pragma once

#include <memory>
#include <optional>

#include "common/base/background_thread.h"
#include "common/net/listener.h"
#include "common/net/tls_settings.h"

namespace shoal::net {

class Tls : Pinned {
 public:
  static constexpr Seconds kFileCheckPause{1};

  Tls(EventLoop& loop, config::Settings& all_settings, const TlsSettings& settings);

  // Reads the files, if any link needs them.
  Status Load();

  SessionMaker ForClients() const;
  SessionMaker ForAdmin() const;
  SessionMaker ForBus() const;

  // For dialling. Null where that is done in plain text.
  std::shared_ptr<const TlsContext> cluster_context() const {
    return settings_.secures_cluster ? context_ : nullptr;
  }
  std::shared_ptr<const TlsContext> replication_context() const {
    return settings_.secures_replication ? context_ : nullptr;
  }

  const TlsSettings& settings() const { return settings_; }

 private:
  void CheckFiles();

  EventLoop& loop_;
  const TlsSettings& settings_;
  std::shared_ptr<const TlsContext> context_;
  std::string stamp_;  // Of the files, when they were last loaded.
  std::string failed_stamp_;
  uint64_t load_count_ = 0;
  bool is_checking_ = false;
  std::optional<BackgroundThread> thread_;
};

}  // namespace shoal::net
