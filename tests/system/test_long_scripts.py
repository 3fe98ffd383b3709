"""What a node does while a script will not end."""

import time

import pytest

from support import admin
from support.replication import follow, wait_until_level
from support.resp import Error, encode
from support.servers import run, wait_for

SOON = {"busy_reply_threshold": 20}
FOR_EVER = "while true do end"
BUSY = "BUSY Redis is busy running a script. You can only call {} KILL or SHUTDOWN NOSAVE."
# It increments a key for so many seconds.
WRITE_FOR = """
local function now() local time = redis.call('time') return time[1] + time[2] / 1e6 end
local finish, count = now() + ARGV[1]
repeat count = redis.call('incr', KEYS[1]) for _ = 1, 1e5 do end until now() > finish
return count"""


def keep_busy(node, *command):
    caller = node.connect()
    caller.send(encode(*command))
    wait_for(lambda: node("PING").startswith("BUSY"))
    return caller


@pytest.mark.parametrize("script", [
    FOR_EVER,
    f"while true do pcall(function() {FOR_EVER} end) end",
    f"local function f() {FOR_EVER} end while true do xpcall(f, f) end",
    f"xpcall(error, function() {FOR_EVER} end)",
    f"return coroutine.resume(coroutine.create(function() {FOR_EVER} end))",
    f"while true do pcall(coroutine.wrap(function() {FOR_EVER} end)) end",
    f"table.sort({{1, 2}}, function() {FOR_EVER} end)",
    "local function f() return f() end return f()",
    "while true do redis.pcall('get', 'a') end",
    "local t = {} for _ = 1, 60 do t = {t, t} end return t",
    "local t = {} for _ = 1, 60 do t = {t, t} end return cjson.encode(t)",
])
def test_a_script_can_be_killed(start_node, script):
    node = start_node(**SOON)
    caller = keep_busy(node, "EVAL", script, 0)
    assert node("SCRIPT", "KILL") == "OK"
    assert caller.read().startswith("ERR Script killed by user with SCRIPT KILL... script: ")
    assert caller("EVAL", "return select(2, pcall(error, 'next'))", 0) == "next"


def test_slow_calls_of_the_library_do_not_put_off_the_kill(start_node):
    node = start_node(**SOON)
    node("FUNCTION", "LOAD", "#!lua name=l\nlocal calls = 0 "
         "redis.register_function('count', function() return calls end) "
         "redis.register_function('search', function() local text = ('x'):rep(1e7) "
         "while true do text:find('%d') calls = calls + 1 end end)")
    caller = node.connect()
    caller.send(encode("FCALL", "search", 0))
    wait_for(lambda: node("FUNCTION", "KILL") == "OK", 60)
    # A thousand instructions are over a hundred calls.
    assert isinstance(caller.read(), Error) and node("FCALL", "count", 0) < 50


def test_a_caller_that_sends_more_during_its_script_can_be_delayed_after_it(start_kind):
    primary = start_kind(**SOON)
    replica = follow(start_kind(), primary)
    caller = primary.connect()
    with replica.frozen():
        caller.send(encode("EVAL", WRITE_FOR, 1, "n", 0.3) + encode("FAILOVER")
                    + encode("SET", "late", 1))
        wait_for(lambda: "other clients are now refused" in primary.log)
        caller.send(encode("PING"))
        assert caller.read() > 0 and caller.read() == "OK"
        assert primary("FAILOVER", "ABORT") == "OK"
        assert [caller.read(), caller.read()] == ["OK", "PONG"]


def test_what_other_clients_can_do_meanwhile(start_node):
    node = start_node(**SOON, requirepass="secret")
    caller, other, waiter = node.connect(), node.connect(), node.connect()
    for connection in (caller, waiter):
        connection("AUTH", "secret")
    waiter.send(encode("BLPOP", "list", 0))
    caller.send(encode("ECHO", "before") + encode("EVAL", FOR_EVER, 0) + encode("ECHO", "after"))

    assert other("AUTH", "secret") == "OK"
    wait_for(lambda: other("PING") == BUSY.format("SCRIPT"))
    assert node("SCRIPT", "KILL").startswith("NOAUTH")
    assert other.pipeline([("MULTI",), ("SET", "a", 1), ("EXEC",), ("FUNCTION", "KILL"),
                           ("FUNCTION", "STATS"), ("SHUTDOWN",), ("WATCH", "a")]) == [
        "OK", BUSY.format("SCRIPT"), "EXECABORT Transaction discarded because of: "
        + BUSY.format("SCRIPT"), *[BUSY.format("SCRIPT")] * 3, "OK"]
    waiter.close()
    leaver = node.connect()
    assert leaver("QUIT") == "OK" and leaver.is_closed_by_peer()

    assert other("SCRIPT", "KILL") == "OK"
    assert [caller.read()[:17] for _ in range(3)] == ["before", "ERR Script killed", "after"]
    assert other("RPUSH", "list", 1) == other("LLEN", "list") == 1


