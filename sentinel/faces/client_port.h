// The RESP port: connections, and the events that they subscribe to. A reply that depends on the
// state file is held, with all that follows it on its connection, until that has been written.
#pragma once

#include <map>
#include <memory>
#include <set>
#include <string>

#include "common/acl/authority.h"
#include "common/base/errand.h"
#include "common/net/refusals.h"
#include "common/resp/reply_writer.h"
#include "common/resp/request_parser.h"
#include "sentinel/faces/command_set.h"
#include "sentinel/shell/runner.h"

namespace shoal::sentinel {

struct Client {
  using Subscriptions = std::set<std::string, std::less<>>;

  uint64_t id = 0;
  net::Endpoint address;
  std::string name;
  std::string library;
  std::string library_version;
  resp::Protocol protocol = resp::Protocol::kResp2;
  acl::Login user;
  bool is_authenticated = false;
  Subscriptions channels;
  Subscriptions patterns;
  SteadyTime connected_at;
  SteadyTime active_at;

  bool is_held = false;
  bool is_leaving = false;
  resp::RequestParser parser;
  std::unique_ptr<Stream> stream;

  size_t subscriptions() const { return channels.size() + patterns.size(); }
};

class ClientPort : Pinned {
 public:
  ClientPort(net::EventLoop& loop, const SentinelSettings& settings,
             const net::ListenPolicy& policy, Runner& runner, CommandSet& commands,
             acl::Authority& authority);

  Status Listen();
  void Publish(const action::Event& event);
  void StopProcess() { loop_.Stop(); }

  const std::vector<std::string>& bound_ips() const { return listener_.bound_ips(); }
  const std::map<uint64_t, Client>& clients() const { return clients_; }
  bool IsAuthenticated(const Client& client) const {
    return client.is_authenticated || authority_.is_open();
  }
  CommandSet& commands() { return commands_; }
  acl::Authority& authority() { return authority_; }
  const SentinelSettings& settings() const { return settings_; }
  const Scripts& scripts() const { return runner_.scripts(); }
  SteadyTime started_at() const { return started_at_; }

 private:
  void Accept(net::Accepted accepted);
  void Receive(Client& client, std::string_view& input);
  void Run(Client& client, resp::Arguments request, Sentinel& sentinel);
  void Release(uint64_t id, const Status& outcome, std::string_view reply);
  void ReviewRights();
  void CloseIdleClients();

  net::EventLoop& loop_;
  const SentinelSettings& settings_;
  const net::ListenPolicy& policy_;
  Runner& runner_;
  CommandSet& commands_;
  acl::Authority& authority_;
  net::Listener listener_;
  net::Refusals refusals_{loop_};
  size_t client_limit_;
  SteadyTime started_at_;
  std::map<uint64_t, Client> clients_;
  uint64_t last_id_ = 0;
  net::FailedHandshakes failed_handshakes_;
  resp::OutputBuffer scratch_;
  std::optional<BackgroundThread> errands_;
};

}  // namespace shoal::sentinel
