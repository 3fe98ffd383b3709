// A Lua state that cannot take the process with it. Whatever runs in it is held to a limit on
// memory and on the depth of the C++ stack, and can be stopped, whether or not it catches errors.
#pragma once

#include <atomic>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "common/base/function_ref.h"
#include "common/base/pinned.h"
#include "common/base/result.h"
#include "node/scripting/lua/processor_alarm.h"

struct lua_Debug;  // NOLINT(readability-identifier-naming)
struct lua_State;  // NOLINT(readability-identifier-naming)

namespace shoal::scripting {

// Keeps a value alive. It must not outlive its interpreter.
class Reference {
 public:
  Reference() = default;
  // Pops the value.
  explicit Reference(lua_State* lua);
  Reference(Reference&& other) noexcept { *this = std::move(other); }
  Reference& operator=(Reference&& other) noexcept {
    std::swap(main_thread_, other.main_thread_);
    std::swap(slot_, other.slot_);
    return *this;
  }
  Reference(const Reference&) = delete;
  Reference& operator=(const Reference&) = delete;
  ~Reference();

  void Push(lua_State* lua) const;

 private:
  lua_State* main_thread_ = nullptr;
  int slot_ = 0;
};

struct Failure {
  std::string reply;  // It starts with an error's code.
  std::string place;  // As "@user_script:3"; empty if that is not known.
};

class Interpreter : Pinned {
 public:
  // Is asked every thousand instructions, and after any that has taken long. Its error stops the
  // run.
  using Supervisor = FunctionRef<Status()>;

  // Reads the limit each time, so that it can be changed.
  explicit Interpreter(const uint64_t& memory_limit);
  ~Interpreter();

  // Of any of its coroutines.
  static Interpreter& Of(lua_State* lua);

  // The body gets an empty stack. It must not start another run.
  Result<void, Failure> Run(FunctionRef<void(lua_State*)> body, Supervisor supervisor);
  // Tells one run from the next, for state that is to last only for one.
  uint64_t run_number() const { return run_number_; }

  // These raise an error if the run has to stop. The first is for after something slow, the second
  // for each round of a loop, with the bytes that the loop holds outside Lua.
  void Supervise(lua_State* lua);
  void Tick(lua_State* lua, size_t held_bytes = 0) {
    if (held_bytes > memory_limit_) StopForMemory(lua);
    if (++ticks_ % kStepsBetweenChecks == 0 || is_hurried_) Supervise(lua);
  }
  [[noreturn]] void Stop(lua_State* lua, std::string reply);
  [[noreturn]] void StopForMemory(lua_State* lua) { Stop(lua, MemoryError()); }
  // If so, an error must not be caught.
  bool is_stopping() const { return stop_.has_value(); }
  // For a function through which Lua can recurse without running an instruction.
  void CheckDepth(lua_State* lua) const;
  // A script has changed how garbage is collected. That ends with its run.
  void NoteTuning() { is_tuned_ = true; }

  // Garbage counts, until it is collected.
  size_t used_bytes() const { return used_; }
  // As of the last time that all of it was.
  size_t kept_bytes() const { return used_when_collected_; }
  uint64_t memory_limit() const { return memory_limit_; }
  void CollectGarbage();

 private:
  friend class Reference;

  // Instructions of Lua, or rounds of a loop.
  static constexpr int kStepsBetweenChecks = 1000;

  static void* Allocate(void* interpreter, void* block, size_t old_size, size_t size);
  static void OnSteps(lua_State* lua, lua_Debug* /*event*/);
  static int Enter(lua_State* lua);
  static int NotePlace(lua_State* lua);

  // The next instruction is to be supervised. A signal's handler may say so.
  void Hurry();
  void Calm();
  bool Admits(size_t growth);
  size_t StackDepth() const;
  std::string MemoryError() const;
  std::string DescribeError(int status) const;
  void Tidy();

  const uint64_t& memory_limit_;
  size_t used_ = 0;
  size_t used_when_collected_ = 0;
  bool is_over_limit_ = false;
  std::atomic<bool> is_hurried_ = false;
  bool is_tuned_ = false;
  uint64_t run_number_ = 0;
  unsigned ticks_ = 0;

  // Of the present run.
  const FunctionRef<void(lua_State*)>* body_ = nullptr;
  const Supervisor* supervisor_ = nullptr;
  const char* stack_base_ = nullptr;
  std::optional<std::string> stop_;
  std::string place_;

  lua_State* const lua_;
  // For when a thousand instructions are slow, since they call the library on long strings.
  std::optional<ProcessorAlarm> alarm_;
};

}  // namespace shoal::scripting
