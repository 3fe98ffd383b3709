#include "sentinel/faces/reports.h"

#include <unistd.h>

#include <algorithm>

#include "common/base/text.h"
#include "common/base/version.h"

namespace shoal::sentinel {
namespace {

// Every value is a string, numbers too.
class Description {
 public:
  Description(const Group& group, const Instance& instance, std::string_view name,
              std::string_view run_id, std::string_view kind, std::string_view more_flags)
      : context_(group.context()) {
    const net::Endpoint address = group.context().Announced(instance.address());
    Add("name", name);
    Add("ip", address.host);
    Add("port", address.port);
    Add("runid", run_id);
    Add("flags", fmt::format("{}{}{}{}", instance.is_down() ? "s_down," : "", kind,
                             instance.link().is_open() ? "" : ",disconnected", more_flags));
    Add("link-pending-commands", instance.link().pending());
    Add("link-refcount", 1);
    Add("last-ping-sent", instance.SilentFor().count());
    AddAge("last-ok-ping-reply", instance.ping_accepted_at());
    AddAge("last-ping-reply", instance.ping_answered_at());
    if (instance.down_since) AddAge("s-down-time", *instance.down_since);
    Add("down-after-milliseconds", group.options.down_after.count());
  }

  template <typename Value>
  void Add(std::string_view name, const Value& value) {
    fields_.emplace_back(name, fmt::format("{}", value));
  }
  void AddAge(std::string_view name, SteadyTime time) { Add(name, context_.Since(time).count()); }

  void AddRole(const Server& server, Role presumed) {
    const Role role = server.info().role == Role::kUnknown ? presumed : server.info().role;
    AddAge("info-refresh", server.info_asked_at().value_or(context_.now));
    Add("role-reported", role == Role::kPrimary ? "master" : "slave");
    AddAge("role-reported-time", server.role_since());
  }

  void WriteTo(resp::ReplyWriter& reply) const {
    reply.Map(fields_.size());
    for (const auto& [name, value] : fields_) reply.Field(name, value);
  }

 private:
  const Context& context_;
  std::vector<std::pair<std::string_view, std::string>> fields_;
};

std::string RenderSentinelSection(const ClientPort& port, const Sentinel& sentinel) {
  const std::optional<SteadyTime>& tilted_at = sentinel.context().tilted_at;
  std::string text = fmt::format(
      "sentinel_masters:{}\r\nsentinel_tilt:{:d}\r\nsentinel_tilt_since_seconds:{}\r\n"
      "sentinel_running_scripts:{}\r\nsentinel_scripts_queue_length:{}\r\n"
      "sentinel_current_epoch:{}\r\nsentinel_state_file_status:{}\r\n",
      sentinel.groups().size(), tilted_at.has_value(),
      tilted_at ? WholeSeconds(sentinel.context().Since(*tilted_at)) : -1,
      port.scripts().CountRunning(), port.scripts().jobs().size(), sentinel.context().current_epoch,
      sentinel.storage() ? "ok" : "err");
  size_t index = 0;
  for (const auto& [name, watched] : sentinel.groups()) {
    const Group& group = watched->group;
    const net::Endpoint address = group.context().Announced(group.primary().address());
    const std::string_view status = group.primary().is_down() ? "sdown" : "ok";
    text += fmt::format("master{}:name={},status={},address={}:{},slaves={},sentinels={}\r\n",
                        index++, name, group.is_objectively_down() ? "odown" : status, address.host,
                        address.port, group.replicas().size(), group.peers().size() + 1);
  }
  return text;
}

}  // namespace

void WritePrimary(resp::ReplyWriter& reply, const Watched& watched) {
  const Group& group = watched.group;
  const GroupOptions& options = group.options;
  const bool is_failing_over = watched.failover.is_running();
  Description fields(group, group.primary(), group.name(), group.primary().info().run_id,
                     group.is_objectively_down() ? "o_down,master" : "master",
                     is_failing_over ? ",failover_in_progress" : "");
  if (is_failing_over) fields.Add("failover-state", watched.failover.phase_name());
  fields.AddRole(group.primary(), Role::kPrimary);
  fields.Add("config-epoch", group.config_epoch());
  fields.Add("num-slaves", group.replicas().size());
  fields.Add("num-other-sentinels", group.peers().size());
  fields.Add("quorum", options.quorum);
  fields.Add("failover-timeout", options.failover_timeout.count());
  fields.Add("parallel-syncs", options.parallel_syncs);
  for (const auto& [name, value] : options.texts) {
    if (GroupOptions::IsScript(name) && !value.empty()) fields.Add(name, value);
  }
  fields.WriteTo(reply);
}

void WriteReplica(resp::ReplyWriter& reply, const Watched& watched, const Server& replica) {
  const Group& group = watched.group;
  const ServerInfo& info = replica.info();
  Description fields(group, replica, group.context().Announced(replica.address()).ToString(),
                     info.run_id, "slave",
                     &replica == watched.failover.successor() ? ",promoted" : "");
  fields.AddRole(replica, Role::kReplica);
  const bool is_unlinked = info.role == Role::kReplica && !info.is_linked;
  fields.Add("master-link-down-time",
             is_unlinked ? Milliseconds(info.unlinked_for.value_or(Seconds(-1))).count() : 0);
  fields.Add("master-link-status", info.is_linked ? "ok" : "err");
  fields.Add("master-host", info.upstream.host.empty() ? "?" : info.upstream.host);
  fields.Add("master-port", info.upstream.port);
  fields.Add("slave-priority", info.priority);
  fields.Add("slave-repl-offset", info.offset);
  fields.Add("replica-announced", static_cast<int>(info.is_announced));
  fields.WriteTo(reply);
}

void WritePeer(resp::ReplyWriter& reply, const Watched& watched, const Peer& peer) {
  Description fields(watched.group, peer, peer.id(), peer.id(), "sentinel",
                     peer.SaysPrimaryIsDown() ? ",master_down" : "");
  fields.AddAge("last-hello-message", peer.hello_at);
  fields.Add("voted-leader", peer.vote().leader.empty() ? "?" : peer.vote().leader);
  fields.Add("voted-leader-epoch", peer.vote().epoch);
  fields.WriteTo(reply);
}

std::string RenderInfo(const ClientPort& port, const Sentinel& sentinel, resp::Arguments sections) {
  std::string text;
  const auto add = [&](std::string_view title, const std::string& lines) {
    const auto selects = [&](std::string_view word) {
      const std::string name = LowerCase(word);
      return name == LowerCase(title) || name == "all" || name == "default" || name == "everything";
    };
    if (!sections.empty() && std::ranges::none_of(sections, selects)) return;
    text += fmt::format("{}# {}\r\n{}", text.empty() ? "" : "\r\n", title, lines);
  };
  add("Server",
      fmt::format("redis_version:{}\r\nserver_name:shoal\r\nshoal_version:{}\r\n"
                  "redis_mode:sentinel\r\nprocess_id:{}\r\ntcp_port:{}\r\nuptime_in_seconds:{}\r\n",
                  kRedisVersion, ShoalVersion(), getpid(), port.settings().main_port(),
                  WholeSeconds(sentinel.context().Since(port.started_at()))));
  add("Clients", fmt::format("connected_clients:{}\r\n", port.clients().size()));
  add("Sentinel", RenderSentinelSection(port, sentinel));
  return text;
}

}  // namespace shoal::sentinel
