// An AOF's manifest, and its files: read, and replayed. A manifest can be written and read again,
// and a file that is cut where the reader says has the same commands and nothing else wrong.

#include "common/base/numbers.h"
#include "node/persistence/aof_format.h"
#include "node/persistence/aof_manifest.h"
#include "tests/fuzz/command_generator.h"
#include "tests/fuzz/copies.h"
#include "tests/fuzz/scratch_folder.h"
#include "tests/unit/rdb/samples.h"

namespace shoal::fuzz {
namespace {

Status CheckManifest(std::string_view text) {
  const Result<AofManifest> manifest = AofManifest::Parse(text);
  if (!manifest) return {};
  const Result<AofManifest> again = AofManifest::Parse(manifest->ToText());
  if (!again || again->LiveParts() != manifest->LiveParts() || again->history != manifest->history)
    return Error("a manifest changes when it is written");
  for (const AofManifest::Part& part : manifest->LiveParts()) {
    if (part.name.find_first_of(std::string_view("/\0", 2)) != std::string::npos ||
        part.name == "..")
      return Fail("a manifest names {}, outside its folder", Quoted(part.name));
  }
  return {};
}

std::string ToAof(const std::vector<Texts>& commands) {
  ByteBuffer bytes;
  for (const Texts& command : commands)
    aof::WriteCommand(bytes, std::vector<std::string_view>(command.begin(), command.end()));
  return std::string(bytes.view());
}

// An AOF may rightly build a string of 4 GB, which is more than the fuzzer has.
bool IsCostly(resp::Arguments command) {
  constexpr int64_t kFarOffset = 100'000;
  const std::string name = LowerCase(command.front());
  if (name == "pfselftest") return true;
  if (name != "setrange" && name != "setbit" && name != "bitfield") return false;
  return std::ranges::any_of(command, [](std::string_view word) {
    const int64_t number = ParseInteger(word.substr(word.starts_with('#') ? 1 : 0)).value_or(0);
    return number > kFarOffset && number < (int64_t{1} << 36);
  });
}

class Replay final : public DataReceiver {
 public:
  // Without a node, it only counts.
  explicit Replay(test::TestNode* node) : node_(node) {
    if (node != nullptr) replayer_.emplace(node->engine, true);
  }

  void OnImage(LoadedRdb image) override {
    if (node_ != nullptr) node_->keyspace.Adopt(std::move(image.databases), {});
  }
  void OnCommands(std::shared_ptr<const CommandBatch> batch) override {
    count += batch->commands.size();
    const auto is_costly = [&](const auto& place) { return IsCostly(batch->ArgumentsOf(place)); };
    if (replayer_ && (std::ranges::any_of(batch->commands, is_costly) || !replayer_->Run(*batch)))
      replayer_.reset();
  }
  bool OnProgress(uint64_t /*bytes*/) override { return true; }

  size_t count = 0;

 private:
  test::TestNode* node_;
  std::optional<Replayer> replayer_;
};

class AofTarget final : public Target {
 public:
  AofTarget() {
    SHOAL_CHECK(node_.run(kUseSmallEncodings) == "OK");
    node_.keyspace.set_loading(true);
  }

  Status Check(std::string_view input) override {
    Status status = CheckManifest(input);
    if (status) status = CheckFile(input);
    if (status) status = copies_.CheckImages(node_.keyspace);
    Empty(node_);
    return status;
  }

  Texts Examples() override {
    const std::string commands = ToAof({{"SELECT", "1"}, {"MULTI"}, {"INCR", "a"}, {"EXEC"}});
    Texts examples{
        "file a.1.base.rdb seq 1 type b\n#\nfile \"a b\" seq 2 type i\nfile c seq 1 type h\n",
        "#TS:1700000000\r\n" + commands + "#TS:1900000000\r\n" + commands,
        commands + "*2\r\n$3\r\nDEL\r\n$9" + std::string(4, '\0'),
        test::Hex("'REDIS0010' 00 <'k'> <'v'> ff 0000000000000000") + commands};
    for (const std::vector<Texts>& beginning : CommandGenerator::Beginnings())
      examples.push_back(ToAof(beginning));
    return examples;
  }

  Texts Dictionary() override {
    return {"\r\n",           "#TS:", "file ", " seq ", " type ", "..", ToAof({{"MULTI"}}),
            ToAof({{"EXEC"}})};
  }

  // Of the commands at its start.
  std::optional<std::string> Mutate(std::string_view input, Random& random) override {
    if (!input.starts_with('*') || random.OneIn(2)) return std::nullopt;
    std::vector<Texts> commands;
    for (resp::ArgumentStore words; input.starts_with('*'); words.Clear()) {
      const size_t size = resp::RequestParser().Parse(input, {INT64_MAX}, words).size;
      if (size == 0) break;
      commands.emplace_back(words.views.begin(), words.views.end());
      input.remove_prefix(size);
    }
    generator_.Mutate(commands, random);
    return ToAof(commands).append(input);
  }

 private:
  Status CheckFile(std::string_view bytes) {
    constexpr int64_t kLastSecond = 1'800'000'000;
    AofReadOptions options{node_.engine.commands(), test::OptionsOf(node_), kLastSecond};
    options.base.verifies_checksum = options.base.drops_expired = false;
    Replay whole(&node_);
    const auto outcome = ReadAof({folder_.Write("increment", bytes)}, options, whole);
    const std::optional<AofCut> cut = outcome ? *outcome : std::nullopt;
    if (!cut) return {};
    if (cut->offset >= bytes.size()) return Error("a cut takes nothing away");

    Replay rest(nullptr);
    const auto again =
        ReadAof({folder_.Write("increment", bytes.substr(0, cut->offset))}, options, rest);
    if (again && !*again && rest.count == whole.count) return {};
    return Fail("cutting does not mend the file: {}", cut->cause);
  }

  test::TestNode node_;
  CommandGenerator generator_{node_.engine.commands()};
  Copies copies_;
  ScratchFolder folder_;
};

}  // namespace

std::unique_ptr<Target> MakeAofTarget() { return std::make_unique<AofTarget>(); }

}  // namespace shoal::fuzz