def test_a_function_can_be_seen_and_killed_inside_a_transaction(start_node):
    node = start_node(**SOON)
    node("FUNCTION", "LOAD",
         f"#!lua name=l\nredis.register_function('f', function() {FOR_EVER} end)")
    caller = node.connect()
    caller.pipeline([("MULTI",), ("INCR", "n"), ("FCALL", "f", 0, "word"), ("INCR", "n")])
    caller.send(encode("EXEC"))
    wait_for(lambda: node("PING") == BUSY.format("FUNCTION"))

    assert node("FUNCTION", "STATS")[1][:4] == ["name", "f", "command", ["FCALL", "f", "0", "word"]]
    assert node("SCRIPT", "KILL") == BUSY.format("FUNCTION") and node("FUNCTION", "KILL") == "OK"
    first, killed, last = caller.read()
    assert (first, last) == (1, 2) and isinstance(killed, Error)


def test_a_script_that_has_written_ends_only_with_the_node_and_leaves_nothing(start_kind):
    primary = start_kind(**SOON, appendonly="yes", pidfile="pid")
    replica = follow(start_kind(), primary)
    primary("SET", "kept", 1)
    wait_until_level(primary, replica)
    keep_busy(primary, "EVAL", WRITE_FOR, 1, "half", 100)
    assert primary("SCRIPT", "KILL").startswith("UNKILLABLE")
    primary.process.terminate()
    wait_for(lambda: "Stopping once the script has ended" in primary.log)

    assert run("redis-cli", "-p", primary.port, "SHUTDOWN", "NOSAVE").returncode == 0
    assert primary.process.wait(15) == 0 and not (primary.folder / "pid").exists()
    assert replica("KEYS", "*") == ["kept"]
    replica.kill()
    assert primary.start()("KEYS", "*") == ["kept"]


def test_sigterm_kills_a_script_that_has_not_written_and_saves(start_node):
    node = start_node(**SOON)
    node("SET", "kept", 1)
    keep_busy(node, "EVAL", FOR_EVER, 0)
    assert node.stop() == 0 and node.start()("GET", "kept") == "1"


def test_nothing_expires_or_is_saved_in_the_middle_of_a_script(start_node):
    node = start_node(**SOON, appendonly="yes")
    script = ("redis.call('set', 'brief', 1, 'px', 1) redis.call('incr', 'before') "
              f"local count = (function() {WRITE_FOR} end)() "
              "return {count, redis.call('get', 'brief'), redis.call('pttl', 'brief')}")
    _, (count, *brief) = node.connect().pipeline([("BGREWRITEAOF",), ("EVAL", script, 1, "n", 0.3)])
    assert brief == ["1", 1]
    assert node.crash_and_start()("MGET", "before", "n", "brief") == ["1", str(count), None]


def test_a_busy_primary_answers_the_bus_and_is_not_replaced(shards):
    primary, *others = shards.form(timeout=1000, busy_reply_threshold=0)
    key = shards.key_in(0)
    count = primary("EVAL", WRITE_FOR, 1, key, 3)
    assert all(other.flags_of(primary) == {"master"} for other in others)
    assert primary("INCR", key) == count + 1


def test_the_death_of_another_shard_does_not_leave_a_script_half_done(shards):
    primary, _, other = shards.form(3, 3, timeout=1000, **SOON)
    until_down = ("redis.call('incr', KEYS[1]) "
                  "repeat until redis.call('cluster', 'info'):find('cluster_state:fail') "
                  "return redis.call('decr', KEYS[1])")
    caller = keep_busy(primary, "EVAL", until_down, 1, shards.key_in(0))
    other.kill()
    assert caller.read() == 0


def test_a_planned_failover_waits_for_the_script(shards):
    primary, _, _, replica, _, _ = shards.form(**SOON)
    key = shards.key_in(0)
    caller = keep_busy(primary, "EVAL", WRITE_FOR, 1, key, 1)
    assert replica("CLUSTER", "FAILOVER") == "OK"
    count = caller.read()
    wait_for(replica.serves)
    assert replica("GET", key) == str(count)


def test_a_primary_that_is_deposed_during_a_script_stops_it_and_follows(shards):
    primary, _, _, replica, _, _ = shards.form(**SOON)
    shards.fill(0)
    caller = keep_busy(primary, "EVAL", WRITE_FOR, 1, shards.key_in(0), 100)
    assert replica("CLUSTER", "FAILOVER", "TAKEOVER") == "OK"
    assert "non local key" in caller.read()
    shards.wait_until_whole()
    assert primary.follows(replica) and primary("DBSIZE") == 1000


def test_slots_do_not_change_hands_in_the_middle_of_a_script(shards):
    source, target = shards.form(2, 2, **SOON)
    source("MSET", *(word for n in range(30) for word in (f"{{b}}{n}", "v" * 1000)))
    job = admin.start_moving(source, target, 0, 8191, max_bytes_per_second=50000)
    count, deadline = 0, time.monotonic() + 30
    while not isinstance(reply := source("EVAL", WRITE_FOR, 1, "{b}n", 0.2), Error):
        count = reply
        assert time.monotonic() < deadline
    assert reply.startswith("MOVED") and count > 0
    admin.stream(source, "WatchMigration", id=job)
    assert target("GET", "{b}n") == str(count)


def test_a_sentinel_kills_the_script_of_a_primary_that_it_finds_down(group):
    [primary] = group.add_servers("Shoal", 0, ["busy-reply-threshold 20"])
    group.add_sentinel(down_after=200)
    assert primary("EVAL", FOR_EVER, 0).startswith("ERR Script killed")
