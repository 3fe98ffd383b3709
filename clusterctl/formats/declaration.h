// The file that `apply` reads: a cluster as it should be, in the syntax of the configuration files.
//
//   replicas 1
//   threshold 2
//   node 10.0.0.1:6379 zone east weight 2
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "clusterctl/plans/rebalance_plan.h"
#include "common/config/directives.h"

namespace shoal::ctl {

struct DeclaredNode {
  Target target;
  std::optional<std::string> zone;
  std::optional<Weight> weight;
  std::string origin;  // The file and the line.
};

struct Declaration {
  std::vector<DeclaredNode> nodes;  // Enough for one shard at least.
  size_t replicas = 0;
  double threshold = kUsualThreshold;

  size_t shard_count() const { return nodes.size() / (replicas + 1); }
};

Result<Declaration> ParseDeclaration(std::span<const config::Directive> directives);

}  // namespace shoal::ctl
