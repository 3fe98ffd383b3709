#include "node/scripting/lua/interpreter.h"

#include <cstdlib>

#include "common/base/memory.h"
#include "common/base/numbers.h"
#include "node/scripting/lua/api.h"

namespace shoal::scripting {
namespace {

// What the main thread's stack holds between runs.
constexpr int kNotePlaceSlot = 1;
constexpr int kEnterSlot = 2;

// Of the 8 MB that a main thread usually has. Lua can go some way past either between two checks.
constexpr size_t kDeepestCall = size_t{1} << 20;
constexpr size_t kDeepestStack = size_t{2} << 20;

constexpr Milliseconds kAlarmPeriod{10};

constexpr size_t kLargeBlock = size_t{1} << 20;
constexpr size_t kGarbageKept = size_t{4} << 20;

}  // namespace

Reference::Reference(lua_State* lua)
    : main_thread_(Interpreter::Of(lua).lua_), slot_(luaL_ref(lua, LUA_REGISTRYINDEX)) {}

Reference::~Reference() {
  if (main_thread_ != nullptr) luaL_unref(main_thread_, LUA_REGISTRYINDEX, slot_);
}

void Reference::Push(lua_State* lua) const { lua_rawgeti(lua, LUA_REGISTRYINDEX, slot_); }

Interpreter::Interpreter(const uint64_t& memory_limit)
    : memory_limit_(memory_limit), lua_(lua_newstate(Allocate, this)) {
  if (lua_ == nullptr) Panic("LuaJIT cannot start; it has to be built with 64-bit references");
  // Compiled code calls no hook, and so could not be stopped.
  luaJIT_setmode(lua_, 0, LUAJIT_MODE_ENGINE | LUAJIT_MODE_OFF);
  Calm();
  lua_pushcfunction(lua_, NotePlace);
  lua_pushcfunction(lua_, Enter);
  alarm_.emplace(kAlarmPeriod, [](void* self) { static_cast<Interpreter*>(self)->Hurry(); }, this);
}

Interpreter::~Interpreter() {
  alarm_.reset();
  lua_close(lua_);
}

Interpreter& Interpreter::Of(lua_State* lua) {
  void* interpreter = nullptr;
  lua_getallocf(lua, &interpreter);
  return *static_cast<Interpreter*>(interpreter);
}

Result<void, Failure> Interpreter::Run(FunctionRef<void(lua_State*)> body, Supervisor supervisor) {
  SHOAL_CHECK(body_ == nullptr);
  ++run_number_;
  body_ = &body;
  supervisor_ = &supervisor;
  stack_base_ = static_cast<const char*>(__builtin_frame_address(0));
  lua_pushvalue(lua_, kEnterSlot);
  const int status = lua_pcall(lua_, 0, 0, kNotePlaceSlot);
  body_ = nullptr;
  supervisor_ = nullptr;
  stack_base_ = nullptr;

  Result<void, Failure> outcome;
  if (status != 0) outcome = Failure{DescribeError(status), std::exchange(place_, {})};
  Tidy();
  return outcome;
}

void Interpreter::Supervise(lua_State* lua) {
  if (is_stopping()) Stop(lua, "");
  if (is_over_limit_) {
    lua_gc(lua, LUA_GCCOLLECT, 0);
    if (used_ > memory_limit_) StopForMemory(lua);
    is_over_limit_ = false;
  }
  if (is_hurried_) Calm();
  if (const Status allowed = (*supervisor_)(); !allowed) Stop(lua, allowed.error().message);
}

// Wherever the error is caught, the next instruction raises it again.
void Interpreter::Stop(lua_State* lua, std::string reply) {
  if (!stop_) stop_ = std::move(reply);
  Hurry();
  lua_pushnil(lua);
  RaiseTop(lua);
}

void Interpreter::CheckDepth(lua_State* lua) const {
  if (StackDepth() > kDeepestCall) Raise(lua, "C stack overflow");
}

// Each pass halves the buffer in which LuaJIT puts strings together.
void Interpreter::CollectGarbage() {
  size_t before = 0;
  do {
    before = used_;
    lua_gc(lua_, LUA_GCCOLLECT, 0);
  } while (used_ + kLargeBlock < before);
  used_when_collected_ = used_;
}

void* Interpreter::Allocate(void* interpreter, void* block, size_t old_size, size_t size) {
  Interpreter& self = *static_cast<Interpreter*>(interpreter);
  if (size > old_size && !self.Admits(size - old_size)) return nullptr;
  self.used_ += size - old_size;
  if (size > 0) return block == nullptr ? shoal::Allocate(size) : Reallocate(block, size);
  Free(block);
  return nullptr;
}

void Interpreter::OnSteps(lua_State* lua, lua_Debug* /*event*/) {
  Interpreter& self = Of(lua);
  if (self.StackDepth() > kDeepestStack) self.Stop(lua, "ERR C stack overflow");
  self.Supervise(lua);
}

int Interpreter::Enter(lua_State* lua) {
  (*Of(lua).body_)(lua);
  return 0;
}

// It runs where an error has been raised, before the stack unwinds.
int Interpreter::NotePlace(lua_State* lua) {
  constexpr size_t kLongestSource = 256;
  lua_Debug frame{};
  for (int level = 1; lua_getstack(lua, level, &frame) != 0; ++level) {
    if (lua_getinfo(lua, "Sl", &frame) == 0 || frame.currentline <= 0) continue;
    Of(lua).place_ = fmt::format("{:.{}}:{}", frame.source, kLongestSource, frame.currentline);
    break;
  }
  return 1;
}

void Interpreter::Hurry() {
  lua_sethook(lua_, OnSteps, LUA_MASKCOUNT, 1);
  is_hurried_ = true;
}

void Interpreter::Calm() {
  is_hurried_ = false;
  lua_sethook(lua_, OnSteps, LUA_MASKCOUNT, kStepsBetweenChecks);
}

// LuaJIT cannot collect garbage when an allocation fails, nor survive that everywhere. So memory is
// given beyond the limit, and the next instruction finds out how much of it is in use. Only a large
// block that is far beyond is refused.
bool Interpreter::Admits(size_t growth) {
  if (used_ + growth <= memory_limit_ + (memory_limit_ / 8) || body_ == nullptr) return true;
  if (!std::exchange(is_over_limit_, true)) Hurry();
  return growth < kLargeBlock || (used_ + growth) / 2 <= memory_limit_;
}

size_t Interpreter::StackDepth() const {
  return stack_base_ - static_cast<const char*>(__builtin_frame_address(0));
}

std::string Interpreter::MemoryError() const {
  return fmt::format("ERR Scripts need more memory than the {} of script-memory-limit",
                     FormatByteCount(memory_limit_));
}

std::string Interpreter::DescribeError(int status) const {
  if (stop_) return *stop_;
  if (status == LUA_ERRMEM) return MemoryError();
  const int error = lua_gettop(lua_);
  if (lua_isstring(lua_, error) != 0) return fmt::format("ERR {}", lua_tostring(lua_, error));
  if (lua_isboolean(lua_, error)) return lua_toboolean(lua_, error) != 0 ? "ERR true" : "ERR false";
  if (!lua_istable(lua_, error)) return fmt::format("ERR {}", luaL_typename(lua_, error));
  return PushField(lua_, error, "err") == LUA_TSTRING ? lua_tostring(lua_, -1)
                                                      : "ERR unknown error";
}

void Interpreter::Tidy() {
  lua_settop(lua_, kEnterSlot);
  if (std::exchange(is_tuned_, false)) {
    lua_gc(lua_, LUA_GCSETPAUSE, LUAI_GCPAUSE);
    lua_gc(lua_, LUA_GCSETSTEPMUL, LUAI_GCMUL);
    lua_gc(lua_, LUA_GCRESTART, 0);
  }
  stop_.reset();
  // The collector works only while scripts run, and there may be no other for long.
  if (std::exchange(is_over_limit_, false) || used_ > (3 * used_when_collected_) + kGarbageKept)
    CollectGarbage();
}

}  // namespace shoal::scripting
