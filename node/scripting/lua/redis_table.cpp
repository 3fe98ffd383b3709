#include "node/scripting/lua/redis_table.h"

#include <array>
#include <cmath>

#include "common/base/log.h"
#include "common/base/numbers.h"
#include "common/base/secrets.h"
#include "common/base/text.h"
#include "common/base/version.h"
#include "node/scripting/lua/conversions.h"
#include "node/scripting/lua/read_only.h"

namespace shoal::scripting {
namespace {

constexpr int kToAof = 1;
constexpr int kToReplicas = 2;

void SetNumbers(lua_State* lua, std::initializer_list<std::pair<const char*, int>> numbers) {
  for (const auto& [name, number] : numbers) {
    lua_pushinteger(lua, number);
    lua_setfield(lua, -2, name);
  }
}

// A byte for each part.
int VersionNumber() {
  int number = 0;
  for (const std::string_view part : Split(kRedisVersion, '.'))
    number = (number << 8) | ParseDigits<int>(part).value_or(0);
  return number;
}

// A number keeps all its digits, of which Lua's own conversion gives 14.
void SpellNumber(lua_State* lua, int index) {
  constexpr double kLargestInteger = 0x1p62;
  const double number = lua_tonumber(lua, index);
  const int64_t integer = Truncate(number);
  if (static_cast<double>(integer) == number && std::abs(number) <= kLargestInteger) {
    PushText(lua, IntegerText(integer).view());
  } else {
    PushText(lua, FormatDouble(number));
  }
  lua_replace(lua, index);
}

// From the arguments, into the context. Returns the error reply if they are no command.
std::string_view TakeCommand(lua_State* lua, RedisContext& context) {
  const int count = lua_gettop(lua);
  if (count == 0) return "ERR Please specify at least one argument for this redis lib call";
  context.command.clear();
  for (int index = 1; index <= count; ++index) {
    const int type = lua_type(lua, index);
    if (type != LUA_TSTRING && type != LUA_TNUMBER)
      return "ERR Lua redis lib command arguments must be strings or integers";
    if (type == LUA_TNUMBER) SpellNumber(lua, index);
    context.command.push_back(TextAt(lua, index));
  }
  return {};
}

// Pushes the reply, and tells whether it is an error. Lua raises none while the command runs.
bool PushOutcome(lua_State* lua) {
  RedisContext& context = ContextOf(lua);
  Interpreter& interpreter = Interpreter::Of(lua);
  // Before each command, since the last may have been slow, and none may run once it is killed.
  interpreter.Supervise(lua);
  const std::string_view refusal = TakeCommand(lua, context);

  resp::OutputBuffer& output = *context.reply;
  output.Consume(output.size());
  output.set_limit(interpreter.memory_limit());
  resp::ReplyWriter reply(output, context.protocol);
  refusal.empty() ? context.host->Execute(context.command, reply) : reply.Error(refusal);
  if (output.overflowed()) {
    context.reply = std::make_unique<resp::OutputBuffer>();
    interpreter.StopForMemory(lua);
  }

  std::array<std::string_view, 1> first;
  output.Peek(first);
  first[0].size() == output.size() ? PushReply(lua, first[0]) : PushReply(lua, output.TakeAll());
  return !reply.error_code().empty();
}

int CallCommand(lua_State* lua) {
  PushOutcome(lua);
  return 1;
}

int CallOrRaise(lua_State* lua) {
  if (PushOutcome(lua)) RaiseTop(lua);
  return 1;
}

int CheckPermission(lua_State* lua) {
  RedisContext& context = ContextOf(lua);
  if (const std::string_view refusal = TakeCommand(lua, context); !refusal.empty())
    RaiseReply(lua, refusal);
  const Result<bool> permitted = context.host->Permits(context.command);
  if (!permitted) RaiseReply(lua, permitted.error().message);
  lua_pushboolean(lua, *permitted ? 1 : 0);
  return 1;
}

int SetProtocol(lua_State* lua) {
  if (lua_gettop(lua) != 1) RaiseReply(lua, "ERR redis.setresp() requires one argument.");
  const int64_t version = Truncate(lua_tonumber(lua, 1));
  if (version != 2 && version != 3) RaiseReply(lua, "ERR RESP version must be 2 or 3.");
  ContextOf(lua).protocol = static_cast<resp::Protocol>(version);
  return 0;
}

int SetAudience(lua_State* lua) {
  if (lua_gettop(lua) != 1) RaiseReply(lua, "ERR redis.set_repl() requires two arguments.");
  const int64_t bits = Truncate(lua_tonumber(lua, 1));
  if (bits < 0 || bits > (kToAof | kToReplicas))
    RaiseReply(lua,
               "ERR Invalid replication flags. Use REPL_AOF, REPL_REPLICA, REPL_ALL or REPL_NONE.");
  ContextOf(lua).host->SetAudience(
      {.aof = (bits & kToAof) != 0, .replicas = (bits & kToReplicas) != 0});
  return 0;
}

bool HasOneString(lua_State* lua) {
  return lua_gettop(lua) == 1 && lua_type(lua, 1) == LUA_TSTRING;
}

int ReturnReply(lua_State* lua, const char* kind, std::string_view text) {
  PushText(lua, text);
  WrapAs(lua, kind);
  return 1;
}

constexpr std::string_view kNotOneString = "ERR wrong number or type of arguments";

int MakeStatusReply(lua_State* lua) {
  return HasOneString(lua) ? ReturnReply(lua, "ok", TextAt(lua, 1))
                           : ReturnReply(lua, "err", kNotOneString);
}

// The first of several words is the code.
int MakeErrorReply(lua_State* lua) {
  std::string_view text = HasOneString(lua) ? lua_tostring(lua, 1) : kNotOneString;
  if (text.starts_with('-')) text.remove_prefix(1);
  text = text.substr(0, text.find_last_not_of("\r\n") + 1);
  return ReturnReply(
      lua, "err",
      fmt::format("{}{}", text.find(' ') == std::string_view::npos ? "ERR " : "", text));
}

int HexOfSha1(lua_State* lua) {
  if (lua_gettop(lua) != 1) RaiseReply(lua, "ERR wrong number of arguments");
  PushText(lua, ToHex(Sha1(TextAt(lua, 1))));
  return 1;
}

int WriteToLog(lua_State* lua) {
  constexpr size_t kLongestLine = 4096;
  if (lua_gettop(lua) < 2) RaiseReply(lua, "ERR redis.log() requires two arguments or more.");
  if (lua_isnumber(lua, 1) == 0)
    RaiseReply(lua, "ERR First argument must be a number (log level).");
  const int64_t level = Truncate(lua_tonumber(lua, 1));
  if (level < 0 || level > static_cast<int>(LogLevel::kWarning))
    RaiseReply(lua, "ERR Invalid debug level.");

  std::string line = "A script says:";
  for (int index = 2; index <= lua_gettop(lua) && line.size() < kLongestLine; ++index) {
    if (lua_isstring(lua, index) != 0)
      line.append(" ").append(TextAt(lua, index).substr(0, kLongestLine));
  }
  Log(static_cast<LogLevel>(level), "{}", std::string_view(line).substr(0, kLongestLine));
  return 0;
}

template <bool Value>
int Answer(lua_State* lua) {
  lua_pushboolean(lua, Value ? 1 : 0);
  return 1;
}

}  // namespace

void PushRedisTable(lua_State* lua, Scope scope, RedisContext& context) {
  lua_pushlightuserdata(lua, &context);
  const int upvalue = lua_gettop(lua);
  lua_newtable(lua);
  SetFunctions(lua, {{"log", WriteToLog}});
  SetNumbers(lua, {{"LOG_DEBUG", 0},
                   {"LOG_VERBOSE", 1},
                   {"LOG_NOTICE", 2},
                   {"LOG_WARNING", 3},
                   {"REDIS_VERSION_NUM", VersionNumber()}});
  PushText(lua, kRedisVersion);
  lua_setfield(lua, -2, "REDIS_VERSION");

  if (scope == Scope::kLibrary) {
    SetFunctions(lua, {{"register_function", RegisterFunction}}, upvalue);
    ForbidMissingFields(lua);
  } else {
    SetFunctions(lua,
                 {{"call", CallOrRaise},
                  {"pcall", CallCommand},
                  {"setresp", SetProtocol},
                  {"set_repl", SetAudience},
                  {"acl_check_cmd", CheckPermission},
                  {"error_reply", MakeErrorReply},
                  {"status_reply", MakeStatusReply},
                  {"sha1hex", HexOfSha1}},
                 upvalue);
    SetNumbers(lua, {{"REPL_NONE", 0},
                     {"REPL_AOF", kToAof},
                     {"REPL_REPLICA", kToReplicas},
                     {"REPL_SLAVE", kToReplicas},
                     {"REPL_ALL", kToAof | kToReplicas}});
  }
  // Effects are all that is ever replicated, and there is no debugger.
  if (scope == Scope::kScript)
    SetFunctions(lua, {{"replicate_commands", Answer<true>},
                       {"breakpoint", Answer<false>},
                       {"debug", [](lua_State* /*lua*/) { return 0; }}});
  lua_remove(lua, upvalue);
  MakeReadOnly(lua);
}

}  // namespace shoal::scripting
