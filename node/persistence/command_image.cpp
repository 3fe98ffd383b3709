#include "node/persistence/command_image.h"

#include <set>
#include "node/keyspace/collections.h"
#include "node/persistence/aof_format.h"

namespace shoal {
namespace {

constexpr size_t kStepSize = size_t{32} << 10;
constexpr size_t kWordsInCommand = 128;
constexpr size_t kMembersInVisit = 16;

std::string TextOf(WallTime time) { return std::to_string(UnixMilliseconds(time)); }

// Writes the commands of one key, and says when they make a step.
class Script : Pinned {
 public:
  Script(ByteBuffer& out, std::string_view key) : out_(out), key_(key) {}

  std::string_view key() const { return key_; }

  void Say(std::initializer_list<std::string_view> words) { Say(resp::Arguments(words)); }
  void Say(resp::Arguments words) {
    Flush();
    const size_t size_before = out_.size();
    aof::WriteCommand(out_, words);
    Count(out_.size() - size_before);
  }

  // Joins the arguments to those just before, in one "COMMAND key ...".
  void Extend(std::string_view command, std::initializer_list<std::string_view> arguments) {
    if (word_count_ >= kWordsInCommand || words_.size() >= kStepSize) Flush();
    command_ = command;
    const size_t size_before = words_.size();
    for (const std::string_view word : arguments) aof::WriteWord(words_, word);
    word_count_ += arguments.size();
    Count(words_.size() - size_before);
  }

  void Flush() {
    if (word_count_ == 0) return;
    aof::WriteWordCount(out_, 2 + std::exchange(word_count_, 0));
    aof::WriteWord(out_, command_);
    aof::WriteWord(out_, key_);
    out_.Append(words_.view());
    words_.Clear();
  }

  void Count(size_t bytes) { in_step_ += bytes; }
  bool EndsStep() { return in_step_ >= kStepSize && std::exchange(in_step_, 0) > 0; }

