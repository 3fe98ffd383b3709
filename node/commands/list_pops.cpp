// Taking elements from the ends of lists, at once or when there are some.

#include "node/commands/data_commands.h"
#include "node/commands/popping.h"
#include "node/engine/command_table.h"
#include "node/values/list.h"

namespace shoal {
namespace {

constexpr Event PopEvent(bool from_front) { return {event::kList, from_front ? "lpop" : "rpop"}; }
constexpr std::string_view PopCommand(bool from_front) { return from_front ? "LPOP" : "RPOP"; }
constexpr std::string_view SideName(bool front) { return front ? "LEFT" : "RIGHT"; }

// The list has that many.
void TakeElements(Call& call, List& list, bool from_front, size_t count,
                  FunctionRef<void(Bytes)> take) {
  list.Visit(from_front ? 0 : list.size() - 1, count,
             from_front ? Direction::kForward : Direction::kBackward, [&](Bytes element) {
               take(element);
               return true;
             });
  list.Erase(from_front ? 0 : list.size() - count, count, call.limits().list);
}

void PopIntoReply(Call& call, Editor<List>& list, bool from_front, size_t count) {
  if (count == 0) return;
  TakeElements(call, *list, from_front, count, [&](Bytes element) { call.reply.Bulk(element); });
  list.Changed(PopEvent(from_front));
}

template <bool FromFront>
void Pop(Call& call) {
  if (call.args.remaining() > 2) return call.reply.Error(WrongArgumentCount(call.command));
  const auto key = call.args.Take<Key>();
  const std::optional<size_t> wanted = TakePopCount(call.args);
  Editor<List> list(call, key);
  if (call.RejectBadArguments()) return;
  if (!list.exists()) return wanted ? call.reply.NullArray() : call.reply.Null();

  const size_t count = std::min(wanted.value_or(1), list->size());
  if (wanted) call.reply.Array(count);
  PopIntoReply(call, list, FromFront, count);
}

template <bool FromFront>
void PopOrWait(Call& call) {
  PopFromFirst<List>(call, TakeKeysAndTimeout(call), [&](Bytes key, Editor<List>& list) {
    call.reply.Array(2);
    call.reply.Bulk(key);
    PopIntoReply(call, list, FromFront, 1);
    call.ReplaceEffect(PopCommand(FromFront), key);
  });
}

void PopFromSeveral(Call& call) {
  const PopRequest request = TakeMultiPop(call, "LEFT", "RIGHT");
  PopFromFirst<List>(call, request, [&](Bytes key, Editor<List>& list) {
    const size_t count = std::min(request.count, list->size());
    call.reply.Array(2);
    call.reply.Bulk(key);
    call.reply.Array(count);
    PopIntoReply(call, list, request.from_front, count);
    call.ReplaceEffect(PopCommand(request.from_front), key, static_cast<int64_t>(count));
  });
}

// Without `NamesSides`, it moves from the back to the front.
template <bool NamesSides>
void Move(Call& call) {
  const auto [from, to] = call.args.Take<Key, Key>();
  const bool from_front = NamesSides && call.args.TakeEither("LEFT", "RIGHT");
  const bool to_front = !NamesSides || call.args.TakeEither("LEFT", "RIGHT");
  const bool waits = call.args.More();
  const Milliseconds timeout =
      waits ? SecondsToTimeout(call, call.args.Take<Bytes>()) : Milliseconds();
  Editor<List> source(call, from);
  if (call.RejectBadArguments()) return;
  if (!source.exists()) {
    if (!waits || !call.may_wait) return call.reply.Null();
    return call.Block({call.args.all().subspan(1, 1), ValueType::kList, timeout});
  }

  std::optional<Editor<List>> other;
  Editor<List>& target = from.name == to.name ? source : other.emplace(call, to);
  if (call.RejectBadArguments()) return;

  std::string moved;
  TakeElements(call, *source, from_front, 1, [&](Bytes element) { moved = element; });
  target->Insert(to_front ? 0 : target->size(), moved, call.limits().list);
  target.Changed({event::kList, to_front ? "lpush" : "rpush"});
  source.Changed(PopEvent(from_front));
  call.ReplaceEffect("LMOVE", from, to, SideName(from_front), SideName(to_front));
  call.reply.Bulk(moved);
}

}  // namespace

void AddListPopCommands(CommandTable& table) {
  using namespace flag;
  constexpr KeySpecs kMoved = TwoKeys(key::kTaken, key::kExtended);
  constexpr KeySpecs kAwaited = Keys({key::kTaken, 1, -2});
  table.Add({
      {"lpop", Pop<true>, -2, kWrite | kFast, acl::kList, OneKey(key::kTaken), "key [count]",
       "Takes elements from the front of a list."},
      {"rpop", Pop<false>, -2, kWrite | kFast, acl::kList, OneKey(key::kTaken), "key [count]",
       "Takes elements from the back of a list."},
      {"blpop", PopOrWait<true>, -3, kWrite | kBlocking, acl::kList, kAwaited,
       "key [key ...] timeout",
       "Takes the front element of the first list that has one, or waits."},
      {"brpop", PopOrWait<false>, -3, kWrite | kBlocking, acl::kList, kAwaited,
       "key [key ...] timeout", "Takes the back element of the first list that has one, or waits."},
      {"lmpop", PopFromSeveral, -4, kWrite, acl::kList, Keys(CountedKeys(1, key::kTaken)),
       "numkeys key [key ...] <LEFT | RIGHT> [COUNT count]",
       "Takes elements from the first list that has any."},
      {"blmpop", PopFromSeveral, -5, kWrite | kBlocking, acl::kList,
       Keys(CountedKeys(2, key::kTaken)),
       "timeout numkeys key [key ...] <LEFT | RIGHT> [COUNT count]", "LMPOP that waits."},
      {"lmove", Move<true>, 5, kGrows, acl::kList, kMoved,
       "source destination <LEFT | RIGHT> <LEFT | RIGHT>",
       "Moves an element from an end of one list to an end of another."},
      {"blmove", Move<true>, 6, kGrows | kBlocking, acl::kList, kMoved,
       "source destination <LEFT | RIGHT> <LEFT | RIGHT> timeout", "LMOVE that waits."},
      {"rpoplpush", Move<false>, 3, kGrows, acl::kList, kMoved, "source destination",
       "Moves the back element of one list to the front of another."},
      {"brpoplpush", Move<false>, 4, kGrows | kBlocking, acl::kList, kMoved,
       "source destination timeout", "RPOPLPUSH that waits."},
  });
}

}  // namespace shoal
