#include "tests/fuzz/copies.h"

#include "common/resp/reply_parser.h"
#include "node/persistence/command_image.h"
#include "node/persistence/rdb_image.h"
#include "tests/unit/rdb/samples.h"

namespace shoal::fuzz {
namespace {

std::string ImageOf(Keyspace& keyspace, ImageFormat&& format) {
  std::string bytes;
  WriteImage(keyspace, SlotSet::All(), format,
             [&](std::string_view chunk, uint64_t /*keys*/) { bytes += chunk; });
  return bytes;
}

// A score of -0 keeps its sign in a large sorted set and not in a compact one, as in Redis.
test::Contents ComparableContents(Keyspace& keyspace) {
  const auto describe = [](const Entry& entry) {
    if (entry.type() != ValueType::kSortedSet) return test::Describe(entry);
    std::string text = std::to_string(UnixMilliseconds(entry.deadline().value_or(WallTime())));
    const auto& set = entry.As<SortedSet>();
    set.VisitWhile(0, set.size(), Direction::kForward, [&](std::string_view name, double score) {
      text += fmt::format(" {} {}", name, score == 0 ? 0 : score);
      return true;
    });
    return text;
  };
  test::Contents contents;
  for (DatabaseIndex index = 0; index < keyspace.database_count(); ++index) {
    keyspace[index].store().ForEach(
        [&](const Entry& entry) { contents[{index, std::string(entry.key())}] = describe(entry); });
  }
  return contents;
}

// XSETID and RESTORE can give a stream a history that contradicts its entries, and commands cannot
// always build that again. They must still run.
bool IsBeyondCommands(const Entry& entry) {
  // Only a file can give such a deadline. It has passed even during a replay, and the key goes.
  if (entry.deadline() && entry.deadline() <= WallTime()) return true;
  if (entry.type() != ValueType::kStream) return false;
  const auto& stream = entry.As<Stream>();
  bool is_beyond = stream.history.last_deleted_id > stream.history.last_id;
  for (const auto& [name, group] : stream.groups) {
    group.VisitPending({}, [&](StreamId id, const Pending& /*pending*/) {
      const bool was_trimmed = stream.size() == 0 || id < stream.first_id();
      is_beyond |= !was_trimmed && id > stream.history.last_deleted_id && !stream.Find(id);
      return true;
    });
  }
  return is_beyond;
}

}  // namespace

std::string Run(test::TestClient& client, const Texts& command) {
  resp::OutputBuffer request;
  resp::ReplyWriter(request, resp::Protocol::kResp2).Bulks(command);
  return client.Send(request.TakeAll());
}

Status CheckReplies(std::string_view bytes) {
  // An aggregate that lacks elements swallows this.
  const std::string marked = std::string(bytes) + "+end\r\n";
  resp::ReplyParser parser;
  std::optional<resp::Reply> last;
  for (std::string_view rest = marked; !rest.empty();) {
    Result<std::optional<resp::Reply>> reply = parser.Parse(rest);
    if (!reply) return Fail("a reply is garbled: {}", reply.error().message);
    last = std::move(*reply);
    if (!last) break;
  }
  return last && last->text == "end" ? Status() : Fail("a reply is unfinished: {}", Quoted(bytes));
}

void Empty(test::TestNode& node) {
  node.keyspace.FlushAll(Freeing::kNow);
  node.keyspace.Adopt({}, {});
  node.TakeEffects();
}

Status Copies::CheckImages(Keyspace& original) {
  if (original.is_empty()) return {};
  const test::Contents contents = ComparableContents(original);
  RdbLoadOptions options = test::OptionsOf(spare_);
  options.drops_expired = false;
  const std::string file =
      ImageOf(original, RdbImage({.compresses = true, .omits_libraries = true}));
  Result<LoadedRdb> loaded = test::Load(test::WithChecksum(file), options);
  if (!loaded) return Fail("the RDB file does not load: {}", loaded.error().message);
  spare_.keyspace.Adopt(std::move(loaded->databases), {});
  if (const Status same = Compare(contents, "the RDB file"); !same) return same;

  if (const Status ran = Replay(ImageOf(original, CommandImage(false))); !ran) return ran;
  bool is_comparable = true;
  for (DatabaseIndex index = 0; index < original.database_count(); ++index) {
    original[index].store().ForEach(
        [&](const Entry& entry) { is_comparable = is_comparable && !IsBeyondCommands(entry); });
  }
  if (is_comparable) return Compare(contents, "the rewritten AOF");
  Empty(spare_);
  return {};
}

Status Copies::CheckCommands(Keyspace& original, std::string commands) {
  if (const Status ran = Replay(std::move(commands)); !ran) return ran;
  return Compare(ComparableContents(original), "the effects");
}

Status Copies::Replay(std::string commands) {
  CommandBatch batch;
  batch.bytes = std::move(commands);
  resp::RequestParser parser;
  for (size_t offset = 0; offset < batch.bytes.size();) {
    const size_t first = batch.words.views.size();
    const auto [outcome, size] =
        parser.Parse(std::string_view(batch.bytes).substr(offset), {INT64_MAX}, batch.words);
    if (outcome != resp::RequestParser::Outcome::kComplete) return Error("a command is garbled");
    const CommandBatch::Place place{offset, first, batch.words.views.size() - first};
    offset += size;

    // The spare node has no scripts, and needs no transactions.
    const resp::Arguments words = batch.ArgumentsOf(place);
    const auto is = [&](std::string_view name) { return EqualsIgnoringCase(words[0], name); };
    if (is("function") || is("multi") || is("exec") || is("publish") || is("spublish")) continue;
    const Command* command = spare_.engine.commands().Resolve(words);
    if (command == nullptr || !command->AcceptsCount(words.size()))
      return Fail("{} is not a command",
                  Quoted(std::string_view(batch.bytes).substr(place.offset)));
    batch.commands.push_back(place);
  }
  const Status ran = Replayer(spare_.engine, false).Run(batch);
  if (ran) return {};
  Empty(spare_);
  return Fail("{}, among {}", ran.error().message, Printable(batch.bytes));
}

Status Copies::Compare(const test::Contents& original, std::string_view way) {
  const test::Contents copy = ComparableContents(spare_.keyspace);
  Empty(spare_);
  const auto [ours, theirs] = std::ranges::mismatch(original, copy);
  if (ours == original.end() && theirs == copy.end()) return {};
  const auto show = [](const test::Contents& contents, test::Contents::const_iterator key) {
    if (key == contents.end()) return std::string("nothing");
    return fmt::format("{} ({})", Quoted(key->first.second), Printable(key->second));
  };
  return Fail("by way of {}, {} becomes {}", way, show(original, ours), show(copy, theirs));
}

}  // namespace shoal::fuzz
