// Strings as arrays of bits, and of integers of any width.

#include "node/commands/access.h"
#include "node/commands/data_commands.h"
#include "node/commands/indexes.h"
#include "node/engine/command_table.h"
#include "node/values/bits.h"

namespace shoal {
namespace {

using enum ValueType;
using Overflow = bits::Field::Overflow;

constexpr Event kBitSet{event::kString, "setbit"};

StringText ReadText(Call& call, const Key& key) {
  return StringText(StringOrEmpty(FindEntry(call, key, kString)));
}

// With a width, "#N" stands for the Nth field of that width.
uint64_t TakeOffset(Call& call, unsigned width = 0) {
  const auto text = call.args.Take<Bytes>();
  const bool counts_fields = width > 0 && text.starts_with('#');
  int64_t offset = ParseInteger(text.substr(counts_fields ? 1 : 0)).value_or(-1);
  if (__builtin_mul_overflow(offset, counts_fields ? width : 1, &offset) || offset < 0 ||
      std::cmp_greater_equal(offset / 8, call.longest_string())) {
    call.args.Reject("ERR bit offset is not an integer or out of range");
  }
  return offset;
}

// Has `edit` work on a string of at least that size, and tell whether it changed a bit.
void EditBits(Call& call, const Key& key, size_t size, FunctionRef<bool(std::span<char>)> edit) {
  KeyEditor editor = call.db.Open(key);
  if (RejectOtherThan(kString, editor.entry(), call)) return;
  if (!editor.exists()) editor.SetString(StringValue::OfEditable(""), std::nullopt);
  ByteBuffer& buffer = editor.EditString();
  const bool grows = buffer.size() < size;
  if (grows) buffer.Overwrite(size, "");
  edit(buffer.bytes()) || grows ? editor.Changed(kBitSet) : editor.Unchanged();
}

void GetBit(Call& call) {
  const auto key = call.args.Take<Key>();
  const bits::Field bit{TakeOffset(call)};
  const StringText text = ReadText(call, key);
  if (call.RejectBadArguments()) return;
  call.reply.Integer(bit.Read(text.view()));
}

void SetBit(Call& call) {
  const auto key = call.args.Take<Key>();
  const bits::Field bit{TakeOffset(call)};
  const int64_t value = call.args.TakeBetween(0, 1, "ERR bit is not an integer or out of range");
  if (call.RejectBadArguments()) return;

  EditBits(call, key, bit.bytes_needed(), [&](std::span<char> bytes) {
    const int64_t old = bit.Read({bytes.data(), bytes.size()});
    bit.Write(bytes, value);
    call.reply.Integer(old);
    return old != value;
  });
}

// "start end [BYTE | BIT]".
struct Span {
  int64_t first = 0;
  int64_t last = -1;
  bool in_bits = false;

