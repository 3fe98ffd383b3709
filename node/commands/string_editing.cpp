// Working on the inside of a string: its parts, and the number that it spells.

#include <algorithm>

#include "node/commands/access.h"
#include "node/commands/data_commands.h"
#include "node/commands/indexes.h"
#include "node/values/common_subsequence.h"

namespace shoal {
namespace {

using enum ValueType;

StringValue StringOrZero(const Entry* entry) {
  return entry != nullptr ? entry->string() : StringValue(0);
}

void AddToInteger(Call& call, const Key& key, int64_t increment) {
  if (call.RejectBadArguments()) return;
  KeyEditor editor = call.db.Open(key);
  if (RejectOtherThan(kString, editor.entry(), call)) return;

  const Result<int64_t> sum = StringOrZero(editor.entry()).Plus(increment);
  if (!sum) return call.reply.Error(sum.error());
  editor.SetString(StringValue(*sum), editor.deadline());
  editor.Changed({event::kString, "incrby"});
  call.reply.Integer(*sum);
}

void Increment(Call& call) { AddToInteger(call, call.args.Take<Key>(), 1); }

void Decrement(Call& call) { AddToInteger(call, call.args.Take<Key>(), -1); }

void IncrementBy(Call& call) {
  const auto [key, increment] = call.args.Take<Key, int64_t>();
  AddToInteger(call, key, increment);
}

void DecrementBy(Call& call) {
  const auto [key, decrement] = call.args.Take<Key, int64_t>();
  if (decrement == INT64_MIN) return call.reply.Error("ERR decrement would overflow");
  AddToInteger(call, key, -decrement);
}

void IncrementByFloat(Call& call) {
  const auto [key, increment] = call.args.Take<Key, long double>();
  KeyEditor editor = call.db.Open(key);
  if (RejectOtherThan(kString, editor.entry(), call) || call.RejectBadArguments()) return;

  const Result<long double> sum = StringOrZero(editor.entry()).PlusFloat(increment);
  if (!sum) return call.reply.Error(sum.error());
  const std::string text = FormatLongDouble(*sum);
  editor.SetString(StringValue::OfBytes(text), editor.deadline());
  editor.Changed({event::kString, "incrbyfloat"});
  // Another processor might round differently.
  call.ReplaceEffect("SET", key, text, "KEEPTTL");
  call.reply.Bulk(text);
}

void Length(Call& call) {
  const Entry* entry = call.db.Read(call.args.Take<Key>());
  if (RejectOtherThan(kString, entry, call)) return;
  call.reply.Count(StringOrEmpty(entry).size());
}

void Append(Call& call) {
  const auto [key, tail] = call.args.Take<Key, Bytes>();
  KeyEditor editor = call.db.Open(key);
  if (RejectOtherThan(kString, editor.entry(), call)) return;
  const size_t size = StringOrEmpty(editor.entry()).size() + tail.size();
  if (size > call.longest_string()) return call.reply.Error(errors::kStringTooLong);

  if (editor.exists()) {
    editor.EditString().Append(tail);
  } else {
    editor.SetString(StringValue::Of(tail), std::nullopt);
  }
  editor.Changed({event::kString, "append"});
  call.reply.Count(size);
}

void SetRange(Call& call) {
  const auto [key, offset, patch] = call.args.Take<Key, int64_t, Bytes>();
  if (offset < 0) call.args.Reject("ERR offset is out of range");
  if (call.RejectBadArguments()) return;

  KeyEditor editor = call.db.Open(key);
  if (RejectOtherThan(kString, editor.entry(), call)) return;
  if (patch.empty()) return call.reply.Count(StringOrEmpty(editor.entry()).size());
  if (offset + patch.size() > call.longest_string()) {
    return call.reply.Error(errors::kStringTooLong);
  }

  if (!editor.exists()) editor.SetString(StringValue::OfEditable(""), std::nullopt);
  ByteBuffer& bytes = editor.EditString();
  bytes.Overwrite(offset, patch);
  editor.Changed({event::kString, "setrange"});
  call.reply.Count(bytes.size());
}

// Both ends are included, and count from the back if negative.
Bytes Slice(Bytes text, int64_t first, int64_t last) {
  if (first < 0 && last < 0 && first > last) return "";
  const Stretch stretch = StretchInString(text.size(), first, last);
  return text.substr(stretch.first, stretch.count);
}

void GetRange(Call& call) {
  const auto [key, first, last] = call.args.Take<Key, int64_t, int64_t>();
  if (call.RejectBadArguments()) return;

  const Entry* entry = call.db.Read(key);
  if (RejectOtherThan(kString, entry, call)) return;
  call.reply.Bulk(Slice(StringText(StringOrEmpty(entry)).view(), first, last));
}

struct LcsOptions {
  bool length_only = false;
  bool positions = false;
  bool with_run_lengths = false;
  int64_t shortest_run = 0;
};

LcsOptions TakeLcsOptions(ArgumentCursor& args) {
  LcsOptions options;
  while (args.More()) {
    if (args.TakeIf("LEN")) {
      options.length_only = true;
    } else if (args.TakeIf("IDX")) {
      options.positions = true;
    } else if (args.TakeIf("WITHMATCHLEN")) {
      options.with_run_lengths = true;
    } else if (args.TakeIfWithValue("MINMATCHLEN")) {
      options.shortest_run = args.Take<int64_t>();
    } else {
      args.Reject(errors::kSyntax);
    }
  }
  if (options.length_only && options.positions) {
    args.Reject("ERR If you want both the length and indexes, please just use IDX.");
  }
  return options;
}

void ReplyWithRuns(resp::ReplyWriter& reply, CommonSubsequence common, const LcsOptions& options) {
  std::erase_if(common.runs,
                [&](auto run) { return std::cmp_less(run.length, options.shortest_run); });
  reply.Map(2);
  reply.Bulk("matches");
  reply.Array(common.runs.size());
  for (const CommonSubsequence::Run& run : common.runs) {
    reply.Array(options.with_run_lengths ? 3 : 2);
    for (const size_t start : {run.start_in_first, run.start_in_second}) {
      reply.Array(2);
      reply.Count(start);
      reply.Count(start + run.length - 1);
    }
    if (options.with_run_lengths) reply.Count(run.length);
  }
  reply.Bulk("len");
  reply.Count(common.text.size());
}

void Lcs(Call& call) {
  const Entry* first_entry = call.db.Read(call.args.Take<Key>());
  const Entry* second_entry = call.db.Read(call.args.Take<Key>());
  if (HoldsOtherThan(kString, first_entry) || HoldsOtherThan(kString, second_entry)) {
    call.args.Reject("ERR The specified keys must contain string values");
  }
  const LcsOptions options = TakeLcsOptions(call.args);
  if (call.RejectBadArguments()) return;

  const StringText first(StringOrEmpty(first_entry));
  const StringText second(StringOrEmpty(second_entry));
  // Redis's limit, which is on a table of 4-byte cells. Here it serves to bound the time.
  if (first.view().size() + 1 > call.longest_string() / 4 / (second.view().size() + 1)) {
    return call.reply.Error(
        "ERR Insufficient memory, transient memory for LCS exceeds proto-max-bulk-len");
  }

  CommonSubsequence common = LongestCommonSubsequence(first.view(), second.view());
  if (options.positions) return ReplyWithRuns(call.reply, std::move(common), options);
  options.length_only ? call.reply.Count(common.text.size()) : call.reply.Bulk(common.text);
}

}  // namespace

void AddStringEditingCommands(CommandTable& table) {
  using namespace flag;
  constexpr KeySpecs kBoth = Keys({key::kReturned, 1, 1});
  constexpr KeySpecs kCounter = OneKey(key::kUpdatedAndReturned);
  table.Add({
      {"incr", Increment, 2, kGrows | kFast, acl::kString, kCounter, "key",
       "Adds one to an integer."},
      {"decr", Decrement, 2, kGrows | kFast, acl::kString, kCounter, "key",
       "Takes one from an integer."},
      {"incrby", IncrementBy, 3, kGrows | kFast, acl::kString, kCounter, "key increment",
       "Adds to an integer."},
      {"decrby", DecrementBy, 3, kGrows | kFast, acl::kString, kCounter, "key decrement",
       "Takes from an integer."},
      {"incrbyfloat", IncrementByFloat, 3, kGrows | kFast, acl::kString, kCounter, "key increment",
       "Adds to a floating-point number."},
      {"strlen", Length, 2, kReadOnly | kFast, acl::kString, OneKey(key::kReadOnly), "key",
       "Gives a string's length in bytes."},
      {"append", Append, 3, kGrows | kFast, acl::kString, OneKey(key::kExtended), "key value",
       "Adds bytes to the end of a string."},
      {"setrange", SetRange, 4, kGrows, acl::kString, OneKey(key::kUpdated), "key offset value",
       "Overwrites part of a string, padding it with zeros if need be."},
      {"getrange", GetRange, 4, kReadOnly, acl::kString, OneKey(key::kReturned), "key start end",
       "Gives part of a string."},
      {"substr", GetRange, 4, kReadOnly, acl::kString, OneKey(key::kReturned), "key start end",
       "The old name of GETRANGE."},
      {"lcs", Lcs, -3, kReadOnly, acl::kString, kBoth,
       "key1 key2 [LEN] [IDX] [MINMATCHLEN length] [WITHMATCHLEN]",
       "Finds the longest subsequence that two strings share."},
  });
}

}  // namespace shoal
