// The one class that owns the parts of a node and wires them together.
#pragma once

#include <memory>
#include <string>

#include "common/admin/admin_settings.h"
#include "common/base/clock.h"
#include "common/base/pinned.h"
#include "common/config/process.h"
#include "common/config/settings.h"
#include "common/net/event_loop.h"
#include "common/net/listener.h"
#include "common/net/tls.h"
#include "node/admin/admin_server.h"
#include "node/admin/config_rewrite.h"
#include "node/admin/errands.h"
#include "node/admin/memory_reports.h"
#include "node/cluster/cluster.h"
#include "node/cluster/migration/key_migration.h"
#include "node/cluster/node_parts.h"
#include "node/cluster/trust.h"
#include "node/commands/debugging.h"
#include "node/engine/engine.h"
#include "node/net/client_server.h"
#include "node/scripting/scripting.h"
#include "node/shutdown.h"

namespace shoal {

// Every part's settings, at their defaults until `all` is loaded.
struct NodeSettings : Pinned {
  NodeSettings();

  config::Settings all;
  config::ProcessSettings process;
  KeyspaceSettings keyspace;
  EngineSettings engine;
  scripting::Settings scripting;
  PersistenceSettings persistence;
  ReplicationSettings replication;
  ShutdownSettings shutdown;
  cluster::ClusterSettings cluster;
  NetworkSettings network;
  net::TlsSettings tls;
  AdminSettings admin;
  bool allocator_threads = false;

  // The RESP port by which the node is known.
  uint16_t main_port() const { return tls.PortFor(false, network.port); }
  Result<uint16_t> AdminPort() const {
    return admin.PortBeside(tls.PortFor(tls.secures_admin(), network.port));
  }
};

class Node : Pinned {
 public:
  // The configuration file is empty if there is none.
  Node(NodeSettings& settings, std::string config_file);
  ~Node();

  // Reads the certificates and the users as Start would, and opens nothing. It takes the place of
  // Start.
  Status Check();

  // Opens the state file and the ports.
  Status Start();
  // Loads the data, says when it is ready, and serves until SIGTERM, SIGINT or SHUTDOWN. It fails
  // if the data cannot be loaded.
  Status Run(std::function<void()> on_ready, std::function<void()> exit_at_once);

 private:
  cluster::NodeParts parts();
  Status FitClientsToDescriptors();
  Status StartCluster(uint16_t admin_port);
  Status StartAdmin(uint16_t admin_port);
  Microseconds Defragment();
  void AttendDuringScript();
  void OnLoaded(const Loader::Outcome& loaded);
  void OnFatal(const Error& cause);

  NodeSettings& settings_;
  SystemClock clock_;
  net::EventLoop loop_;
  net::Tls tls_;
  net::ListenPolicy policy_;
  std::unique_ptr<Keyspace> keyspace_;
  Engine engine_;
  cluster::Trust trust_;
  Defragmenter defragmenter_;
  MemoryReports memory_reports_;
  scripting::Scripting scripting_;
  DebugCommand debug_;
  Errands errands_;
  ConfigRewrite config_rewrite_;
  Persistence persistence_;
  Replication replication_;
  Shutdown shutdown_;
  cluster::KeyMigration key_migration_;
  std::unique_ptr<cluster::Cluster> cluster_;
  ClientServer clients_;
  std::unique_ptr<AdminServer> admin_;
  std::function<void()> on_ready_;
  Status outcome_;
};

}  // namespace shoal