  std::optional<bits::Range> In(Bytes text) const {
    const size_t unit = in_bits ? 1 : 8;
    const Stretch stretch = StretchInString(text.size() * 8 / unit, first, last);
    if (stretch.count == 0) return std::nullopt;
    return bits::Range{stretch.first * unit, (stretch.end() * unit) - 1};
  }
};

void CountBits(Call& call) {
  ArgumentCursor& args = call.args;
  const auto key = args.Take<Key>();
  if (args.remaining() == 1 || args.remaining() > 3) args.Reject(errors::kSyntax);
  const Span span = args.More() ? Span{args.Take<int64_t>(), args.Take<int64_t>(),
                                       args.More() && args.TakeEither("BIT", "BYTE")}
                                : Span();
  const StringText text = ReadText(call, key);
  if (call.RejectBadArguments()) return;

  const auto range = span.first < 0 && span.first > span.last ? std::nullopt : span.In(text.view());
  call.reply.Count(range ? bits::CountOnes(text.view(), *range) : 0);
}

void FindBit(Call& call) {
  ArgumentCursor& args = call.args;
  const auto [key, bit] = args.Take<Key, int64_t>();
  if (bit != 0 && bit != 1) args.Reject("ERR The bit argument must be 1 or 0.");
  if (args.remaining() > 3) args.Reject(errors::kSyntax);
  Span span;
  if (args.More()) span.first = args.Take<int64_t>();
  const bool has_end = args.More();
  const Bytes end = has_end ? args.Take<Bytes>() : "-1";
  span.in_bits = args.More() && args.TakeEither("BIT", "BYTE");
  span.last = args.ToInteger(end);
  const Entry* entry = FindEntry(call, key, kString);
  if (call.RejectBadArguments()) return;
  if (entry == nullptr) return call.reply.Integer(bit == 1 ? -1 : 0);

  const StringText text(entry->string());
  const auto range = span.In(text.view());
  if (!range) return call.reply.Integer(-1);
  if (const auto found = bits::FindFirst(text.view(), *range, bit == 1))
    return call.reply.Count(*found);
  // Without an end, the string goes on in zeros.
  bit == 0 && !has_end ? call.reply.Count(range->last + 1) : call.reply.Integer(-1);
}

bits::Operation TakeOperation(ArgumentCursor& args) {
  if (args.TakeIf("AND")) return bits::Operation::kAnd;
  if (args.TakeIf("OR")) return bits::Operation::kOr;
  if (args.TakeEither("XOR", "NOT")) return bits::Operation::kXor;
  if (args.remaining() != 2) args.Reject("ERR BITOP NOT must be called with a single source key.");
  return bits::Operation::kNot;
}

void Combine(Call& call) {
  const bits::Operation operation = TakeOperation(call.args);
  const auto destination = call.args.Take<Key>();
  std::vector<StringText> operands;
  size_t size = 0;
  while (call.args.More()) {
    size =
        std::max(size, operands.emplace_back(ReadText(call, call.args.Take<Key>())).view().size());
  }
  if (call.RejectBadArguments()) return;

  // It is made apart, since the destination may be an operand.
  Entry::Owned result =
      Entry::OfString(destination.name, StringValue::OfEditable(operands[0].view()), std::nullopt);
  ByteBuffer& bytes = *result->editable_string();
  bytes.Overwrite(size, "");
  if (operation == bits::Operation::kNot) bits::Apply(operation, bytes.bytes(), "");
  for (const StringText& operand : std::span(operands).subspan(1))
    bits::Apply(operation, bytes.bytes(), operand.view());

  KeyEditor editor = call.db.Open(destination);
  if (size == 0) {
    DeleteIfPresent(editor);
  } else {
    editor.Set(std::move(result));
    editor.Changed({event::kString, "set"});
  }
  call.reply.Count(size);
}

// One of BITFIELD's.
struct Step {
  enum class Kind : uint8_t { kGet, kSet, kIncrement };

  Kind kind;
  bits::Field field;
  int64_t operand;
  Overflow overflow;

