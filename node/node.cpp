#include "node/node.h"

#include <tuple>

#include "common/base/log.h"
#include "common/base/secrets.h"
#include "common/net/tls_memory.h"
#include "node/admin/process_info.h"
#include "node/cluster/cluster_commands.h"
#include "node/commands/data_commands.h"
#include "node/engine/call.h"
#include "node/redis_only_settings.h"

namespace shoal {
namespace {

// For ports and files.
constexpr size_t kSpareDescriptors = 32;

// A cluster's node is the same on any port.
std::string UsualReplicationFile(const NodeSettings& settings) {
  return settings.cluster.enabled ? settings.cluster.state_file + ".replication"
                                  : fmt::format("replication-{}.state", settings.main_port());
}

}  // namespace

NodeSettings::NodeSettings() {
  process.DeclareIn(all);
  keyspace.DeclareIn(all);
  engine.DeclareIn(all);
  scripting.DeclareIn(all);
  persistence.DeclareIn(all);
  replication.DeclareIn(all);
  shutdown.DeclareIn(all);
  cluster.DeclareIn(all);
  network.DeclareIn(all);
  tls.DeclareIn(all);
  admin.DeclareIn(all);
  all.Declare({"jemalloc-bg-thread", config::YesNo(&allocator_threads), "yes",
               "Return freed memory to the system from a background thread."});
  all.OnChange("jemalloc-bg-thread", [this] { return SetAllocatorThreads(allocator_threads); });
  DeclareRedisOnlySettings(all);
}

Node::Node(NodeSettings& settings, std::string config_file)
    : settings_(settings),
      tls_(loop_, settings.all, settings.tls),
      policy_{settings.network.bind, settings.network.backlog,
              [this] {
                return settings_.network.protected_mode && engine_.access().authority().is_open();
              },
              tls_},
      keyspace_(std::make_unique<Keyspace>(settings.keyspace, settings.cluster.enabled, clock_,
                                           SecureRandomSeed())),
      engine_(settings.all, settings.engine, *keyspace_, clock_),
      trust_({settings.cluster, settings.replication.password, settings.network.bind, tls_,
              engine_.access().authority()},
             settings.all),
      defragmenter_(*keyspace_, clock_),
      memory_reports_(loop_, engine_, *keyspace_, defragmenter_),
      scripting_(
          {engine_, *keyspace_, settings.scripting, clock_, [this] { AttendDuringScript(); }}),
      debug_(engine_.commands()),
      errands_(loop_),
      config_rewrite_(engine_, errands_, settings.all, config_file),
      persistence_(loop_, engine_, *keyspace_, settings.all, settings.persistence, clock_,
                   {.is_replicated = [this] { return replication_.is_replicated(); },
                    .on_loaded = [this](const Loader::Outcome& loaded) { OnLoaded(loaded); },
                    .on_fatal = [this](const Error& cause) { OnFatal(cause); }}),
      replication_({loop_, engine_, *keyspace_, persistence_, settings.all, settings.replication,
                    clock_, UsualReplicationFile(settings)},
                   {settings.network.port, settings.cluster.source_ip, tls_,
                    std::bind_front(&ClientServer::Adopt, &clients_)}),
      shutdown_(loop_, engine_, *keyspace_, persistence_, replication_, settings.shutdown),
      key_migration_(loop_, engine_, *keyspace_, clock_, settings.cluster.source_ip, tls_),
      clients_(loop_, engine_, keyspace_->memory(), settings.network, policy_, clock_) {
  AddDataCommands(engine_.commands());
  engine_.access().RunErrandsBy(std::bind_front(&Errands::Run, &errands_));
  keyspace_->memory().Track(MemoryLimit::Overhead::kTls, net::TlsMemory);
  persistence_.AddTo(debug_);
  replication_.AddTo(debug_);
  config_rewrite_.BeforeEach([this] { replication_.NoteRewrite(); });
  AddProcessInfo(engine_.info(), clock_, settings.cluster.enabled, std::move(config_file));

  loop_.Repeat([this] { return engine_.ExpireKeys(); });
  loop_.Repeat([this] { return engine_.EndTimeouts(); });
  loop_.Repeat([this] { return engine_.EvictKeys(); });
  loop_.Repeat([this] { return Defragment(); });
}

// The process is about to end, and freeing millions of keys one by one would only delay that.
Node::~Node() { std::ignore = keyspace_.release(); }

Status Node::Check() {
  cluster::AddClusterCommands(engine_.commands(), nullptr);
  const Status loaded = tls_.Load();
  return loaded ? engine_.access().Start() : loaded;
}

Status Node::Start() {
  if (Status status = SetAllocatorThreads(settings_.allocator_threads); !status) return status;
  if (Status fitted = FitClientsToDescriptors(); !fitted) return fitted;

  const auto admin_port = settings_.AdminPort();
  if (!admin_port) return admin_port.error();
  Status status = tls_.Load();
  if (status) status = clients_.Listen();
  if (status) status = replication_.Open();
  if (status && settings_.cluster.enabled) status = StartCluster(*admin_port);
  cluster::AddClusterCommands(engine_.commands(), cluster_.get());
  if (status) status = engine_.access().Start();
  if (status && *admin_port != 0 && !policy_.addresses.empty()) status = StartAdmin(*admin_port);
  return status;
}

Status Node::Run(std::function<void()> on_ready, std::function<void()> exit_at_once) {
  shutdown_.ExitBy(std::move(exit_at_once));
  on_ready_ = std::move(on_ready);
  memory_reports_.NoteStart();
  persistence_.Load();
  loop_.Run();
  return outcome_;
}

cluster::NodeParts Node::parts() {
  return {loop_,        clock_,       *keyspace_,          engine_,
          persistence_, replication_, keyspace_->memory(), trust_};
}

// A client that cannot be accepted cannot be told why, so the limit that refuses it must come
// first.
Status Node::FitClientsToDescriptors() {
  const size_t descriptors = config::RaiseDescriptorLimit();
  const size_t for_peers =
      settings_.cluster.enabled ? std::min(descriptors / 8, 2 * cluster::kNodeLimit) : 0;
  const size_t for_admin =
      AdminConnectionLimit(descriptors) * (settings_.tls.secures_admin() ? 3 : 1);
  const size_t kept = kSpareDescriptors + for_peers + for_admin;
  if (descriptors <= kept) {
    return Fail("the limit of {} open files leaves none for clients; raise it", descriptors);
  }
  const size_t room = descriptors - kept;
  settings_.all.OnChange("maxclients", [this, room] {
    if (settings_.network.most_clients <= room) return Status();
    return Status(Fail(
        "The operating system is not able to handle the specified number of clients, try with {}",
        room));
  });
  if (settings_.network.most_clients <= room) return {};

  Log(LogLevel::kWarning,
      "maxclients is lowered from {} to {}, to fit the limit of {} open files; raise that",
      settings_.network.most_clients, room, descriptors);
  const std::string lowered = std::to_string(room);
  return settings_.all.Change(std::array{config::Settings::Pair("maxclients", lowered)});
}

Status Node::StartCluster(uint16_t admin_port) {
  auto cluster = cluster::Cluster::Start(
      {parts(), settings_.all, settings_.cluster, policy_, settings_.network.port, admin_port});
  if (!cluster) return cluster.error();
  cluster_ = std::move(*cluster);
  return {};
}

Status Node::StartAdmin(uint16_t admin_port) {
  admin_ = std::make_unique<AdminServer>(AdminSurroundings{parts(), policy_, clients_.statistics(),
                                                           scripting_.libraries(), cluster_.get()});
  if (const Status listening = admin_->Listen(admin_port); !listening) {
    return Fail("admin API (`admin-port`): {}", listening.error().message);
  }
  Log(LogLevel::kNotice, "The admin API is on port {}", admin_port);
  return {};
}

// A snapshot holds pointers to entries, or its child shares their pages.
Microseconds Node::Defragment() {
  constexpr Milliseconds kWaitingPause{100};
  return keyspace_->is_loading() || persistence_.snapshots().is_busy() ? kWaitingPause
                                                                       : defragmenter_.Work();
}

void Node::AttendDuringScript() {
  loop_.RunInterlude();
  if (engine_.executor().is_busy()) clients_.Turn();
}

void Node::OnLoaded(const Loader::Outcome& loaded) {
  replication_.OnLoaded(loaded);
  if (cluster_) cluster_->OnLoaded();
  if (on_ready_) std::exchange(on_ready_, nullptr)();
}

void Node::OnFatal(const Error& cause) {
  outcome_ = cause;
  loop_.Stop();
}

}  // namespace shoal
