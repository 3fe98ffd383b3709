#include "node/values/stream_node.h"

#include <algorithm>

#include "node/containers/listpack_format.h"

namespace shoal {
namespace {

constexpr int64_t kDeletedFlag = 1;
constexpr int64_t kSharesNamesFlag = 2;
// Flags, time and sequence.
constexpr size_t kLeadingElements = 3;

// Reads a listpack that may lack the layout of a node, and remembers whether it did.
class LayoutCheck {
 public:
  explicit LayoutCheck(const Listpack& pack) : cursor_(pack) {}

  bool holds() const { return holds_; }
  bool More() const { return holds_ && !cursor_.at_end(); }
  void Expect(bool condition) { holds_ = holds_ && condition; }

  [[gnu::always_inline]] int64_t TakeInteger() {
    Expect(More());
    if (!holds_) return 0;
    const listpack::Item item = cursor_.Take();
    Expect(item.is_integer());
    return holds_ ? item.integer() : 0;
  }

  size_t TakeCount() {
    const int64_t count = TakeInteger();
    Expect(count >= 0);
    return count;
  }

  [[gnu::always_inline]] void Skip(size_t count) {
    for (; count > 0 && More(); --count) cursor_.Take();
    Expect(count == 0);
  }

 private:
  listpack::Cursor cursor_;
  bool holds_ = true;
};

}  // namespace

size_t TotalSize(StreamFields fields) {
  size_t size = 0;
  for (const std::string_view text : fields) size += text.size();
  return size;
}

void StreamNode::Entry::ForEachText(FunctionRef<void(std::string_view)> visit) const {
  Listpack::Position own = fields;
  Listpack::Position shared = pack->Next(Listpack::begin(), 3);
  const auto take = [&](Listpack::Position& position) {
    visit(pack->At(position).text());
    position = pack->Next(position);
  };
  for (size_t i = 0; i < field_count; ++i) {
    take(shares_names ? shared : own);
    take(own);
  }
}

StreamNode::StreamNode(StreamId base, StreamFields fields) : base_(base) {
  pack_.AppendInteger(0);
  pack_.AppendInteger(0);
  pack_.AppendInteger(static_cast<int64_t>(fields.size() / 2));
  for (size_t i = 0; i < fields.size(); i += 2) pack_.Append(fields[i]);
  pack_.AppendInteger(0);
  Append(base, fields);
}

Result<StreamNode> StreamNode::Parse(StreamId base, Listpack pack, StreamId& newest) {
  constexpr std::string_view kOutOfOrder = "a stream's ids are out of order";
  if (base <= newest) return Error(kOutOfOrder);
  LayoutCheck layout(pack);
  size_t live = layout.TakeCount();
  size_t deleted = layout.TakeCount();
  const size_t name_count = layout.TakeCount();
  layout.Skip(name_count);
  layout.Expect(layout.TakeInteger() == 0);

  while (layout.More()) {
    const int64_t flags = layout.TakeInteger();
    layout.Expect((flags & ~(kDeletedFlag | kSharesNamesFlag)) == 0);
    const StreamId id{base.time + layout.TakeInteger(), base.sequence + layout.TakeInteger()};
    const bool shares_names = (flags & kSharesNamesFlag) != 0;
    const size_t texts = shares_names ? name_count : 2 * layout.TakeCount();
    layout.Skip(texts);
    layout.Expect(layout.TakeInteger() ==
                  static_cast<int64_t>(kLeadingElements + texts + (shares_names ? 0 : 1)));

    // After XSETID, an entry may have a lower id than a deleted one before it.
    if (layout.holds() && (id < base || id <= newest)) return Error(kOutOfOrder);
    const bool is_live = (flags & kDeletedFlag) == 0;
    if (is_live) newest = id;
    --(is_live ? live : deleted);
  }
  if (!layout.holds()) return Error("a stream's node is not laid out as one");
  if (live != 0 || deleted != 0) return Error("a stream's node miscounts its entries");
  return StreamNode(base, std::move(pack));
}

StreamId StreamNode::last_id() const {
  const Listpack::Position size = pack_.Previous(pack_.end());
  return ReadEntry(pack_.Previous(size, pack_.IntegerAt(size)), 0).id;
}

bool StreamNode::HasRoomFor(StreamFields fields, const StreamLimits& limits) const {
  const size_t most_bytes = limits.node_bytes == 0
                                ? Listpack::kByteLimit
                                : std::min(limits.node_bytes, Listpack::kByteLimit);
  const size_t count = live_count() + pack_.IntegerAt(pack_.Next(Listpack::begin()));
  return pack_.byte_size() + TotalSize(fields) < most_bytes &&
         (limits.node_entries == 0 || count < limits.node_entries);
}

bool StreamNode::Visit(Direction direction, FunctionRef<bool(const Entry&)> visit) const {
  const bool forward = direction == Direction::kForward;
  const size_t name_count = pack_.IntegerAt(NameCountPosition());
  const Listpack::Position first = pack_.Next(NameCountPosition(), name_count + 2);
  for (Listpack::Position at = forward ? first : pack_.end();
       at != (forward ? pack_.end() : first);) {
    if (!forward) {
      at = pack_.Previous(at);
      at = pack_.Previous(at, pack_.IntegerAt(at));
    }
    const Entry entry = ReadEntry(at, name_count);
    if (!entry.is_deleted && !visit(entry)) return false;
    if (forward)
      at = pack_.Next(entry.fields, (entry.field_count * (entry.shares_names ? 1 : 2)) + 1);
  }
  return true;
}

void StreamNode::Append(StreamId id, StreamFields fields) {
  const bool shares_names = HasNames(fields);
  const auto count = static_cast<int64_t>(fields.size() / 2);
  pack_.AppendInteger(shares_names ? kSharesNamesFlag : 0);
  pack_.AppendInteger(static_cast<int64_t>(id.time - base_.time));
  pack_.AppendInteger(static_cast<int64_t>(id.sequence - base_.sequence));
  if (!shares_names) pack_.AppendInteger(count);
  for (size_t i = 0; i < fields.size(); i += 2) {
    if (!shares_names) pack_.Append(fields[i]);
    pack_.Append(fields[i + 1]);
  }
  pack_.AppendInteger(int64_t{kLeadingElements} + (shares_names ? count : (2 * count) + 1));
  AddToCounts(1, 0);
}

size_t StreamNode::DeleteWhile(FunctionRef<bool(StreamId)> is_doomed) {
  int64_t deleted = 0;
  Visit(Direction::kForward, [&](const Entry& entry) {
    if (!is_doomed(entry.id)) return false;
    Flag(entry);
    ++deleted;
    return true;
  });
  AddToCounts(-deleted, deleted);
  return deleted;
}

bool StreamNode::Delete(StreamId id) {
  bool found = false;
  Visit(Direction::kForward, [&](const Entry& entry) {
    found = entry.id == id;
    if (found) Flag(entry);
    return entry.id < id;
  });
  if (found) AddToCounts(-1, 1);
  return found;
}

bool StreamNode::HasNames(StreamFields fields) const {
  Listpack::Position position = NameCountPosition();
  if (std::cmp_not_equal(pack_.IntegerAt(position), fields.size() / 2)) return false;
  for (size_t i = 0; i < fields.size(); i += 2) {
    position = pack_.Next(position);
    if (pack_.At(position).text() != fields[i]) return false;
  }
  return true;
}

StreamNode::Entry StreamNode::ReadEntry(Listpack::Position start, size_t shared_name_count) const {
  Listpack::Position position = start;
  const auto take = [&] { return pack_.IntegerAt(std::exchange(position, pack_.Next(position))); };
  const int64_t flags = take();
  const StreamId id{base_.time + take(), base_.sequence + take()};
  const bool shares_names = (flags & kSharesNamesFlag) != 0;
  const size_t field_count = shares_names ? shared_name_count : take();
  return {id, field_count, &pack_, start, position, shares_names, (flags & kDeletedFlag) != 0};
}

// The flags take one byte either way, so nothing moves and a walk can go on.
void StreamNode::Flag(const Entry& entry) {
  pack_.Replace(entry.start, IntegerText(pack_.IntegerAt(entry.start) | kDeletedFlag).view());
}

void StreamNode::AddToCounts(int64_t live, int64_t deleted) {
  const auto add = [this](Listpack::Position position, int64_t change) {
    if (change != 0)
      pack_.Replace(position, IntegerText(pack_.IntegerAt(position) + change).view());
  };
  add(Listpack::begin(), live);
  add(pack_.Next(Listpack::begin()), deleted);
}

}  // namespace shoal