 private:
  ByteBuffer& out_;
  std::string_view key_;
  std::string_view command_;
  ByteBuffer words_;
  size_t word_count_ = 0;
  size_t in_step_ = 0;
};

// Each of these yields wherever it could stop.

Steps Build(Script& script, const List& list) {
  const auto push = [&](const Listpack& pack) {
    pack.Visit(0, pack.size(), Direction::kForward, [&](std::string_view element) {
      script.Extend("RPUSH", {element});
      return true;
    });
  };
  if (const Listpack* pack = list.pack()) co_return push(*pack);
  for (const Quicklist::Node& node : list.quicklist()->nodes()) {
    node.compressed.empty() ? push(node.pack) : push(node.Decompressed());
    co_yield {};
  }
}

// A table that does not change gives each item once.
template <typename Collection, typename Visitor>
Steps ScanAll(const Collection& collection, Visitor visit) {
  for (uint64_t cursor = collection.Scan(0, visit); cursor != 0;
       cursor = collection.Scan(cursor, visit))
    co_yield {};
}

Steps Build(Script& script, const Set& set) {
  return ScanAll(set, [&script](std::string_view member) { script.Extend("SADD", {member}); });
}

Steps Build(Script& script, const Hash& hash) {
  return ScanAll(hash, [&script](const Hash::Field& field) {
    script.Extend("HSET", {field.name.text(), field.value.text()});
    if (field.deadline)
      script.Say(
          {"HPEXPIREAT", script.key(), TextOf(*field.deadline), "FIELDS", "1", field.name.text()});
  });
}

Steps Build(Script& script, const SortedSet& set) {
  for (size_t rank = 0; rank < set.size(); rank += kMembersInVisit) {
    set.Visit(rank, std::min(kMembersInVisit, set.size() - rank), Direction::kForward,
              [&](std::string_view member, double score) {
                script.Extend("ZADD", {FormatDouble(score), member});
              });
    co_yield {};
  }
}

// An entry can be pending after it was deleted or trimmed, but XCLAIM takes only those that exist.
// So such a ghost is added, claimed, and removed again in the way that leaves the same history.
using Ghosts = std::set<StreamId>;

bool WasTrimmed(const Stream& stream, StreamId ghost) {
  return stream.size() == 0 || ghost < stream.first_id();
}

Steps FindGhosts(Script& script, const Stream& stream, Ghosts& ghosts) {
  constexpr size_t kLookupCost = 256;
  for (const auto& [name, group] : stream.groups) {
    for (const auto* leaf = group.pending().First(); leaf != nullptr;
         leaf = group.pending().After(leaf->key)) {
      const StreamId id = StreamId::FromKey(leaf->key);
      if (WasTrimmed(stream, id) ||
          (id <= std::min(stream.history.last_deleted_id, stream.history.last_id) &&
           !stream.Find(id)))
        ghosts.insert(id);
      script.Count(kLookupCost);
      co_yield {};
    }
  }
  // Only an entry can create a stream.
  if (stream.size() == 0 && ghosts.empty()) ghosts.insert({0, 1});
}

Steps AddEntries(Script& script, const Stream& stream, const Ghosts& ghosts) {
  auto ghost = ghosts.begin();
  const auto add_ghost = [&] { script.Say({"XADD", script.key(), (ghost++)->ToString(), "", ""}); };
  for (const auto* leaf = stream.nodes().First(); leaf != nullptr;
       leaf = stream.nodes().After(leaf->key)) {
    while (ghost != ghosts.end() && ghost->key() < leaf->key) {
      add_ghost();
      co_yield {};
    }
    leaf->value.Visit(Direction::kForward, [&](const Stream::Entry& entry) {
      while (ghost != ghosts.end() && *ghost < entry.id) add_ghost();
      std::vector<std::string> words{"XADD", std::string(script.key()), entry.id.ToString()};
      entry.ForEachText([&](std::string_view text) { words.emplace_back(text); });
      script.Say(std::vector<std::string_view>(words.begin(), words.end()));
      return true;
    });
    co_yield {};
  }
  while (ghost != ghosts.end()) {
    add_ghost();
    co_yield {};
  }
}

void Claim(Script& script, std::string_view group, StreamId id, const Pending& pending) {
  script.Say({"XCLAIM", script.key(), group, pending.owner->name, "0", id.ToString(), "TIME",
              TextOf(pending.delivered_at), "RETRYCOUNT", std::to_string(pending.deliveries),
              "JUSTID", "FORCE"});
}

void CreateGroup(Script& script, std::string_view name, const ConsumerGroup& group) {
  script.Say({"XGROUP", "CREATE", script.key(), name, group.last_delivered.ToString(),
              "ENTRIESREAD", std::to_string(group.entries_read.value_or(-1))});
}

void CreateConsumer(Script& script, std::string_view group, std::string_view name) {
  script.Say({"XGROUP", "CREATECONSUMER", script.key(), group, name});
}

Steps AddGroups(Script& script, const Stream& stream) {
  for (const auto& [name, group] : stream.groups) {
    CreateGroup(script, name, group);
    co_yield {};
    for (const auto& [consumer_name, consumer] : group.consumers()) {
      CreateConsumer(script, name, consumer_name);
      co_yield {};
    }
    for (const auto* leaf = group.pending().First(); leaf != nullptr;
         leaf = group.pending().After(leaf->key)) {
      Claim(script, name, StreamId::FromKey(leaf->key), leaf->value);
      co_yield {};
    }
  }
}

void RemoveGhost(Script& script, const Stream& stream, StreamId ghost) {
  if (!WasTrimmed(stream, ghost)) script.Extend("XDEL", {ghost.ToString()});
}

void RestoreHistory(Script& script, const Stream& stream, bool has_ghosts) {
  if (has_ghosts) script.Say({"XTRIM", script.key(), "MAXLEN", std::to_string(stream.size())});
  const auto& [last_id, last_deleted_id, entries_added] = stream.history;
  script.Say({"XSETID", script.key(), last_id.ToString(), "ENTRIESADDED",
              std::to_string(entries_added), "MAXDELETEDID",
              std::min(last_deleted_id, last_id).ToString()});
}

Steps Build(Script& script, const Stream& stream) {
  Ghosts ghosts;
  for (Steps steps = FindGhosts(script, stream, ghosts); steps.Next();) co_yield {};
  for (Steps steps = AddEntries(script, stream, ghosts); steps.Next();) co_yield {};
  for (Steps steps = AddGroups(script, stream); steps.Next();) co_yield {};
  for (const StreamId ghost : ghosts) {
    RemoveGhost(script, stream, ghost);
    co_yield {};
  }
  RestoreHistory(script, stream, !ghosts.empty());
}

void WriteDeadline(ByteBuffer& out, const Entry& entry) {
  if (const Deadline deadline = entry.deadline())
    Script(out, entry.key()).Say({"PEXPIREAT", entry.key(), TextOf(*deadline)});
}

Steps WriteCollection(ByteBuffer& out, const Entry& entry) {
  Script script(out, entry.key());
  Steps steps = VisitCollection(entry, [&](const auto& value) { return Build(script, value); });
  while (steps.Next()) {
    if (script.EndsStep()) co_yield {};
  }
  script.Flush();
  WriteDeadline(out, entry);
}

Steps WriteLongString(ByteBuffer& out, const Entry& entry) {
  std::string_view rest = entry.string().bytes();
  aof::WriteWordCount(out, 3);
  aof::WriteWord(out, "SET");
  aof::WriteWord(out, entry.key());
  aof::BeginWord(out, rest.size());
  for (; rest.size() > kStepSize; rest.remove_prefix(kStepSize)) {
    out.Append(rest.substr(0, kStepSize));
    co_yield {};
  }
  out.Append(rest);
  aof::EndWord(out);
  WriteDeadline(out, entry);
}

}  // namespace

void CommandImage::Begin(ByteBuffer& out, const ImageOutline& outline) {
  if (has_timestamp_) aof::WriteTimestamp(out, WholeSeconds(outline.time.time_since_epoch()));
  for (const std::string& code : outline.libraries)
    aof::WriteCommand(out, std::array<std::string_view, 3>{"FUNCTION", "LOAD", code});
}

Steps CommandImage::Write(ByteBuffer& out, const Entry& entry) const {
  if (entry.type() != ValueType::kString) return WriteCollection(out, entry);
  const StringText text(entry.string());
  if (text.view().size() > kStepSize) return WriteLongString(out, entry);
  Script(out, entry.key()).Say({"SET", entry.key(), text.view()});
  WriteDeadline(out, entry);
  return {};
}

void CommandImage::WriteSelect(ByteBuffer& out, DatabaseIndex database) {
  aof::WriteSelect(out, database);
}

}  // namespace shoal
