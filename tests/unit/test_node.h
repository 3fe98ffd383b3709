// A node's engine in process, with a clock that only the test moves.
#pragma once

#include <gtest/gtest.h>

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "common/config/settings.h"
#include "node/engine/engine.h"

namespace shoal::test {

class ManualClock final : public Clock {
 public:
  static constexpr int64_t kStartSecond = 1'700'000'000;

  PreciseWallTime Wall() const override { return PreciseWallTime(Seconds(kStartSecond) + passed_); }
  SteadyTime Steady() const override { return SteadyTime(passed_); }
  void Advance(Microseconds span) { passed_ += span; }

 private:
  Microseconds passed_{};
};

class TestClient final : public ClientLink {
 public:
  explicit TestClient(Engine& engine);
  ~TestClient() override { engine_.clients().Remove(client); }

  // Returns the bytes of the replies. What cannot run yet is kept for the next call.
  std::string Send(std::string_view bytes);

  // Runs an inline command, and returns its replies in short: OK, 1, "text", nil, [a, b], {k: v},
  // >[push], or an error with its leading '-'.
  std::string operator()(std::string_view line);

  void Wake() override { ++wakes; }
  Buffered buffered_input() const override { return {pending_.size(), pending_.size()}; }
  bool HasHungUp() const override { return has_hung_up; }

  Client client{.link = *this};
  resp::RequestParser parser;
  int wakes = 0;
  bool has_hung_up = false;

 private:
  Engine& engine_;
  std::string pending_;
};

// The effects are kept as lines of "DATABASE: WORD WORD".
class TestNode final : public EffectSink {
 public:
  explicit TestNode(bool cluster_mode = false);

  void OnEffect(DatabaseIndex database, resp::Arguments command) override;
  bool IsAmong(Audience /*audience*/) const override { return true; }
  std::vector<std::string> TakeEffects() { return std::exchange(effects_, {}); }

  struct AllSettings {
    AllSettings();

    config::Settings all;
    KeyspaceSettings keyspace;
    EngineSettings engine;
  };

  AllSettings settings;
  ManualClock clock;
  Keyspace keyspace;
  Engine engine;
  TestClient run;

 private:
  std::vector<std::string> effects_;
};

class CommandTest : public testing::Test {
 protected:
  // Each step is a command and its reply, in short.
  void Expect(std::initializer_list<std::pair<std::string_view, std::string_view>> steps);

  TestNode node;
  TestClient& run = node.run;
};

using Lines = std::vector<std::string>;

}  // namespace shoal::test
