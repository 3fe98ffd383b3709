// The four ways in which commands name a deadline, and what setting one means.
#pragma once

#include <cstdint>
#include <optional>

#include "node/engine/call.h"

namespace shoal {

struct TimeForm {
  Milliseconds unit;
  bool from_now;

  bool operator==(const TimeForm&) const = default;
};

inline constexpr TimeForm kInSeconds{Seconds(1), true};
inline constexpr TimeForm kInMilliseconds{Milliseconds(1), true};
inline constexpr TimeForm kAtSecond{Seconds(1), false};
inline constexpr TimeForm kAtMillisecond{Milliseconds(1), false};

// NX, XX, GT and LT.
struct ExpireConditions {
  bool has_none = false;
  bool has_one = false;
  bool later = false;
  bool sooner = false;

  bool TakeOne(ArgumentCursor& args) {
    return args.TakeFlag({{"NX", has_none}, {"XX", has_one}, {"GT", later}, {"LT", sooner}});
  }

  // No deadline counts as later than any.
  bool Allow(Deadline current, WallTime proposed) const {
    if (!current) return !has_one && !later;
    return !has_none && (!later || proposed > *current) && (!sooner || proposed < *current);
  }
};

// Takes EX, PX, EXAT or PXAT, if that is next and has a value after it.
std::optional<TimeForm> TakeTimeForm(ArgumentCursor& args);

// Each rejects an amount that is out of range through the call's cursor. The first also rejects one
// that is not positive, as SET and GETEX do.
WallTime ToPositiveDeadline(Call& call, Bytes amount, TimeForm form);
WallTime ToDeadline(Call& call, int64_t amount, TimeForm form, WallTime latest = WallTime::max());

// Gives an existing key a deadline, or deletes it if that has come, with the effect to match.
void ExpireAt(Call& call, const Key& key, KeyEditor& editor, WallTime deadline);

// Takes the deadline from a key. Tells whether it had one.
bool Persist(KeyEditor& editor);

}  // namespace shoal
