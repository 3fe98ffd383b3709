// XGROUP: making and removing consumer groups and their consumers.

#include "node/commands/data_commands.h"
#include "node/commands/stream_access.h"
#include "node/engine/command_table.h"

namespace shoal {
namespace {

// Where a group is to stand, as CREATE and SETID say it.
struct Placement {
  Bytes id;
  std::optional<int64_t> entries_read;
  bool makes_stream = false;
};

Placement TakePlacement(Call& call, bool creates) {
  ArgumentCursor& args = call.args;
  Placement placement{args.Take<Bytes>()};
  while (args.More()) {
    if (args.TakeIfWithValue("ENTRIESREAD")) {
      const int64_t count = args.TakeAtLeast(-1, errors::kNotInteger,
                                             "ERR value for ENTRIESREAD must be positive or -1");
      placement.entries_read = count >= 0 ? std::optional(count) : std::nullopt;
    } else if (!creates || !args.TakeFlag({{"MKSTREAM", placement.makes_stream}})) {
      args.Reject(WrongSubcommandSyntax(call));
    }
  }
  return placement;
}

void NeedStream(Call& call, const Editor<Stream>& stream) {
  if (stream.exists()) return;
  call.args.Reject(
      "ERR The XGROUP subcommand requires the key to exist. Note that for CREATE you may want to "
      "use the MKSTREAM option to create an empty stream automatically.");
}

// Null if the call is rejected.
ConsumerGroup* NeedGroup(Call& call, Editor<Stream>& stream, const Key& key, Bytes name) {
  NeedStream(call, stream);
  ConsumerGroup* group = FindGroup(*stream, name);
  if (group == nullptr) call.args.Reject(NoGroupInKey(key.name, name));
  return group;
}

void Create(Call& call) {
  const auto [key, name] = call.args.Take<Key, Bytes>();
  const Placement placement = TakePlacement(call, true);
  Editor<Stream> stream(call, key);
  if (!placement.makes_stream) NeedStream(call, stream);
  const StreamId id = placement.id == "$" ? stream->history.last_id : ToId(call.args, placement.id);
  if (call.RejectBadArguments()) return;

  const auto [place, is_new] = stream->groups.try_emplace(std::string(name));
  if (!is_new) return call.reply.Error("BUSYGROUP Consumer Group name already exists");
  place->second.last_delivered = id;
  place->second.entries_read = placement.entries_read;
  stream.Changed(stream.exists() ? GroupEvent("xgroup-create")
                                 : Event{event::kStream, "xgroup-create"});
  call.reply.Ok();
}

void PlaceGroup(Call& call) {
  const auto [key, name] = call.args.Take<Key, Bytes>();
  const Placement placement = TakePlacement(call, false);
  Editor<Stream> stream(call, key);
  ConsumerGroup* group = NeedGroup(call, stream, key, name);
  const StreamId id =
      placement.id == "$" ? stream->history.last_id : ToIdOrExtreme(call.args, placement.id);
  if (call.RejectBadArguments()) return;

  group->last_delivered = id;
  group->entries_read = placement.entries_read;
  stream.Changed(GroupEvent("xgroup-setid"));
  call.reply.Ok();
}

void Destroy(Call& call) {
  const auto [key, name] = call.args.Take<Key, Bytes>();
  Editor<Stream> stream(call, key);
  NeedStream(call, stream);
  if (call.RejectBadArguments()) return;

  const bool existed = stream->groups.erase(std::string(name)) > 0;
  if (existed) stream.Changed(GroupEvent("xgroup-destroy"));
  call.reply.Boolean(existed);
}

void CreateConsumer(Call& call) {
  const auto [key, group_name, name] = call.args.Take<Key, Bytes, Bytes>();
  Editor<Stream> stream(call, key);
  ConsumerGroup* group = NeedGroup(call, stream, key, group_name);
  if (call.RejectBadArguments()) return;
  if (group->FindConsumer(name) != nullptr) return call.reply.Integer(0);

  group->AddConsumer(name, call.now());
  stream.Changed(GroupEvent("xgroup-createconsumer"));
  call.reply.Integer(1);
}

void DeleteConsumer(Call& call) {
  const auto [key, group_name, name] = call.args.Take<Key, Bytes, Bytes>();
  Editor<Stream> stream(call, key);
  ConsumerGroup* group = NeedGroup(call, stream, key, group_name);
  if (call.RejectBadArguments()) return;
  Consumer* consumer = group->FindConsumer(name);
  if (consumer == nullptr) return call.reply.Integer(0);

  call.reply.Count(consumer->pending.size());
  group->RemoveConsumer(*consumer);
  stream.Changed(GroupEvent("xgroup-delconsumer"));
}

}  // namespace

void AddStreamGroupCommands(CommandTable& table) {
  using namespace flag;
  constexpr KeySpecs kExtended = OneKey(key::kExtended, 2);
  constexpr KeySpecs kReduced = OneKey(key::kReduced, 2);
  table.Add({
      Container("xgroup", "Works on the consumer groups of a stream."),
      {"xgroup|create", Create, -5, kGrows, acl::kStream, kExtended,
       "key group <id | $> [MKSTREAM] [ENTRIESREAD count]",
       "Makes a group that reads on from an id."},
      {"xgroup|setid", PlaceGroup, -5, kWrite, acl::kStream, OneKey(key::kUpdated, 2),
       "key group <id | $> [ENTRIESREAD count]", "Makes a group read on from another id."},
      {"xgroup|destroy", Destroy, 4, kWrite, acl::kStream, kReduced, "key group",
       "Removes a group, with its consumers."},
      {"xgroup|createconsumer", CreateConsumer, 5, kGrows, acl::kStream, kExtended,
       "key group consumer", "Adds a consumer to a group."},
      {"xgroup|delconsumer", DeleteConsumer, 5, kWrite, acl::kStream, kReduced,
       "key group consumer",
       "Removes a consumer, and counts the entries that were pending for it."},
      Help("xgroup|help", acl::kStream),
  });
}

}  // namespace shoal
