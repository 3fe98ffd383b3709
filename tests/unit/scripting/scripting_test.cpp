// What the comparison with Redis cannot show: effects, limits, and what differs from 7.0.

#include "node/scripting/scripting.h"

#include <gmock/gmock.h>

#include "common/base/words.h"
#include "tests/unit/test_node.h"

namespace shoal::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;
using testing::StartsWith;

class Scripts : public CommandTest {
 protected:
  std::string Eval(std::string_view script) { return run("EVAL " + QuoteWord(script) + " 0"); }

  scripting::Settings settings{.memory_limit = 4 << 20};
  scripting::Scripting scripting{{node.engine, node.keyspace, settings, node.clock}};
};

TEST_F(Scripts, HaveTheirEffectsAsOneGroupAlsoIfTheyFail) {
  Eval(
      "redis.call('set', 'a', 1, 'px', 5) redis.call('select', 2) redis.call('incr', 'b') error()");
  EXPECT_THAT(node.TakeEffects(),
              ElementsAre("0: MULTI", "0: SET a 1 PXAT 1700000000005", "2: incr b", "2: EXEC"));
  Eval("redis.call('get', 'a')");
  EXPECT_THAT(node.TakeEffects(), ElementsAre());
}

TEST_F(Scripts, WakeBlockedClientsOnlyAtTheirEnd) {
  TestClient waiter(node.engine);
  waiter("BLPOP list 0");
  EXPECT_EQ(Eval("redis.call('rpush', 'list', 1, 2) return redis.call('lpop', 'list')"), "\"1\"");
  EXPECT_EQ(waiter(""), R"(["list", "2"])");
}

TEST_F(Scripts, AreWatchedTrackedAndMonitoredByTheirCommands) {
  TestClient watcher(node.engine);
  TestClient monitor(node.engine);
  watcher("HELLO 3");
  watcher("CLIENT TRACKING ON");
  watcher("WATCH read");
  monitor("MONITOR");
  watcher(R"(EVAL_RO "redis.call('get', 'read') " 1 unread)");
  EXPECT_THAT(monitor(""), testing::ContainsRegex(R"("EVAL_RO".*\[0 lua\] "get" "read"$)"));

  Eval("redis.call('mset', 'read', 1, 'unread', 1)");
  EXPECT_EQ(watcher("MULTI\r\nEXEC"), R"(>["invalidate", ["read"]] OK nil)");
}

