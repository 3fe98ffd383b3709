#include "clusterctl/verbs/audience.h"

#include "clusterctl/calls/at_once.h"
#include "clusterctl/work/contacts.h"

namespace shoal::ctl {

Outcome<Audience> GatherAudience(const Invocation& invocation) {
  const Arguments& arguments = invocation.arguments;
  if (const auto apart = arguments.RequireAtMostOne(kOnlyPrimaries, kOnlyReplicas); !apart)
    return apart.error();
  const Outcome<Picture> picture = Contacts(invocation.nodes.front(), invocation.access).Look();
  if (!picture) return picture.error();
  Audience audience;
  for (const Shard& shard : picture->layout.shards) {
    for (const Node& node : shard.nodes) {
      const bool is_primary = shard.has_primary && &node == &shard.primary();
      if (arguments.Has(is_primary ? kOnlyReplicas : kOnlyPrimaries)) continue;
      audience.push_back(
          {node, is_primary, std::make_unique<RespClient>(node.target, invocation.access)});
    }
  }
  if (audience.empty()) return FailWith(ExitCode::kRefused, "the cluster has no such nodes");
  return audience;
}

std::vector<Outcome<resp::Reply>> AskEveryone(const Audience& audience, const Command& command) {
  std::vector<Outcome<resp::Reply>> replies(audience.size(), resp::Reply());
  AtOnce(audience.size(), [&](size_t i) {
    const Node& node = audience[i].node;
    // Whatever has taken over its address is not to be given commands.
    replies[i] = node.answers
                     ? audience[i].client->Ask(command)
                     : FailWith(ExitCode::kUnreachable,
                                "{} does not answer; clusterctl check says more", node.name());
  });
  return replies;
}

}  // namespace shoal::ctl
