// Sequences of commands, one a line, from two clients of a new node. Every reply is well-formed,
// the effects rebuild the data, and the data can be copied. Two words are not commands: "other"
// turns to the other client, and "later N" lets N milliseconds pass.

#include "common/base/numbers.h"
#include "common/base/text.h"
#include "common/base/words.h"
#include "node/persistence/aof_format.h"
#include "node/scripting/scripting.h"
#include "tests/fuzz/command_generator.h"
#include "tests/fuzz/copies.h"

namespace shoal::fuzz {
namespace {

std::vector<Texts> FromLines(std::string_view lines) {
  std::vector<Texts> commands;
  for (const std::string_view line : Split(lines, '\n')) {
    auto words = SplitWords(line);
    if (words && !words->empty()) commands.push_back(std::move(*words));
  }
  return commands;
}

std::string ToLines(const std::vector<Texts>& commands) {
  std::string lines;
  for (Texts command : commands) {
    for (std::string& word : command) {
      if (!IsOneVisibleWord(word) || word.find_first_of("\"'") != std::string::npos)
        word = QuoteWord(word);
    }
    lines += Join(command, " ") + '\n';
  }
  return lines;
}

// A node whose limits keep what a command may rightly ask for within the fuzzer's time and memory.
class Session final : private EffectSink {
 public:
  explicit Session(bool has_scripts) {
    const auto pin = [this] {
      node_.settings.engine.longest_string = kLongestString;
      node_.settings.keyspace.limits.sparse_hll_bytes = Copies::kSparseHllBytes;
      return Status();
    };
    SHOAL_CHECK(pin());
    for (const std::string_view name : {"proto-max-bulk-len", "hll-sparse-max-bytes"})
      node_.settings.all.OnChange(name, pin);
    node_.keyspace.effects().Subscribe(*this);
    if (has_scripts)
      scripting_.emplace(
          scripting::Surroundings{node_.engine, node_.keyspace, script_settings_, node_.clock});
  }

  Status Take(const Texts& command) {
    if (command.front() == "other") {
      std::swap(clients_[0], clients_[1]);
    } else if (command.front() == "later") {
      node_.clock.Advance(Milliseconds(ParseDigits<uint32_t>(command.back()).value_or(1)));
      node_.engine.ExpireKeys();
      node_.engine.EndTimeouts();
    } else if (!EqualsIgnoringCase(command.front(), "pfselftest")) {
      if (!clients_[0] || IsGone(*clients_[0])) Connect();
      if (const Status whole = CheckOutput(*clients_[0], Run(*clients_[0], command)); !whole)
        return whole;
    }
    for (const auto& client : clients_) {
      if (!client || IsGone(*client)) continue;
      if (const Status whole = CheckOutput(*client, client->Send("")); !whole) return whole;
    }
    return {};
  }

  Status CheckData(Copies& copies) {
    if (effects_.empty() && node_.keyspace.is_empty()) return {};
    const Status rebuilt = copies.CheckCommands(node_.keyspace, std::string(effects_.view()));
    return rebuilt ? copies.CheckImages(node_.keyspace) : rebuilt;
  }

 private:
  static constexpr size_t kLongestString = size_t{16} << 10;
  static constexpr size_t kLongestOutput = size_t{32} << 10;

  static bool IsGone(const test::TestClient& peer) {
    return peer.client.is_closing() || peer.client.output.overflowed();
  }
  static Status CheckOutput(const test::TestClient& peer, std::string_view output) {
    return output.empty() || peer.client.output.overflowed() ? Status() : CheckReplies(output);
  }

  void Connect() {
    clients_[0] = std::make_unique<test::TestClient>(node_.engine);
    clients_[0]->client.output.set_limit(kLongestOutput);
  }

  void OnEffect(DatabaseIndex database, resp::Arguments command) override {
    if (std::exchange(selected_, database) != database) aof::WriteSelect(effects_, database);
    aof::WriteCommand(effects_, command);
  }
  bool IsAmong(Audience /*audience*/) const override { return true; }

  ByteBuffer effects_;
  DatabaseIndex selected_ = 0;
  test::TestNode node_;
  scripting::Settings script_settings_{.memory_limit = 4 << 20};
  std::optional<scripting::Scripting> scripting_;
  std::array<std::unique_ptr<test::TestClient>, 2> clients_;
};

class CommandsTarget final : public Target {
 public:
  Status Check(std::string_view input) override {
    const std::vector<Texts> commands = FromLines(input);
    // Starting Lua takes longer than most sequences do.
    Session session(std::ranges::any_of(commands, [this](const Texts& command) {
      const std::string name = LowerCase(command.front());
      const Command* known = model_.engine.commands().Find(name);
      return name == "script" || name == "function" ||
             (known != nullptr && known->flags.HasAny(flag::kRunsScript));
    }));
    for (const Texts& command : commands) {
      if (const Status taken = session.Take(command); !taken) return taken;
    }
    return session.CheckData(copies_);
  }

  Texts Examples() override {
    Texts examples{"BLMOVE list0 list1 LEFT LEFT 1\nother\nRPUSH list0 a\nlater 2000\n",
                   "MONITOR\nother\nCONFIG SET maxmemory-policy allkeys-lfu\nSET string0 a\n"};
    for (const std::vector<Texts>& commands : CommandGenerator::Beginnings()) {
      examples.push_back(ToLines(commands));
      examples.push_back(fmt::format("{}\n{}", kUseSmallEncodings, ToLines(commands)));
    }
    return examples;
  }

  Texts Dictionary() override { return generator_.Words(); }

  std::optional<std::string> Mutate(std::string_view input, Random& random) override {
    if (random.OneIn(8)) return std::nullopt;
    std::vector<Texts> commands = FromLines(input);
    if (random.OneIn(10)) {
      const Texts step = random.OneIn(2) ? Texts{"other"} : Texts{"later", "101"};
      commands.insert(commands.begin() + static_cast<ptrdiff_t>(random.Below(commands.size() + 1)),
                      step);
    }
    for (uint64_t left = 1 + random.Below(4); left > 0; --left) generator_.Mutate(commands, random);
    return ToLines(commands);
  }

 private:
  // Only for its table of commands.
  test::TestNode model_;
  scripting::Settings script_settings_{.memory_limit = 4 << 20};
  scripting::Scripting scripting_{{model_.engine, model_.keyspace, script_settings_, model_.clock}};
  CommandGenerator generator_{model_.engine.commands()};
  Copies copies_;
};

}  // namespace

std::unique_ptr<Target> MakeCommandsTarget() { return std::make_unique<CommandsTarget>(); }

}  // namespace shoal::fuzz
