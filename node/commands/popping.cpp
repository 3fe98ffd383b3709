#include "node/commands/popping.h"

#include <cmath>

namespace shoal {
namespace {

Milliseconds Checked(Call& call, long double milliseconds) {
  if (milliseconds < 0) {
    call.args.Reject("ERR timeout is negative");
  } else if (milliseconds > static_cast<long double>(INT64_MAX - UnixMilliseconds(call.now()))) {
    call.args.Reject("ERR timeout is out of range");
  }
  return Milliseconds(call.args.error() ? 0 : static_cast<int64_t>(milliseconds));
}

}  // namespace

Milliseconds SecondsToTimeout(Call& call, Bytes seconds) {
  const auto number = ParseLongDouble(seconds);
  if (!number) call.args.Reject("ERR timeout is not a float or out of range");
  return Checked(call, std::ceil(number.value_or(0) * 1000));
}

Milliseconds TakeTimeoutInMilliseconds(Call& call) {
  return Checked(call, call.args.TakeInteger("ERR timeout is not an integer or out of range"));
}

PopRequest TakeKeysAndTimeout(Call& call) {
  const resp::Arguments keys = call.args.TakeSome(call.args.remaining() - 1);
  return {keys, SecondsToTimeout(call, call.args.Take<Bytes>())};
}

PopRequest TakeMultiPop(Call& call, std::string_view front, std::string_view back) {
  ArgumentCursor& args = call.args;
  const bool blocks = call.command.flags.HasAny(flag::kBlocking);
  const Bytes timeout = blocks ? args.Take<Bytes>() : "";
  const size_t key_count = args.TakeAtLeast(1, errors::kNoKeyCount);

  PopRequest request{args.TakeSome(std::min(key_count, args.remaining()))};
  request.from_front = args.TakeEither(front, back);
  if (args.TakeIfWithValue("COUNT"))
    request.count = args.TakeAtLeast(1, "ERR count should be greater than 0");
  args.ExpectEnd();
  if (blocks) request.timeout = SecondsToTimeout(call, timeout);
  return request;
}

}  // namespace shoal
