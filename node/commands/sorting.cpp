// SORT: the elements of a list, a set or a sorted set, in the order of their own values or of other
// keys'. Text is compared byte by byte, whatever the locale.

#include <algorithm>
#include <cmath>

#include "node/commands/access.h"
#include "node/commands/data_commands.h"
#include "node/commands/indexes.h"
#include "node/engine/access_control.h"
#include "node/engine/command_table.h"
#include "node/keyspace/collections.h"

namespace shoal {
namespace {

struct SortOptions {
  bool descending = false;
  bool as_text = false;
  bool keeps_order = false;
  std::optional<Bytes> by;
  std::vector<Bytes> gets;
  int64_t offset = 0;
  int64_t count = -1;
  std::optional<Key> destination;
};

// A pattern is for users who may read every key. In a cluster it may name only keys of the sorted
// key's slot: its hash tag comes before any wildcard.
Bytes TakePattern(Call& call, const Key& key, std::string_view option) {
  const auto pattern = call.args.Take<Bytes>();
  const Bytes fixed = pattern.substr(0, pattern.find('*'));
  if ((option == "GET" || fixed != pattern) && !MayReadEveryKey(call))
    call.args.Reject(
        fmt::format("ERR {} option of SORT denied due to insufficient ACL permissions.", option));
  if (!call.keyspace.cluster_mode() || fixed == pattern) return pattern;
  const size_t open = fixed.find('{');
  const size_t close = fixed.find('}', open);
  if (close == Bytes::npos || close == open + 1 || Slot::OfKey(fixed) != key.slot) {
    call.args.Reject(
        fmt::format("ERR {} option of SORT denied in Cluster mode when keys formed by the pattern "
                    "may be in different slots.",
                    option));
  }
  return pattern;
}

SortOptions TakeOptions(Call& call, const Key& key) {
  ArgumentCursor& args = call.args;
  SortOptions options;
  while (args.More()) {
    if (args.TakeIf("ASC")) {
      options.descending = false;
    } else if (args.remaining() >= 3 && args.TakeIf("LIMIT")) {
      std::tie(options.offset, options.count) = args.Take<int64_t, int64_t>();
    } else if (call.command.writes() && args.TakeIfWithValue("STORE")) {
      options.destination = args.Take<Key>();
    } else if (args.TakeIfWithValue("BY")) {
      options.by = TakePattern(call, key, "BY");
      if (options.by->find('*') == Bytes::npos) options.keeps_order = true;
    } else if (args.TakeIfWithValue("GET")) {
      options.gets.push_back(TakePattern(call, key, "GET"));
    } else if (!args.TakeFlag({{"DESC", options.descending}, {"ALPHA", options.as_text}})) {
      args.Reject(errors::kSyntax);
    }
  }
  return options;
}

// "#" is the element itself. Otherwise the element takes the place of the first '*' to name a
// string, or with "->field" after that, a hash's field.
std::optional<std::string> LookUp(Call& call, Bytes pattern, Bytes element) {
  if (pattern == "#") return std::string(element);
  const size_t star = pattern.find('*');
  if (star == Bytes::npos) return std::nullopt;
  const size_t arrow = pattern.find("->", star);
  const Bytes field_name = arrow != Bytes::npos ? pattern.substr(arrow + 2) : "";
  std::string name(pattern.substr(0, field_name.empty() ? Bytes::npos : arrow));

  const Entry* entry = call.db.Read(call.db.Locate(name.replace(star, 1, element)));
  if (entry == nullptr ||
      entry->type() != (field_name.empty() ? ValueType::kString : ValueType::kHash))
    return std::nullopt;
  if (field_name.empty()) return std::string(StringText(entry->string()).view());
  const auto field = entry->As<Hash>().Find(field_name);
  return field && !field->ExpiredAt(call.expiry_time())
             ? std::optional(std::string(field->value.text()))
             : std::nullopt;
}

struct Item {
  double number = 0;
  std::optional<std::string> text;
  std::string element;  // Breaks ties, so that every server sorts alike.