  // Replies for the step, and tells whether it changed a bit.
  bool Run(std::span<char> bytes, resp::ReplyWriter& reply) const {
    const int64_t old = field.Read({bytes.data(), bytes.size()});
    __int128_t wanted = __int128_t{old} + operand;
    if (kind == Kind::kSet)
      wanted = field.is_signed ? __int128_t{operand} : static_cast<uint64_t>(operand);
    const std::optional<int64_t> value = field.Fit(wanted, overflow);
    value ? reply.Integer(kind == Kind::kSet ? old : *value) : reply.Null();
    if (value.value_or(old) == old) return false;
    field.Write(bytes, value.value_or(old));
    return true;
  }
};

bits::Field TakeField(Call& call) {
  const auto type = call.args.Take<Bytes>();
  const bool is_signed = type.starts_with('i');
  const int64_t width =
      is_signed || type.starts_with('u') ? ParseInteger(type.substr(1)).value_or(0) : 0;
  if (width < 1 || width > (is_signed ? 64 : 63)) {
    call.args.Reject(
        "ERR Invalid bitfield type. Use something like i16 u8. Note that u64 is not supported but "
        "i64 is.");
  }
  return {TakeOffset(call, static_cast<unsigned>(width)), static_cast<unsigned>(width), is_signed};
}

Overflow TakeOverflow(ArgumentCursor& args) {
  if (args.TakeIf("WRAP")) return Overflow::kWrap;
  if (args.TakeIf("SAT")) return Overflow::kSaturate;
  if (!args.TakeIf("FAIL")) args.Reject("ERR Invalid OVERFLOW type specified");
  return Overflow::kFail;
}

std::vector<Step> TakeSteps(Call& call) {
  ArgumentCursor& args = call.args;
  std::vector<Step> steps;
  Overflow overflow = Overflow::kWrap;
  while (args.More()) {
    if (args.TakeIfWithValue("OVERFLOW")) {
      overflow = TakeOverflow(args);
    } else if (args.remaining() >= 3 && args.TakeIf("GET")) {
      steps.push_back({Step::Kind::kGet, TakeField(call), 0, overflow});
    } else if (args.remaining() >= 4) {
      const auto kind =
          args.TakeEither("SET", "INCRBY") ? Step::Kind::kSet : Step::Kind::kIncrement;
      steps.push_back({kind, TakeField(call), args.Take<int64_t>(), overflow});
    } else {
      args.Reject(errors::kSyntax);
    }
  }
  return steps;
}

void Fields(Call& call) {
  const auto key = call.args.Take<Key>();
  const std::vector<Step> steps = TakeSteps(call);
  if (call.RejectBadArguments()) return;
  size_t size = 0;
  for (const Step& step : steps) {
    if (step.kind != Step::Kind::kGet) size = std::max(size, step.field.bytes_needed());
  }

  if (size == 0) {
    const StringText text = ReadText(call, key);
    if (call.RejectBadArguments()) return;
    call.reply.Array(steps.size());
    for (const Step& step : steps) call.reply.Integer(step.field.Read(text.view()));
    return;
  }
  if (!call.command.writes())
    return call.reply.Error("ERR BITFIELD_RO only supports the GET subcommand");
  EditBits(call, key, size, [&](std::span<char> bytes) {
    call.reply.Array(steps.size());
    return std::ranges::count_if(steps,
                                 [&](const Step& step) { return step.Run(bytes, call.reply); }) > 0;
  });
}

KeyFlags KeyFlagsOfFields(resp::Arguments request) {
  const auto writes = [](Bytes word) {
    return EqualsIgnoringCase(word, "SET") || EqualsIgnoringCase(word, "INCRBY");
  };
  return std::ranges::any_of(request.subspan(2), writes) ? key::kUpdatedAndReturned
                                                         : key::kReturned;
}

}  // namespace

void AddBitmapCommands(CommandTable& table) {
  using namespace flag;
  constexpr KeySpecs kRead = OneKey(key::kReturned);
  constexpr KeySpecs kCombined = Keys({key::kReplaced, 2}, KeysFrom(3, key::kReturned));
  constexpr KeySpecs kKeyOfFields = Keys({.flags = key::kUpdatedAndReturned | key::kVariable,
                                          .first = 1,
                                          .flags_for = KeyFlagsOfFields});
  table.Add({
      {"getbit", GetBit, 3, kReadOnly | kFast, acl::kBitmap, kRead, "key offset", "Gives one bit."},
      {"setbit", SetBit, 4, kGrows, acl::kBitmap, OneKey(key::kUpdatedAndReturned),
       "key offset value", "Sets one bit, and gives what it was."},
      {"bitcount", CountBits, -2, kReadOnly, acl::kBitmap, kRead, "key [start end [BYTE | BIT]]",
       "Counts the bits that are set."},
      {"bitpos", FindBit, -3, kReadOnly, acl::kBitmap, kRead, "key bit [start [end [BYTE | BIT]]]",
       "Finds the first bit that is 1, or 0."},
      {"bitop", Combine, -4, kGrows, acl::kBitmap, kCombined,
       "<AND | OR | XOR | NOT> destination key [key ...]",
       "Combines strings bit by bit, and stores the result."},
      {"bitfield", Fields, -2, kGrows, acl::kBitmap, kKeyOfFields,
       "key [<GET type offset | SET type offset value | INCRBY type offset increment | OVERFLOW "
       "<WRAP | SAT | FAIL>> [step ...]]",
       "Reads and changes integers of any width, at any bit."},
      {"bitfield_ro", Fields, -2, kReadOnly | kFast, acl::kBitmap, kRead,
       "key [GET type offset [GET type offset ...]]", "BITFIELD that only reads."},
  });
}

}  // namespace shoal
