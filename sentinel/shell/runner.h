// Runs a Sentinel on the loop: gives it the time, and carries out what it asks for on sockets, the
// disk, the resolver and scripts.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <unordered_map>

#include "common/base/background_thread.h"
#include "common/net/resolver.h"
#include "common/net/tls.h"
#include "common/resp/output_buffer.h"
#include "sentinel/core/sentinel.h"
#include "sentinel/shell/scripts.h"
#include "sentinel/shell/settings.h"
#include "sentinel/shell/stream.h"

namespace shoal::sentinel {

class Runner : Pinned {
 public:
  using Publish = std::function<void(const action::Event&)>;

  Runner(net::EventLoop& loop, const SentinelSettings& settings, const net::Tls& tls);

  // Locks, reads and rewrites the state file. Links come from one of `bound_ips`, if possible.
  Status Start(std::vector<std::string> bound_ips, Publish publish);

  // The only way to the sentinel. The work must not call this again.
  void With(FunctionRef<void(Sentinel&)> work);
  const Scripts& scripts() const { return scripts_; }

 private:
  struct Connection {
    resp::ReplyParser parser;
    size_t reply_size = 0;  // So far.
    std::unique_ptr<Stream> stream;
  };

  Result<State> OpenStateFile();
  void Store(const State& state);
  std::string SourceIpFor(const std::string& target_ip) const;
  void Receive(LinkId link, std::string_view& input);
  void OnBreak(const action::Dial& dial, const net::Break& ending);
  void End(LinkId link, Ending ending);

  void Perform(const action::Dial& dial);
  void Perform(const action::Send& send);
  void Perform(const action::Close& close) { connections_.erase(close.link); }
  void Perform(const action::LookUp& lookup) { resolver_.LookUp(lookup.name); }
  void Perform(const action::Event& event);
  void Perform(const action::RunScript& script) { scripts_.Add(script.command); }

  net::EventLoop& loop_;
  const SentinelSettings& settings_;
  const net::Tls& tls_;
  SteadyTime next_warning_;
  std::vector<std::string> bound_ips_;
  Publish publish_;
  std::optional<File> lock_;
  std::optional<Sentinel> sentinel_;
  std::unordered_map<LinkId, Connection> connections_;
  resp::OutputBuffer scratch_;
  net::Resolver resolver_;
  Scripts scripts_;
  BackgroundThread disk_{"shoal-state"};
};

}  // namespace shoal::sentinel
