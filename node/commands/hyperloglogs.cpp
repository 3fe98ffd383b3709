// Estimating how many different elements there have been.

#include "node/commands/access.h"
#include "node/commands/data_commands.h"
#include "node/engine/command_table.h"
#include "node/values/hyperloglog.h"

namespace shoal {
namespace {

constexpr Event kObserved{event::kString, "pfadd"};
// The estimate is the same, but the string is not.
constexpr Event kRewritten{};

// A key that does not exist passes.
Status Check(const Entry* entry) {
  if (HoldsOtherThan(ValueType::kString, entry)) return Error(errors::kWrongType);
  return entry != nullptr ? hll::CheckHeader(entry->string().bytes()) : Status();
}

ByteBuffer& EditOrCreate(KeyEditor& editor) {
  if (!editor.exists()) editor.SetString(StringValue::OfEditable(hll::Empty()), std::nullopt);
  return editor.EditString();
}

void Observe(Call& call) {
  KeyEditor editor = call.db.Open(call.args.Take<Key>());
  if (const Status valid = Check(editor.entry()); !valid) return call.reply.Error(valid.error());

  bool changed = !editor.exists();
  ByteBuffer& bytes = EditOrCreate(editor);
  while (call.args.More()) {
    const Result<bool> raised =
        hll::Raise(bytes, hll::Observe(call.args.Take<Bytes>()), call.limits().sparse_hll_bytes);
    if (!raised) call.args.Reject(raised.error().message);
    changed = changed || (raised && *raised);
  }
  if (changed) hll::SetCachedCount(bytes, std::nullopt);
  changed ? editor.Changed(kObserved) : editor.Unchanged();
  if (!call.RejectBadArguments()) call.reply.Boolean(changed);
}

struct Union {
  hll::Registers registers{};
  bool has_dense = false;
};

Result<Union> UniteRemainingKeys(Call& call) {
  Union all;
  while (call.args.More()) {
    const Entry* entry = call.db.Read(call.args.Take<Key>());
    if (const Status valid = Check(entry); !valid) return valid.error();
    if (entry == nullptr) continue;
    const Bytes bytes = entry->string().bytes();
    if (const Status merged = hll::MergeInto(all.registers, bytes); !merged) return merged.error();
    all.has_dense = all.has_dense || hll::IsDense(bytes);
  }
  return all;
}

// The count of a single key is kept in its string.
void Count(Call& call) {
  const Key first = call.args.ToKey(call.args.Peek());
  const Entry* only = call.args.remaining() == 1 ? call.db.Peek(first) : nullptr;
  if (only != nullptr && Check(only)) {
    if (const auto cached = hll::CachedCount(only->string().bytes())) {
      call.db.Read(first);
      return call.reply.Count(*cached);
    }
  }

  const Result<Union> all = UniteRemainingKeys(call);
  if (!all) return call.reply.Error(all.error());
  const uint64_t count = hll::Estimate(all->registers);
  if (only != nullptr && !call.keyspace.is_frozen()) {
    KeyEditor editor = call.db.Open(first);
    hll::SetCachedCount(editor.EditString(), count);
    editor.Changed(kRewritten);
  }
  call.reply.Count(count);
}

void Merge(Call& call) {
  const Key destination = call.args.ToKey(call.args.Peek());
  const Result<Union> all = UniteRemainingKeys(call);
  if (!all) return call.reply.Error(all.error());

  // The destination was among the keys, so its runs are known to add up.
  KeyEditor editor = call.db.Open(destination);
  ByteBuffer& bytes = EditOrCreate(editor);
  if (all->has_dense) SHOAL_CHECK(hll::MakeDense(bytes));
  for (size_t index = 0; index < hll::kRegisterCount; ++index) {
    const uint8_t value = all->registers[index];
    if (value > 0) SHOAL_CHECK(hll::Raise(bytes, {index, value}, call.limits().sparse_hll_bytes));
  }
  hll::SetCachedCount(bytes, std::nullopt);
  editor.Changed(kObserved);
  call.reply.Ok();
}

void Debug(Call& call) {
  const auto [what, key] = call.args.Take<Bytes, Key>();
  KeyEditor editor = call.db.Open(key);
  if (!editor.exists()) return call.reply.Error("ERR The specified key does not exist");
  if (const Status valid = Check(editor.entry()); !valid) return call.reply.Error(valid.error());

  const Bytes bytes = editor.entry()->string().bytes();
  const bool was_dense = hll::IsDense(bytes);
  const std::string name = LowerCase(what);
  if (name == "encoding") return call.reply.Simple(was_dense ? "dense" : "sparse");
  if (name == "decode") {
    return was_dense ? call.reply.Error("ERR HLL encoding is not sparse")
                     : call.reply.Bulk(hll::DescribeRuns(bytes));
  }
  if (name != "getreg" && name != "todense")
    return call.reply.Error(Fail("ERR Unknown PFDEBUG subcommand '{}'", Echoed(what)));

  hll::Registers registers{};
  if (const Status read = hll::MergeInto(registers, bytes); !read)
    return call.reply.Error(read.error());
  if (!was_dense) {
    SHOAL_CHECK(hll::MakeDense(editor.EditString()));
    editor.Changed({.kind = Event::Kind::kBookkeeping});
  }
  if (name == "todense") return call.reply.Boolean(!was_dense);
  call.reply.Array(registers.size());
  for (const uint8_t value : registers) call.reply.Integer(value);
}

// At each power of ten, the two encodings must agree, and be within six standard errors.
void TestSelf(Call& call) {
  constexpr int64_t kElements = 1'000'000;
  constexpr double kTolerance = 6 * 1.04 / 128;
  std::array<ByteBuffer, 2> forms{ByteBuffer(hll::Empty()), ByteBuffer(hll::Empty())};
  SHOAL_CHECK(hll::MakeDense(forms[1]));
  for (int64_t count = 1, checkpoint = 1; count <= kElements; ++count) {
    const hll::Observation observation = hll::Observe(IntegerText(count).view());
    for (ByteBuffer& form : forms)
      SHOAL_CHECK(hll::Raise(form, observation, call.limits().sparse_hll_bytes));
    if (count < checkpoint) continue;

    checkpoint *= 10;
    std::array<hll::Registers, 2> registers{};
    for (size_t i = 0; i < forms.size(); ++i)
      SHOAL_CHECK(hll::MergeInto(registers.at(i), forms.at(i).view()));
    const double ratio =
        static_cast<double>(hll::Estimate(registers[0])) / static_cast<double>(count);
    if (registers[0] != registers[1] || std::abs(ratio - 1) > kTolerance) {
      return call.reply.Error(Fail("TESTFAILED at {} elements", count));
    }
  }
  call.reply.Ok();
}

}  // namespace

void AddHyperLogLogCommands(CommandTable& table) {
  using namespace flag;
  using acl::kHyperLogLog;
  constexpr KeyFlags kCached = key::kReadWrite | key::kAccess;
  constexpr KeySpecs kMerged =
      Keys({key::kExtended | key::kAccess, 1}, KeysFrom(2, key::kReturned));
  table.Add({
      {"pfadd", Observe, -2, kGrows | kFast, kHyperLogLog, OneKey(key::kExtended),
       "key [element [element ...]]", "Shows elements to a HyperLogLog."},
      {"pfcount", Count, -2, kReadOnly | kMayWrite, kHyperLogLog, AllKeys(kCached), "key [key ...]",
       "Estimates how many different elements the keys have seen."},
      {"pfmerge", Merge, -2, kGrows, kHyperLogLog, kMerged, "destination [source [source ...]]",
       "Adds to a HyperLogLog what others have seen."},
      {"pfdebug", Debug, 3, kGrows | kAdmin, kHyperLogLog, OneKey(kCached, 2),
       "<GETREG | DECODE | ENCODING | TODENSE> key", "Shows the inside of a HyperLogLog."},
      {"pfselftest", TestSelf, 1, kAdmin, kHyperLogLog, kNoKeys, "",
       "Checks the estimator on a million elements."},
  });
}

}  // namespace shoal
