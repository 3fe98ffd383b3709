// What the pops of lists and sorted sets share: several keys to choose from, and a time to wait.
#pragma once

#include "node/commands/access.h"

namespace shoal {

// Zero is for ever. Each rejects a bad one through the call's cursor.
Milliseconds SecondsToTimeout(Call& call, Bytes seconds);
Milliseconds TakeTimeoutInMilliseconds(Call& call);

struct PopRequest {
  resp::Arguments keys;
  std::optional<Milliseconds> timeout;  // None if it does not wait.
  bool from_front = true;
  size_t count = 1;
};

// "key [key ...] timeout".
PopRequest TakeKeysAndTimeout(Call& call);

// "[timeout] numkeys key [key ...] <FRONT | BACK> [COUNT count]", with a timeout if the command
// blocks.
PopRequest TakeMultiPop(Call& call, std::string_view front, std::string_view back);

// The count after a key, if there is one.
inline std::optional<size_t> TakePopCount(ArgumentCursor& args) {
  if (!args.More()) return std::nullopt;
  return args.TakeAtLeast(0, errors::kNotPositive);
}

// Calls pop(key, editor) for the first of the keys that exists, or waits for one.
template <typename Collection, typename Pop>
void PopFromFirst(Call& call, const PopRequest& request, Pop pop) {
  if (call.RejectBadArguments()) return;
  for (const Bytes name : request.keys) {
    Editor<Collection> collection(call, call.args.ToKey(name));
    if (call.RejectBadArguments()) return;
    if (collection.exists()) return pop(name, collection);
  }
  if (!request.timeout) return call.reply.NullArray();
  call.Block({request.keys, Collection::kType, *request.timeout});
}

}  // namespace shoal
