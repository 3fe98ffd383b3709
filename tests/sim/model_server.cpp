#include "tests/sim/model_server.h"

#include <utility>

namespace shoal::test {

void ModelServer::Restart(const std::string& fresh_id) {
  *this = {.run_id = fresh_id,
           .upstream = remembered_upstream,
           .remembered_upstream = remembered_upstream,
           .priority = priority,
           .history = fresh_id};
}

void ModelServer::Promote(const std::string& fresh_id) {
  if (!upstream) return;
  upstream.reset();
  is_linked = false;
  unlinked_at.reset();
  former_history = std::exchange(history, fresh_id);
  fork_offset = offset + 1;
}

void ModelServer::Follow(size_t host, SteadyTime now) {
  if (std::exchange(upstream, host) != host) Unlink(now);
}

void ModelServer::FeedFrom(const ModelServer& source, SteadyTime now) {
  is_linked = true;
  fed_at = now;
  history = source.history;
  offset = source.offset;
}

void ModelServer::Unlink(SteadyTime now) {
  if (std::exchange(is_linked, false)) unlinked_at = now;
}

std::string ModelServer::Info(const std::vector<size_t>& replicas, SteadyTime now) const {
  std::string text = fmt::format(
      "run_id:{}\r\nrole:{}\r\nmaster_replid:{}\r\nmaster_repl_offset:{}\r\nmaster_replid2:{}\r\n"
      "second_repl_offset:{}\r\n",
      run_id, upstream ? "slave" : "master", history, offset, former_history, fork_offset);
  for (size_t i = 0; i < replicas.size(); ++i) {
    const net::Endpoint address = AddressOf(replicas[i]);
    text += fmt::format("slave{}:ip={},port={}\r\n", i, address.host, address.port);
  }
  if (!upstream) return text;
  const net::Endpoint address = AddressOf(*upstream);
  text += fmt::format(
      "master_host:{}\r\nmaster_port:{}\r\nmaster_link_status:{}\r\nslave_priority:{}\r\n",
      address.host, address.port, is_linked ? "up" : "down", priority);
  if (is_linked) return text;
  return text + fmt::format("master_link_down_since_seconds:{}\r\n",
                            unlinked_at ? WholeSeconds(now - *unlinked_at) : -1);
}

}  // namespace shoal::test
