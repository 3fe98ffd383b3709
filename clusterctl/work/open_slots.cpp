#include "clusterctl/work/open_slots.h"

#include "clusterctl/calls/resp_client.h"
#include "common/base/numbers.h"

namespace shoal::ctl {
namespace {

constexpr size_t kKeysPerMigrate = 100;

Outcome<void> SetSlot(RespClient& node, Slot slot, const Command& state) {
  Command command{"CLUSTER", "SETSLOT", std::to_string(slot.number())};
  command.insert(command.end(), state.begin(), state.end());
  const Outcome<resp::Reply> reply = node.Run(command);
  return reply ? Outcome<void>() : reply.error();
}

class KeyMover {
 public:
  KeyMover(const Node& source, const Node& target, const Access& access)
      // The source may wait for the whole timeout before it answers.
      : client_(source.target, access.WithTimeout(2 * access.timeout)),
        source_(source),
        target_(target),
        access_(access) {}

  RespClient& client() { return client_; }

  Outcome<std::vector<std::string>> NextKeys(Slot slot) {
    const Outcome<resp::Reply> reply =
        client_.Run({"CLUSTER", "GETKEYSINSLOT", std::to_string(slot.number()),
                     std::to_string(kKeysPerMigrate)});
    if (!reply) return reply.error();
    std::vector<std::string> keys;
    for (const resp::Reply& key : reply->elements) keys.push_back(key.text);
    return keys;
  }

  Outcome<void> MoveAll(Slot slot, Duplicates duplicates) {
    while (true) {
      const Outcome<std::vector<std::string>> keys = NextKeys(slot);
      if (!keys) return keys.error();
      if (keys->empty()) return {};
      if (Outcome<void> moved = Move(*keys, duplicates); !moved) return moved;
    }
  }

 private:
  Outcome<void> Move(std::span<const std::string> keys, Duplicates duplicates) {
    const net::Endpoint& address = target_.target.address;
    Command command{"MIGRATE", address.host, std::to_string(target_.migrate_port),
                    "",        "0",          std::to_string(access_.timeout.count())};
    if (duplicates == Duplicates::kReplace) command.emplace_back("REPLACE");
    if (!access_.user.empty()) {
      command.insert(command.end(), {"AUTH2", access_.user, access_.password});
    } else if (!access_.password.empty() && needs_password_) {
      command.insert(command.end(), {"AUTH", access_.password});
    }
    command.emplace_back("KEYS");
    command.insert(command.end(), keys.begin(), keys.end());
    const Outcome<resp::Reply> reply = client_.Ask(command);
    if (!reply) return reply.error();
    if (!IsError(*reply)) return {};

    const auto mentions = [&](const char* word) {
      return reply->text.find(word) != std::string::npos;
    };
    // A node that has no password refuses one.
    if (mentions("NOAUTH") && !std::exchange(needs_password_, true)) return Move(keys, duplicates);
    if (!mentions("BUSYKEY")) {
      return FailWith(ExitCode::kRefused, "{} cannot move keys to {}: {}", source_.name(),
                      target_.name(), Printable(reply->text));
    }
    if (keys.size() == 1) return Resolve(keys.front(), duplicates);
    for (const std::string& key : keys) {
      if (Outcome<void> moved = Move({&key, 1}, duplicates); !moved) return moved;
    }
    return {};
  }

  Outcome<void> Resolve(const std::string& key, Duplicates duplicates) {
    if (duplicates != Duplicates::kDiscard) {
      return FailWith(ExitCode::kRefused,
                      "key {} is on {}, which owns its slot, and also on {}; --discard keeps the "
                      "owner's, and --replace the other",
                      Quoted(key), target_.name(), source_.name());
    }
    Outcome<resp::Reply> reply = client_.Run({"ASKING"});
    if (reply) reply = client_.Run({"UNLINK", key});
    return reply ? Outcome<void>() : reply.error();
  }

  RespClient client_;
  const Node& source_;
  const Node& target_;
  const Access& access_;
  bool needs_password_ = false;
};

}  // namespace

// While a key is on the source, that is the one which clients see, so it replaces any other.
Outcome<void> FinishOpenSlot(const Node& source, const Node& target, Slot slot,
                             const Access& access) {
  RespClient taker(target.target, access);
  KeyMover giver(source, target, access);
  Outcome<void> done = SetSlot(taker, slot, {"IMPORTING", source.id});
  if (done) done = giver.MoveAll(slot, Duplicates::kReplace);
  if (done) done = SetSlot(taker, slot, {"NODE", target.id});
  if (done) done = SetSlot(giver.client(), slot, {"NODE", target.id});
  return done;
}

Outcome<void> CloseOpenSlot(const Node& holder, const Node& owner, Slot slot, Duplicates duplicates,
                            const Access& access) {
  KeyMover mover(holder, owner, access);
  if (holder.id != owner.id) {
    // Only in a slot that is open does a node touch keys that it does not own.
    Outcome<void> done = SetSlot(mover.client(), slot, {"IMPORTING", owner.id});
    if (done) done = mover.MoveAll(slot, duplicates);
    if (!done) return done;
  }
  return SetSlot(mover.client(), slot, {"STABLE"});
}

Outcome<Leftovers> FindLeftovers(const Layout& layout, const Access& access) {
  const std::vector<Slot> slots = ToList(layout.Uncovered());
  std::vector<Command> questions;
  questions.reserve(slots.size());
  for (const Slot slot : slots)
    questions.push_back({"CLUSTER", "COUNTKEYSINSLOT", std::to_string(slot.number())});
  Leftovers leftovers;
  for (const Shard& shard : layout.shards) {
    if (slots.empty() || !shard.works()) continue;
    const auto counts = RespClient(shard.primary().target, access).AskAll(questions);
    if (!counts) return counts.error();
    for (size_t i = 0; i < slots.size(); ++i) {
      const std::optional<uint64_t> count = ParseDigits<uint64_t>((*counts)[i].text);
      if (!count) {
        return FailWith(ExitCode::kRefused, "{} cannot count its keys: {}", shard.primary().name(),
                        Printable((*counts)[i].text));
      }
      if (*count > 0) leftovers[slots[i]][shard.id] = *count;
    }
  }
  return leftovers;
}

}  // namespace shoal::ctl