  auto operator<=>(const Item&) const = default;
};

size_t SizeOf(const Entry* entry) {
  return entry != nullptr
             ? VisitCollection(*entry, [](const auto& collection) { return collection.size(); })
             : 0;
}

// In the value's own order. A set has no direction.
std::vector<Item> ItemsOf(const Entry* entry, Stretch stretch, Direction direction) {
  std::vector<Item> items;
  const auto add = [&](Bytes element) {
    items.push_back({.element = std::string(element)});
    return true;
  };
  if (stretch.count == 0) return items;
  const size_t first =
      direction == Direction::kForward ? stretch.first : SizeOf(entry) - 1 - stretch.first;
  if (entry->type() == ValueType::kList) {
    entry->As<List>().Visit(first, stretch.count, direction, add);
  } else if (entry->type() == ValueType::kSortedSet) {
    entry->As<SortedSet>().Visit(first, stretch.count, direction,
                                 [&](Bytes member, double /*score*/) { add(member); });
  } else {
    size_t index = 0;
    entry->As<Set>().ForEach([&](Bytes member) {
      if (index++ >= stretch.first && items.size() < stretch.count) add(member);
    });
  }
  return items;
}

// Only as many as are wanted come out in order.
Status Order(Call& call, std::vector<Item>& items, const SortOptions& options, size_t wanted) {
  for (Item& item : items) {
    if (options.by) item.text = LookUp(call, *options.by, item.element);
    if (options.as_text) continue;
    const std::string text = options.by ? item.text.value_or("0") : item.element;
    const auto number = ParseDoubleLoosely(text);
    const bool overflows = std::isinf(number.value_or(0)) && !ParseDouble(Trim(text));
    if (!number || overflows) return Error("ERR One or more scores can't be converted into double");
    item.number = *number;
    item.text.reset();
  }
  const auto precedes = [&](const Item& left, const Item& right) {
    return options.descending ? right < left : left < right;
  };
  std::ranges::partial_sort(items, items.begin() + static_cast<ptrdiff_t>(wanted), precedes);
  return {};
}

Result<std::vector<Item>> ChooseItems(Call& call, const Entry* entry, SortOptions options) {
  const ValueType type = entry != nullptr ? entry->type() : ValueType::kList;
  if (type != ValueType::kList && type != ValueType::kSet && type != ValueType::kSortedSet)
    return Error(errors::kWrongType);
  // A set has no order to keep, and what is stored must be the same on every copy.
  if (type == ValueType::kSet && options.keeps_order && options.destination) {
    options.keeps_order = false;
    options.as_text = true;
    options.by.reset();
  }
  const Stretch all{0, SizeOf(entry)};
  const Stretch wanted = all.Limited(std::max<int64_t>(options.offset, 0), options.count);
  if (options.keeps_order)
    return ItemsOf(entry, wanted, options.descending ? Direction::kBackward : Direction::kForward);

  std::vector<Item> items = ItemsOf(entry, all, Direction::kForward);
  if (const Status done = Order(call, items, options, wanted.end()); !done) return done.error();
  items.resize(wanted.end());
  items.erase(items.begin(), items.begin() + static_cast<ptrdiff_t>(wanted.first));
  return items;
}

void Sort(Call& call) {
  const auto key = call.args.Take<Key>();
  SortOptions options = TakeOptions(call, key);
  if (call.RejectBadArguments()) return;
  const Result<std::vector<Item>> items = ChooseItems(call, call.db.Read(key), options);
  if (!items) return call.reply.Error(items.error());

  if (options.gets.empty()) options.gets.emplace_back("#");
  if (!options.destination) call.reply.Array(items->size() * options.gets.size());
  List result;
  for (const Item& item : *items) {
    for (const Bytes pattern : options.gets) {
      const std::optional<std::string> value = LookUp(call, pattern, item.element);
      if (options.destination) {
        result.Insert(result.size(), value.value_or(""), call.limits().list);
      } else {
        value ? call.reply.Bulk(*value) : call.reply.Null();
      }
    }
  }
  if (options.destination)
    StoreResult(call, *options.destination, std::move(result), {event::kList, "sortstore"});
}

// The last STORE counts.
size_t LocateDestination(resp::Arguments request) {
  size_t position = 0;
  for (size_t i = 2; i + 1 < request.size(); ++i) {
    const auto is = [&](std::string_view word) { return EqualsIgnoringCase(request[i], word); };
    if (is("STORE")) {
      position = ++i;
    } else if (is("BY") || is("GET")) {
      ++i;
    }
  }
  return position;
}

}  // namespace

void AddSortingCommands(CommandTable& table) {
  constexpr Categories kCategories = acl::kSet | acl::kSortedSet | acl::kList | acl::kDangerous;
  constexpr KeySpec kSorted{key::kReturned, 1};
  constexpr KeySpec kByPattern{.flags = key::kReturned, .form = KeySpec::Form::kUnknown};
  constexpr KeySpec kStored{
      .flags = key::kReplaced, .form = KeySpec::Form::kUnknown, .locate = LocateDestination};
  table.Add({
      {"sort", Sort, -2, flag::kGrows, kCategories, Keys(kSorted, kByPattern, kStored),
       "key [BY pattern] [LIMIT offset count] [GET pattern [GET pattern ...]] [ASC | DESC] [ALPHA] "
       "[STORE destination]",
       "Sorts the elements of a list, a set or a sorted set."},
      {"sort_ro", Sort, -2, flag::kReadOnly, kCategories, Keys(kSorted, kByPattern),
       "key [BY pattern] [LIMIT offset count] [GET pattern [GET pattern ...]] [ASC | DESC] [ALPHA]",
       "SORT that cannot store."},
  });
}

}  // namespace shoal
