#include "clusterctl/formats/declaration.h"

#include <algorithm>
#include <map>

#include "common/base/numbers.h"

namespace shoal::ctl {
namespace {

Status ParseAttribute(const std::string& name, const std::string& value, DeclaredNode& node) {
  if ((name == "zone" && node.zone) || (name == "weight" && node.weight))
    return Fail("the node's {} is given twice", name);
  if (name == "zone") {
    node.zone = value;
    return {};
  }
  if (name != "weight")
    return Fail("a node takes 'zone NAME' and 'weight NUMBER', not {}", Quoted(name));
  const Result<Weight> weight = ParseWeight(value);
  if (!weight) return weight.error();
  node.weight = *weight;
  return {};
}

Result<DeclaredNode> ParseNode(std::span<const std::string> words) {
  if (words.empty()) return Error("'node' takes HOST:PORT");
  const Outcome<Target> target = ParseTarget(words.front());
  if (!target) return Error(target.error().message);
  DeclaredNode node{.target = *target};
  for (words = words.subspan(1); !words.empty(); words = words.subspan(2)) {
    if (words.size() == 1) {
      return Fail("{} has no value; a node takes 'zone NAME' and 'weight NUMBER'",
                  Quoted(words.front()));
    }
    if (const Status added = ParseAttribute(LowerCase(words[0]), words[1], node); !added)
      return added.error();
  }
  return node;
}

// Returns what the line declares, which no other may.
Result<std::string> ParseLine(const config::Directive& line, Declaration& declaration) {
  const auto comment = std::ranges::find_if(
      line.values, [](const std::string& word) { return word.starts_with('#'); });
  const std::span words(line.values.begin(), comment);
  if (line.name == "node") {
    Result<DeclaredNode> node = ParseNode(words);
    if (!node) return node.error();
    node->origin = line.origin;
    declaration.nodes.push_back(*node);
    return "node " + node->target.ToString();
  }
  if (line.name != "replicas" && line.name != "threshold")
    return Fail("a line starts with node, replicas or threshold, not {}", Quoted(line.name));
  if (words.size() != 1) return Fail("'{}' takes one number", line.name);
  if (line.name == "threshold") {
    const Result<double> threshold = ParseThreshold(words.front());
    if (!threshold) return threshold.error();
    declaration.threshold = *threshold;
  } else if (const auto count = ParseDigits<uint16_t>(words.front())) {
    declaration.replicas = *count;
  } else {
    return Fail("'replicas' takes a whole number from 0 to {}, not {}", UINT16_MAX,
                Quoted(words.front()));
  }
  return line.name;
}

}  // namespace

Result<Declaration> ParseDeclaration(std::span<const config::Directive> directives) {
  Declaration declaration;
  std::map<std::string, std::string> origins;
  for (const config::Directive& line : directives) {
    const Result<std::string> subject = ParseLine(line, declaration);
    if (!subject) return Fail("{}: {}", line.origin, subject.error().message);
    if (const auto [earlier, is_new] = origins.emplace(*subject, line.origin); !is_new)
      return Fail("{}: {} is declared already, at {}", line.origin, *subject, earlier->second);
  }
  // A file that was cut short must not be taken for a wish to drop the replicas.
  if (!origins.contains("replicas"))
    return Error("the file has no line 'replicas COUNT', which says how many each shard has");
  if (declaration.shard_count() == 0) {
    return Fail("too few nodes: 'replicas {}' takes {} for each shard, and the file has {}",
                declaration.replicas, declaration.replicas + 1, declaration.nodes.size());
  }
  if (declaration.shard_count() > kSlotCount)
    return Fail("a cluster has at most {} shards", kSlotCount);
  return declaration;
}

}  // namespace shoal::ctl