TEST_F(Scripts, WaitForAPauseUnlessTheyOnlyRead) {
  TestClient other(node.engine);
  run("CLIENT PAUSE 1000 WRITE");
  EXPECT_EQ(other(R"(EVAL_RO "return 1" 0)"), "1");
  EXPECT_EQ(other(R"(EVAL "#!lua flags=no-writes\nreturn 2" 0)"), "2");
  EXPECT_EQ(other(R"(EVAL "return 3" 0)"), "");
  run("CLIENT UNPAUSE");
  EXPECT_EQ(other(""), "3");
}

TEST_F(Scripts, CannotWriteToASlotThatIsChangingHands) {
  TestNode member(true);
  const scripting::Scripting its_scripting(
      {member.engine, member.keyspace, settings, member.clock});
  Availability::Hold hold;
  hold.writes.Add(Slot::OfKey("held"));
  member.engine.availability().HoldSlots(Availability::Holder::kHandover, hold);

  EXPECT_THAT(member.run(R"(EVAL "redis.call('incr', 'held') " 1 free)"),
              HasSubstr("undeclared key"));
  TestClient keyless(member.engine);
  EXPECT_EQ(keyless(R"(EVAL "return 1" 0)"), "");
  EXPECT_EQ(member.run(R"(EVAL "return 1" 1 held)"), "");
}

TEST_F(Scripts, RunOnStaleDataOnlyIfTheySaySo) {
  node.engine.availability().WithholdData(Availability::Party::kLink, "MASTERDOWN no",
                                          flag::kStale);
  EXPECT_EQ(Eval("return 1"), "-MASTERDOWN no");
  EXPECT_EQ(Eval("#!lua flags=allow-stale,no-writes\nreturn redis.call('echo', 1)"), "\"1\"");
  EXPECT_THAT(Eval("#!lua flags=allow-stale,no-writes\nreturn redis.call('get', 1)"),
              HasSubstr("on a stale replica"));
}

TEST_F(Scripts, HaveWhatCameAfterRedis70) {
  EXPECT_EQ(Eval("return {server == redis, server.REDIS_VERSION, server.REDIS_VERSION_NUM}"),
            R"([1, "7.4.0", 459776])");
  EXPECT_EQ(Eval("return os.clock() >= 0"), "1");
  EXPECT_EQ(Eval("return redis.call('echo', 0.1)"), "\"0.1\"");
  EXPECT_EQ(Eval("return {type(redis.call('blpop', 'no', 0)), redis.call('xread', 'block', 0, "
                 "'streams', 's', '$')}"),
            R"(["boolean", nil])");
  EXPECT_THAT(Eval("error({})"), StartsWith("-ERR unknown error"));
}

TEST_F(Scripts, RoundATieUpWhereANumberBecomesTextByItself) {
  EXPECT_EQ(Eval("return 123456789012345 .. ''"), "\"1.2345678901235e+14\"");
}

TEST_F(Scripts, EncodeEqualTablesAlike) {
  EXPECT_EQ(Eval("return cjson.encode({z = 1, [2] = 2, a = 3, [-1] = 4})"),
            R"("{"-1":4,"2":2,"a":3,"z":1}")");
  EXPECT_EQ(Eval("return cmsgpack.pack({z = 1, a = 2})"), R"("\x82\xa1a\x02\xa1z\x01")");
}

TEST_F(Scripts, EncodeAWeakTableThatIsBeingCollected) {
  const std::string weak =
      "collectgarbage('setpause', 0) collectgarbage('setstepmul', 1e6) "
      "local kept, weak = {}, setmetatable({}, {__mode = 'v'}) "
      "for i = 1, 50 do kept[i] = {i} weak['k' .. i] = kept[i] end collectgarbage() kept = nil ";
  EXPECT_EQ(Eval(weak + "return type(cjson.decode(cjson.encode(weak)))"), "\"table\"");
  EXPECT_EQ(Eval(weak + "return type(cmsgpack.unpack(cmsgpack.pack(weak)))"), "\"table\"");
  EXPECT_THAT(Eval(weak + "return {map = weak}"), StartsWith("["));
}

TEST_F(Scripts, AreNotCrowdedOutByLibraries) {
  const auto load = [&](std::string_view code) { return run("FUNCTION LOAD " + QuoteWord(code)); };
  EXPECT_THAT(load("#!lua name=wordy\nlocal text = 'x' for _ = 1, 13 do text = text .. text end "
                   "for i = 1, 500 do "
                   "redis.register_function{function_name = 'f' .. i, description = text, callback "
                   "= function() end} end"),
              HasSubstr("half of script-memory-limit"));

  load(
      "#!lua name=hoard\nlocal all redis.register_function('keep', function() for _ = 1, 1000 do "
      "all = {all} end end)");
  for (int call = 0; call < 200; ++call) {
    run("FCALL keep 0");
    ASSERT_EQ(Eval("return redis.call('ping')"), "PONG") << call;
  }
}

TEST_F(Scripts, LeaveNothingForTheNext) {
  Eval(
      "cjson.encode_number_precision(2) math.randomseed(1) redis.setresp(3) "
      "collectgarbage('setpause', 999) redis.call('select', 1)");
  EXPECT_EQ(Eval("return {cjson.encode(1.25), redis.call('get', 'no') == false, "
                 "collectgarbage('setpause', 200)}"),
            R"(["1.25", 1, 200])");
  const auto after_seeding = [&] {
    Eval("math.randomseed(1)");
    return Eval("return {math.random(1e9), math.random(1e9)}");
  };
  EXPECT_NE(after_seeding(), after_seeding());
  EXPECT_EQ(run.client.session.database, 0);
}

TEST_F(Scripts, HaveNoOtherGlobalsAndNoBytecode) {
  EXPECT_EQ(
      Eval("local names = {} for name in pairs(_G) do names[#names + 1] = name end "
           "table.sort(names) return table.concat(names, ' ')"),
      "\"ARGV KEYS _G _VERSION assert bit cjson cmsgpack collectgarbage coroutine error gcinfo "
      "getmetatable ipairs load loadstring math next os pairs pcall rawequal rawget rawset redis "
      "select server setmetatable string struct table tonumber tostring type unpack xpcall\"");
  EXPECT_EQ(Eval("return {next(os), string.dump or ('').dump or next(os, 'clock') or 'none'}"),
            R"(["clock", "none"])");
  EXPECT_THAT(Eval("\x1bLJ\x02\x0a"), HasSubstr("Error compiling"));
  for (const char* source : {"return 1LL", "#[[\\nreturn 1LL --]]", "return .5i", "return 1e+1i"})
    EXPECT_EQ(Eval(fmt::format("return loadstring('{}') == nil", source)), "1") << source;
}

TEST_F(Scripts, GetAnErrorAtTheLimitOfMemory) {
  run("SETRANGE big 5000000 x");
  for (const char* script : {
           "local t = {} for i = 1, 1e9 do t[i] = {} end",
           "local t = {} while true do pcall(function() t = {t} end) end",
           "local s = 'x' while true do s = s .. s end",
           "return ('x'):rep(2^30)",
           "local t = {('x'):rep(1e5)} for _ = 1, 40 do t = {t, t} end return t",
           "local t = {('x'):rep(1e5)} for _ = 1, 40 do t = {t, t} end return cjson.encode(t)",
           "local t = {('x'):rep(1e5)} for _ = 1, 14 do t = {t, t} end return cmsgpack.pack(t)",
           "return cjson.decode('[' .. ('[],'):rep(2e5) .. '1]')",
           "return #redis.call('get', 'big')",
       }) {
    EXPECT_THAT(Eval(script), HasSubstr("more memory than the 4.00M of script-memory-limit"))
        << script;
    EXPECT_THAT(run("INFO memory"), testing::ContainsRegex("used_memory_lua:[0-9]{5,6}[^0-9]"))
        << script;
  }
  // Garbage does not count.
  EXPECT_EQ(Eval("collectgarbage('stop') for i = 1, 100 do local s = ('x'):rep(1e5) .. i end "
                 "return redis.call('ping')"),
            "PONG");
}

TEST_F(Scripts, GetAnErrorAtTheLimitOfNesting) {
  settings.memory_limit = 1 << 30;
  for (const auto& [script, error] : std::initializer_list<std::pair<const char*, const char*>>{
           {"local t = {} t[1] = t t[2] = t return t", "reached lua stack limit"},
           {"local t = {} t.map = {[t] = t} return t", "reached lua stack limit"},
           {"local function f() return 1 + f() end f()", "stack overflow"},
           {"local function f() return ('x'):gsub('.', f) end f()", "stack overflow"},
           {"local function f() coroutine.wrap(f)() end f()", "stack overflow"},
           {"local function f() error(select(2, pcall(f)), 0) end f()", "stack overflow"},
           {"return tostring(setmetatable({}, {__tostring = tostring}))", "stack overflow"},
           {"local t = {table.sort} t[2] = t table.sort(t, table.sort)", "stack overflow"},
           {"cmsgpack.unpack(('\\145'):rep(1e6))", "nested more than 1000 deep"},
           {"cjson.decode_max_depth(1e6) cjson.decode(('['):rep(1e6))", "too many nested"},
           {"cjson.encode_max_depth(1e6) local t = {} t.t = t cjson.encode(t)",
            "excessive nesting"},
           {"return assert(loadstring('return ' .. ('('):rep(1e6)))", "too many syntax levels"},
       })
    EXPECT_THAT(Eval(script), AllOf(StartsWith("-ERR"), HasSubstr(error))) << script;
}

TEST_F(Scripts, StayIfLoadedAndOtherwiseOnlyTheLatest) {
  const auto exists = [&](std::string_view body) {
    return scripting.scripts().FindByBody(body) != nullptr;
  };
  Eval("return 'promoted'");
  run(R"(SCRIPT LOAD "return 'promoted'")");
  for (size_t number = 0; number <= scripting::ScriptCache::kMostEvaluated; ++number) {
    Eval(fmt::format("return {}", number));
    Eval("return 0");
  }
  EXPECT_TRUE(exists("return 'promoted'") && exists("return 0") && exists("return 2"));
  EXPECT_FALSE(exists("return 1"));
  EXPECT_THAT(run("INFO stats"), HasSubstr("evicted_scripts:1\\"));

  const std::string padding(100'000, ' ');
  std::string reply;
  for (int number = 0; number < 100 && !reply.starts_with('-'); ++number)
    reply = run.Send(fmt::format(
        "*3\r\n$6\r\nSCRIPT\r\n$4\r\nLOAD\r\n$100009\r\nreturn {:02}{}\r\n", number, padding));
  EXPECT_THAT(reply, HasSubstr("half of script-memory-limit"));
  EXPECT_EQ(Eval("return 'still runs'"), "\"still runs\"");
}

TEST_F(Scripts, CannotForgeOrFloodTheCountsOfErrors) {
  Eval("redis.call('incrby', 'a', 'b')");
  Eval(R"(return {err = 'x:1\r\nforged:1'})");
  for (int number = 0; number < 200; ++number)
    Eval(fmt::format("return {{err = 'E{} text'}}", number));
  const std::string counts = run("INFO errorstats");
  EXPECT_THAT(counts, AllOf(HasSubstr("errorstat_ERR:count=2\\"),
                            HasSubstr("errorstat_OTHER:count=73\\"), Not(HasSubstr("forged"))));
}

}  // namespace
}  // namespace shoal::test
