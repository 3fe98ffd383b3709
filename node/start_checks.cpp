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

// Blames the first of the settings that is not merely at its default.
Error Blame(const NodeSettings& settings, std::initializer_list<std::string_view> names,
            const Error& cause) {
  for (const std::string_view name : names) {
    const std::string& origin = settings.all.OriginOf(name);
    if (!origin.empty()) return Fail("{}: {}", origin, cause.message);
  }
  return cause;
}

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
    return Blame(
        settings, {"dir"},
        Fail("cannot use {} as `dir`: {}", Quoted(folder.string()), usable.error().message));
  }
  const std::string& log = settings.process.log_file;
  if (const Status usable = log.empty() ? Status() : CheckWritable(folder / log); !usable) {
    return Blame(settings, {"logfile"},
                 Fail("cannot open the log file {}: {}", Quoted(log), usable.error().message));
  }
  const std::string& socket = settings.network.unix_socket;
  if (const Status usable = socket.empty() ? Status() : CheckSocketPath(folder, socket); !usable) {
    return Blame(
        settings, {"unixsocket"},
        Fail("cannot listen on the socket {}: {}", Quoted(socket), usable.error().message));
  }
  const AofSettings& aof = settings.persistence.aof;
  if (const Status usable = aof.enabled ? CheckAofFolder(folder / aof.folder_name) : Status();
      !usable)
    return Blame(settings, {"appenddirname", "dir", "appendonly"}, usable.error());
  if (!settings.cluster.enabled) return {};
  const fs::path state = folder / settings.cluster.state_file;
  if (const Status usable = CheckCreatable(state); !usable) {
    return Blame(
        settings, {"cluster-config-file", "dir"},
        Fail("cannot write the state file {}: {}", Quoted(state.string()), usable.error().message));
  }
  return {};
}

Status CheckPorts(const NodeSettings& settings) {
  const uint16_t port = settings.network.port;
  const auto admin_port = settings.admin.PortBeside(port);
  if (!admin_port) return Blame(settings, {"port"}, admin_port.error());
  const auto bus_port =
      settings.cluster.enabled ? settings.cluster.BusPortBeside(port) : uint16_t{0};
  if (!bus_port) return Blame(settings, {"port"}, bus_port.error());

  const auto clash = [&](std::string_view first, std::string_view second, uint16_t number) {
    return Blame(
        settings, {second, first},
        Fail("`{}` and `{}` are both {}; each needs a port of its own", first, second, number));
  };
  if (port != 0 && port == *admin_port) return clash("port", "admin-port", port);
  if (port != 0 && port == *bus_port) return clash("port", "cluster-port", port);
  if (*bus_port != 0 && *bus_port == *admin_port)
    return clash("admin-port", "cluster-port", *bus_port);

  const std::vector<std::string>& bind = settings.network.bind;
  if ((port == 0 || bind.empty()) && settings.network.unix_socket.empty()) {
    return Blame(settings, {port == 0 ? "port" : "bind"},
                 Fail("there is nothing to listen on; set `port` and `bind`, or `unixsocket`"));
  }
  const bool uses_tcp =
      settings.cluster.enabled || (!bind.empty() && (port != 0 || *admin_port != 0));
  const Status listenable = uses_tcp ? net::CheckListenable(bind) : Status();
  return listenable ? listenable : Blame(settings, {"bind"}, listenable.error());
}

}  // namespace

Status CheckStartable(const NodeSettings& settings) {
  if (settings.cluster.enabled && settings.replication.primary)
    return Blame(settings, {"replicaof"}, Error("`replicaof` is not allowed in cluster mode"));
  const Status paths = CheckPaths(settings);
  return paths ? CheckPorts(settings) : paths;
}

}  // namespace shoal
