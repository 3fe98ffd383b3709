// Lists: adding, reading and changing elements. Popping is in list_pops.cpp.

#include "node/commands/access.h"
#include "node/commands/data_commands.h"
#include "node/commands/indexes.h"
#include "node/engine/command_table.h"
#include "node/values/list.h"

namespace shoal {
namespace {

using enum Direction;

Bytes TakeElement(ArgumentCursor& args) {
  const auto element = args.Take<Bytes>();
  if (element.size() > List::kLongestElement) args.Reject("ERR Element too large");
  return element;
}

void WriteElements(resp::ReplyWriter& reply, const List& list, Stretch stretch) {
  list.Visit(stretch.first, stretch.count, kForward, [&](Bytes element) {
    reply.Bulk(element);
    return true;
  });
}

template <bool AtFront, bool Creates>
void Push(Call& call) {
  const auto key = call.args.Take<Key>();
  const resp::Arguments elements = call.args.all().subspan(2);
  while (call.args.More()) TakeElement(call.args);
  Editor<List> list(call, key);
  if (call.RejectBadArguments()) return;
  if (!Creates && !list.exists()) return call.reply.Integer(0);

  for (const Bytes element : elements)
    list->Insert(AtFront ? 0 : list->size(), element, call.limits().list);
  list.Changed({event::kList, AtFront ? "lpush" : "rpush"});
  call.reply.Count(list->size());
}

void Insert(Call& call) {
  const auto key = call.args.Take<Key>();
  const bool before = call.args.TakeEither("BEFORE", "AFTER");
  const auto pivot = call.args.Take<Bytes>();
  const Bytes element = TakeElement(call.args);
  Editor<List> list(call, key);
  if (call.RejectBadArguments()) return;
  if (!list.exists()) return call.reply.Integer(0);

  size_t index = 0;
  list->VisitAll(kForward, [&](Bytes other) {
    if (other != pivot) ++index;
    return other != pivot;
  });
  if (index == list->size()) return call.reply.Integer(-1);

  list->Insert(before ? index : index + 1, element, call.limits().list);
  list.Changed({event::kList, "linsert"});
  call.reply.Count(list->size());
}

void GetAt(Call& call) {
  const auto& list = Read<List>(call, call.args.Take<Key>());
  const auto index = list.empty() ? std::nullopt : IndexIn(list.size(), call.args.Take<int64_t>());
  if (call.RejectBadArguments()) return;
  index ? WriteElements(call.reply, list, {*index, 1}) : call.reply.Null();
}

void SetAt(Call& call) {
  Editor<List> list(call, call.args.Take<Key>());
  if (!list.exists()) call.args.Reject(errors::kNoSuchKey);
  const auto index = IndexIn(list->size(), call.args.Take<int64_t>());
  const Bytes element = TakeElement(call.args);
  if (call.RejectBadArguments()) return;
  if (!index) return call.reply.Error("ERR index out of range");

  list->Replace(*index, element, call.limits().list);
  list.Changed({event::kList, "lset"});
  call.reply.Ok();
}

void Range(Call& call) {
  const auto [key, first, last] = call.args.Take<Key, int64_t, int64_t>();
  const auto& list = Read<List>(call, key);
  if (call.RejectBadArguments()) return;

  const Stretch stretch = StretchIn(list.size(), first, last);
  call.reply.Array(stretch.count);
  WriteElements(call.reply, list, stretch);
}

void KeepRange(Call& call) {
  const auto [key, first, last] = call.args.Take<Key, int64_t, int64_t>();
  Editor<List> list(call, key);
  if (call.RejectBadArguments()) return;

  if (list.exists()) {
    const Stretch kept = StretchIn(list->size(), first, last);
    list->Erase(kept.end(), list->size() - kept.end(), call.limits().list);
    list->Erase(0, kept.first, call.limits().list);
    list.Changed({event::kList, "ltrim"});
  }
  call.reply.Ok();
}

void RemoveEqual(Call& call) {
  const auto key = call.args.Take<Key>();
  const int64_t count = call.args.TakeNegatable();
  const auto element = call.args.Take<Bytes>();
  Editor<List> list(call, key);
  if (call.RejectBadArguments()) return;

  const size_t removed = list->EraseEqual(element, count == 0 ? SIZE_MAX : std::abs(count),
                                          count < 0 ? kBackward : kForward, call.limits().list);
  if (removed > 0) list.Changed({event::kList, "lrem"});
  call.reply.Count(removed);
}

struct ElementSearch {
  int64_t rank = 1;             // Of the first match to give; from the end if negative.
  std::optional<size_t> count;  // Zero for all. None asks for one, bare.
  size_t longest = 0;           // How many elements to look at; zero for all.
};

ElementSearch TakeSearch(ArgumentCursor& args) {
  ElementSearch search;
  while (args.More()) {
    if (args.TakeIfWithValue("RANK")) {
      search.rank = args.TakeNegatable();
      if (search.rank != 0) continue;
      args.Reject(
          "ERR RANK can't be zero: use 1 to start from the first match, 2 from the second ... or "
          "use negative to start from the end of the list");
    } else if (args.TakeIfWithValue("COUNT")) {
      search.count = args.TakeAtLeast(0, "ERR COUNT can't be negative");
    } else if (args.TakeIfWithValue("MAXLEN")) {
      search.longest = args.TakeAtLeast(0, "ERR MAXLEN can't be negative");
    } else {
      args.Reject(errors::kSyntax);
    }
  }
  return search;
}

void Positions(Call& call) {
  const auto [key, wanted] = call.args.Take<Key, Bytes>();
  const ElementSearch search = TakeSearch(call.args);
  const auto& list = Read<List>(call, key);
  if (call.RejectBadArguments()) return;

  std::vector<size_t> found;
  size_t seen = 0;
  int64_t matches = 0;
  list.VisitAll(search.rank > 0 ? kForward : kBackward, [&, wanted = wanted](Bytes element) {
    ++seen;
    if (element == wanted && ++matches >= std::abs(search.rank)) {
      found.push_back(search.rank > 0 ? seen - 1 : list.size() - seen);
      if (found.size() == search.count.value_or(1)) return false;
    }
    return seen != search.longest;
  });

  if (search.count) call.reply.Array(found.size());
  if (!search.count && found.empty()) call.reply.Null();
  for (const size_t index : found) call.reply.Count(index);
}

}  // namespace

void AddListCommands(CommandTable& table) {
  using namespace flag;
  constexpr KeySpecs kExtended = OneKey(key::kExtended);
  constexpr KeySpecs kRead = OneKey(key::kReturned);
  constexpr std::string_view kElements = "key element [element ...]";
  table.Add({
      {"lpush", Push<true, true>, -3, kGrows | kFast, acl::kList, kExtended, kElements,
       "Adds elements to the front of a list."},
      {"rpush", Push<false, true>, -3, kGrows | kFast, acl::kList, kExtended, kElements,
       "Adds elements to the back of a list."},
      {"lpushx", Push<true, false>, -3, kGrows | kFast, acl::kList, kExtended, kElements,
       "Adds elements to the front of a list that exists."},
      {"rpushx", Push<false, false>, -3, kGrows | kFast, acl::kList, kExtended, kElements,
       "Adds elements to the back of a list that exists."},
      {"linsert", Insert, 5, kGrows, acl::kList, kExtended, "key <BEFORE | AFTER> pivot element",
       "Adds an element next to the first that equals the pivot."},
      {"llen", ReplyWithSize<List>, 2, kReadOnly | kFast, acl::kList, OneKey(key::kReadOnly), "key",
       "Counts a list's elements."},
      {"lindex", GetAt, 3, kReadOnly, acl::kList, kRead, "key index",
       "Gives the element at an index."},
      {"lset", SetAt, 4, kGrows, acl::kList, OneKey(key::kUpdated), "key index element",
       "Replaces the element at an index."},
      {"lrange", Range, 4, kReadOnly, acl::kList, kRead, "key start stop",
       "Gives the elements from one index to another."},
      {"ltrim", KeepRange, 4, kWrite, acl::kList, OneKey(key::kReduced), "key start stop",
       "Keeps only the elements from one index to another."},
      {"lrem", RemoveEqual, 4, kWrite, acl::kList, OneKey(key::kReduced), "key count element",
       "Removes equal elements: all for 0, and from the back if the count is negative."},
      {"lpos", Positions, -3, kReadOnly, acl::kList, kRead,
       "key element [RANK rank] [COUNT count] [MAXLEN length]",
       "Gives the indexes at which an element stands."},
  });
}

}  // namespace shoal
