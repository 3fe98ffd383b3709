#include "node/start_checks.h"

#include <sys/un.h>
#include <unistd.h>

#include <filesystem>
#include <initializer_list>

#include "common/base/files.h"
#include "common/base/text.h"
#include "node/node.h"

namespace shoal {
namespace {

namespace fs = std::filesystem;

Status CheckAccess(const fs::path& path, int mode) {
  return access(path.c_str(), mode) == 0 ? Status() : Error(LastSystemError());
}

Status CheckCreatable(const fs::path& path) {
  return CheckAccess(path.parent_path() / ".", W_OK | X_OK);
}

Status CheckWritable(const fs::path& path) {
  std::error_code ignored;
  if (fs::is_directory(path, ignored)) return Fail("it is a folder");
  return FileExists(path) ? CheckAccess(path, W_OK) : CheckCreatable(path);
}

Status CheckSocketPath(const fs::path& folder, const std::string& name) {
  if (name.size() >= sizeof(sockaddr_un::sun_path)) return Fail("the path is too long");
  std::error_code ignored;
  const fs::file_status status = fs::symlink_status(folder / name, ignored);
  if (fs::exists(status) && !fs::is_socket(status)) return Fail("it exists and is not a socket");
  return CheckCreatable(folder / name);
}

Status CheckPaths(const NodeSettings& settings) {
  const fs::path folder = settings.process.folder;
  if (const Status usable = CheckAccess(folder.empty() ? folder : folder / ".", X_OK); !usable) {
    return settings.all.Blame({"dir"}, Fail("cannot use {} as `dir`: {}", Quoted(folder.string()),
                                            usable.error().message));
  }
  const std::string& log = settings.process.log_file;
  if (const Status usable = log.empty() ? Status() : CheckWritable(folder / log); !usable) {
    return settings.all.Blame(
        {"logfile"}, Fail("cannot open the log file {}: {}", Quoted(log), usable.error().message));
  }
  const std::string& socket = settings.network.unix_socket;
  if (const Status usable = socket.empty() ? Status() : CheckSocketPath(folder, socket); !usable) {
    return settings.all.Blame({"unixsocket"}, Fail("cannot listen on the socket {}: {}",
                                                   Quoted(socket), usable.error().message));
  }
  const AofSettings& aof = settings.persistence.aof;
  if (const Status usable = aof.enabled ? CheckAofFolder(folder / aof.folder_name) : Status();
      !usable)
    return settings.all.Blame({"appenddirname", "dir", "appendonly"}, usable.error());
  if (!settings.cluster.enabled) return {};
  const fs::path state = folder / settings.cluster.state_file;
  if (const Status usable = CheckCreatable(state); !usable) {
    return settings.all.Blame(
        {"cluster-config-file", "dir"},
        Fail("cannot write the state file {}: {}", Quoted(state.string()), usable.error().message));
  }
  return {};
}

Status CheckPorts(const NodeSettings& settings) {
  const uint16_t port = settings.main_port();
  if (const Status fits = settings.tls.CheckAdminFits(settings.network.port); !fits)
    return settings.all.Blame({"tls-admin"}, fits.error());
  const auto admin_port = settings.AdminPort();
  if (!admin_port) return settings.all.Blame({"tls-port", "port"}, admin_port.error());
  const auto bus_port = settings.cluster.enabled
                            ? settings.cluster.BusPortBeside(settings.network.port, settings.tls)
                            : uint16_t{0};
  if (!bus_port) return settings.all.Blame({"tls-port", "port"}, bus_port.error());
  if (Status apart = net::CheckPortsApart(settings.all, {{"port", settings.network.port},
                                                         {"tls-port", settings.tls.port},
                                                         {"admin-port", *admin_port},
                                                         {"cluster-port", *bus_port}});
      !apart)
    return apart;

  const std::vector<std::string>& bind = settings.network.bind;
  if ((port == 0 || bind.empty()) && settings.network.unix_socket.empty()) {
    return settings.all.Blame(
        {port == 0 ? "port" : "bind"},
        Fail("there is nothing to listen on; set `port` and `bind`, or `unixsocket`"));
  }
  const bool uses_tcp =
      settings.cluster.enabled || (!bind.empty() && (port != 0 || *admin_port != 0));
  const Status listenable = uses_tcp ? net::CheckListenable(bind) : Status();
  return listenable ? listenable : settings.all.Blame({"bind"}, listenable.error());
}

}  // namespace

Status CheckStartable(const NodeSettings& settings) {
  if (settings.cluster.enabled && settings.replication.primary)
    return settings.all.Blame({"replicaof"}, Error("`replicaof` is not allowed in cluster mode"));
  if (const Status complete = settings.tls.CheckComplete(); !complete)
    return settings.all.Blame({"tls-port", "tls-replication", "tls-cluster", "tls-admin"},
                              complete.error());
  const Status paths = CheckPaths(settings);
  return paths ? CheckPorts(settings) : paths;
}

}  // namespace shoal
