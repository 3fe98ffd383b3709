#include "node/commands/deadlines.h"

#include "node/commands/access.h"

namespace shoal {
namespace {

void RejectDeadline(Call& call) {
  call.args.Reject(fmt::format("ERR invalid expire time in '{}' command", call.command.name));
}

}  // namespace

std::optional<TimeForm> TakeTimeForm(ArgumentCursor& args) {
  if (args.TakeIfWithValue("EX")) return kInSeconds;
  if (args.TakeIfWithValue("PX")) return kInMilliseconds;
  if (args.TakeIfWithValue("EXAT")) return kAtSecond;
  if (args.TakeIfWithValue("PXAT")) return kAtMillisecond;
  return std::nullopt;
}

WallTime ToPositiveDeadline(Call& call, Bytes amount, TimeForm form) {
  const int64_t number = call.args.ToInteger(amount);
  if (number <= 0) RejectDeadline(call);
  return ToDeadline(call, number, form);
}

WallTime ToDeadline(Call& call, int64_t amount, TimeForm form, WallTime latest) {
  const int64_t base = form.from_now ? UnixMilliseconds(call.now()) : 0;
  int64_t milliseconds = 0;
  if (__builtin_mul_overflow(amount, form.unit.count(), &milliseconds) ||
      __builtin_add_overflow(milliseconds, base, &milliseconds) ||
      milliseconds > UnixMilliseconds(latest)) {
    RejectDeadline(call);
  }
  return WallTime(Milliseconds(milliseconds));
}

void ExpireAt(Call& call, const Key& key, KeyEditor& editor, WallTime deadline) {
  if (deadline <= call.expiry_time()) {
    const bool is_lazy = call.keyspace.memory_settings().lazy.on_expiry;
    editor.Remove(LazyIf(is_lazy));
    editor.Changed(event::kDelete);
    call.ReplaceEffect(is_lazy ? "UNLINK" : "DEL", key);
  } else {
    editor.SetDeadline(deadline);
    editor.Changed(event::kExpire);
    call.ReplaceEffect("PEXPIREAT", key, deadline);
  }
}

bool Persist(KeyEditor& editor) {
  if (!editor.deadline()) return false;
  editor.SetDeadline(std::nullopt);
  editor.Changed({event::kGeneric, "persist"});
  return true;
}

}  // namespace shoal
