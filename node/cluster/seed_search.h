// Looks for members at the addresses of `cluster-seeds`, for as long as any has no link.
#pragma once

#include <functional>
#include <map>
#include <string>

#include "common/net/resolver.h"
#include "node/cluster/cluster_settings.h"

namespace shoal::cluster {

class SeedSearch : Pinned {
 public:
  static constexpr Seconds kPause{1};

  SeedSearch(net::EventLoop& loop, const ClusterSettings& settings,
             std::function<bool()> misses_peers, std::function<void(const net::Endpoint&)> probe);

 private:
  struct Lookup {
    bool is_under_way = false;
    std::string last_error;
  };

  void Search();
  void OnResolved(const std::string& name, const Result<std::string>& ip);

  const ClusterSettings& settings_;
  std::function<bool()> misses_peers_;
  std::function<void(const net::Endpoint&)> probe_;
  std::map<std::string, Lookup> lookups_;
  net::Resolver resolver_;
};

}  // namespace shoal::cluster
