"""A node under a limit on its memory, and what it says of that memory."""

import contextlib
import re

import pytest

from support import admin
from support.replication import follow, wait_until_level
from support.resp import Error, encode
from support.servers import BIN, run, wait_for
from support.stored_data import DEBUG, fill, pairs, wait_until_idle

MEGABYTE = 1 << 20
VALUE = "v" * 1000
CACHE = {"maxmemory": "16mb", "maxmemory_policy": "allkeys-lru"}


def figure(server, name):
    return float(server.fields("INFO", "memory", "stats", "clients")[name])


def counted(server):
    fields = server.fields("INFO", "memory")
    return int(fields["used_memory"]) - int(fields["mem_not_counted_for_evict"])


def write(server, count, prefix="key", value=VALUE):
    run(BIN / "load-generator", server.port, 4, 10, count, count, "sequential", "+OK\r\n", "SET",
        prefix + ":{n}", value, check=True)


def test_evictions_reach_the_aof_and_the_replica(start_kind):
    primary = start_kind(**CACHE, appendonly="yes", appendfsync="no")
    replica = follow(start_kind(maxmemory="1mb", maxmemory_policy="allkeys-lru"), primary)
    write(primary, 50_000)
    assert counted(primary) < 16.3 * MEGABYTE and primary("DBSIZE") > 10_000
    primary("CONFIG", "SET", "maxmemory", 0)
    wait_until_level(primary, replica)
    digest = primary("DEBUG", "DIGEST")
    assert replica("DEBUG", "DIGEST") == digest and figure(replica, "evicted_keys") == 0
    replica.kill()
    assert primary.crash_and_start(maxmemory=0)("DEBUG", "DIGEST") == digest


def test_what_waits_for_a_replica_evicts_nothing(start_kind):
    primary = start_kind(**CACHE)
    replica = follow(start_kind(), primary)
    with replica.frozen():
        for _ in range(8):
            write(primary, 10_000)
        assert figure(primary, "used_memory") > 50 * MEGABYTE
        assert "wait to be sent to replicas" in primary("MEMORY", "DOCTOR")
        assert figure(primary, "evicted_keys") == 0


def test_what_a_snapshot_holds_on_to_evicts_nothing(start_node, disk):
    node = start_node(**CACHE, wrapper=disk.wrapper, rdbcompression="no", save="")
    write(node, 12_000, "old")
    with disk.being("stuck"):
        node("BGSAVE")
        node("FLUSHALL")
        write(node, 12_000, "new")
        assert figure(node, "used_memory") > 24 * MEGABYTE
        assert figure(node, "evicted_keys") == 0
    wait_until_idle(node)
    wait_for(lambda: figure(node, "used_memory") < 16 * MEGABYTE)


def test_a_full_node_takes_writes_again_once_keys_are_gone(start_node):
    node = start_node(maxmemory="8mb")
    connection = node.connect()
    replies = [reply for batch in range(100) for reply in connection.pipeline(
        [("SET", f"{batch}:{number}", VALUE) for number in range(100)])]
    assert 6000 < replies.count("OK") < 8000 and replies[-1].startswith("OOM")
    assert "noeviction finds nothing to evict" in node("MEMORY", "DOCTOR")
    assert connection.pipeline([("FLUSHALL", "ASYNC"), ("SET", "a", VALUE)]) == ["OK", "OK"]
    wait_for(lambda: figure(node, "lazyfreed_objects") == replies.count("OK"))
    assert figure(node, "lazyfree_pending_objects") == 0


def test_a_lower_limit_is_reached_without_any_command(start_node):
    node = start_node(maxmemory_policy="allkeys-lfu")
    write(node, 50_000)
    listener = node.connect()
    listener("SUBSCRIBE", "__keyevent@0__:evicted")
    node("CONFIG", "SET", "notify-keyspace-events", "Ee", "maxmemory", "16mb")
    for _ in range(30_000):
        assert listener.read()[0] == "message"
    wait_for(lambda: counted(node) < 16.3 * MEGABYTE)


def test_a_full_cache_takes_slots_and_evicts_its_own_keys_for_them(shards):
    source, target = shards.form(2, 2, **CACHE)
    for node, tag, count in ((source, "{b}", 5000), (target, "{a}", 20_000)):
        node.connect().pipeline([("SET", f"{tag}{number}", VALUE) for number in range(count)])
    assert figure(target, "evicted_keys") > 0
    assert admin.move(source, target, 0, 8191).state == admin.DONE
    assert target("CLUSTER", "COUNTKEYSINSLOT", 3300) > 4500
    wait_for(lambda: counted(target) < 16.3 * MEGABYTE)


@pytest.mark.parametrize("policy, option", [("allkeys-lru", "IDLETIME"), ("allkeys-lfu", "FREQ")])
def test_the_use_of_keys_goes_with_a_dump_either_way(data, start_node, start_redis, policy, option):
    settings = {"dir": data, "maxmemory_policy": policy, "lfu_decay_time": 0}
    node = start_node(**settings)
    node("SET", "key", 1)
    node("RESTORE", "key", 0, node("DUMP", "key").encode("latin-1"), "REPLACE", option, 200)
    server = node
    for start in (start_redis, start_node):
        server("SAVE")
        server.kill()
        server = start(**settings)
        assert 200 <= server("OBJECT", option, "key") < 230


def test_what_is_being_freed_is_exempt_only_until_it_is_gone(start_node):
    node = start_node(**DEBUG)
    node("EVAL", "for i = 1, 2e6 do redis.call('sadd', 'large', 'member' .. i) end", 0)
    write(node, 20_000)
    with_both = counted(node)
    node("UNLINK", "large")
    looks = []
    while (fields := node.fields("INFO", "memory"))["lazyfree_pending_objects"] != "0":
        looks.append(int(fields["used_memory"]) - int(fields["mem_not_counted_for_evict"]))
    rest = counted(node)
    assert looks and min(looks) > rest - 0.3 * (with_both - rest)


def test_the_figures_add_up_and_have_the_names_of_redis(start_node, start_redis):
    node, redis = start_node(**DEBUG), start_redis()
    for server in (node, redis):
        fill(server)
    sizes = [node("MEMORY", "USAGE", key, "SAMPLES", 0) for key in node("KEYS", "*")]
    full = figure(node, "used_memory_dataset")
    node("FLUSHDB")
    assert sum(sizes) == pytest.approx(full - figure(node, "used_memory_dataset"), rel=0.2)
    assert figure(node, "used_memory_rss") == pytest.approx(node.memory(), rel=0.05)

    node("SET", "key", 1)
    assert pairs(redis("MEMORY", "STATS")).keys() - pairs(node("MEMORY", "STATS")).keys() == {
        "cluster.links", "functions.caches"}
    assert redis.fields("INFO", "memory").keys() - node.fields("INFO", "memory").keys() == {
        "mem_cluster_links", "used_memory_vm_eval", "used_memory_vm_functions"}
    assert node("MEMORY", "DOCTOR") == "No memory is being wasted.\n"
    assert "jemalloc statistics" in node("MEMORY", "MALLOC-STATS")


def test_redis_cli_finds_the_largest_and_the_hottest_keys(start_node):
    node = start_node(maxmemory_policy="allkeys-lfu")
    write(node, 1000)
    node("SET", "large", VALUE * 100)
    node.connect().pipeline([("SET", "hot", 1)] * 2000)
    report = run("redis-cli", "-p", node.port, "--memkeys", check=True).stdout
    assert re.search(r"Biggest string found '\"large\"' has 1\d{5} bytes", report)
    report = run("redis-cli", "-p", node.port, "--hotkeys", check=True).stdout
    assert re.findall(r"hot key found with counter: \d+\s+keyname: (\S+)", report)[0] == '"hot"'


# Each makes or removes its element number i.
@pytest.mark.parametrize("make, remove", [
    ("'set', i, pad, 'ex', 1000", "'del', i"),
    ("'hset', 'one', i, pad", "'hdel', 'one', i"),
    ("'sadd', 'one', pad .. i", "'srem', 'one', pad .. i"),
    ("'zadd', 'one', i, pad .. i", "'zrem', 'one', pad .. i"),
    ("'rpush', i % 5, pad", "'del', i % 5"),
    ("'xadd', i % 5, '*', 'field', pad", "'del', i % 5"),
])
def test_defragmentation_gives_memory_back_to_the_system(start_node, make, remove):
    node = start_node(**DEBUG, active_defrag_ignore_bytes="1mb", active_defrag_cycle_min=50,
                      active_defrag_cycle_max=75, list_max_listpack_size=2,
                      stream_node_max_entries=2)
    loop = "local pad = ('x'):rep(300) for i = 1, 2e5 do if {} then redis.call({}) end end"
    for condition, call in (("true", make), ("i % 5 > 0", remove)):
        assert node("EVAL", loop.format(condition, call), 0) is None
    digest = node("DEBUG", "DIGEST")
    node("MEMORY", "PURGE")
    resident = node.memory()
    assert figure(node, "allocator_frag_ratio") > 2 and "activedefrag" in node("MEMORY", "DOCTOR")

    node("CONFIG", "SET", "activedefrag", "yes")
    wait_for(lambda: figure(node, "allocator_frag_ratio") < 1.1, 30)
    node("MEMORY", "PURGE")
    assert node.memory() < resident - 20 * MEGABYTE and node("DEBUG", "DIGEST") == digest


def test_the_clients_that_hold_most_are_closed_at_maxmemory_clients(start_node):
    node = start_node(maxmemory="100mb", maxmemory_clients="10%")
    protected, small, large = node.connect(), node.connect(), node.connect()
    protected("CLIENT", "NO-EVICT", "on")
    requests = {connection: encode("ECHO", "x" * size * MEGABYTE)
                for connection, size in ((protected, 20), (large, 7), (small, 4))}
    for connection, request in requests.items():
        connection.send(request[:-1])
        wait_for(lambda: f"qbuf={len(request) - 1} " in node("CLIENT", "LIST"))
    assert large.is_closed_by_peer() and figure(node, "evicted_clients") == 1
    for connection in (protected, small):
        connection.send(b"\n")
        assert not isinstance(connection.read(), Error)

    node("SET", "key", VALUE * 1000)
    with contextlib.suppress(ConnectionError):
        small.send(b"GET key\r\n" * 5000)
    wait_for(lambda: figure(node, "evicted_clients") == 2)
    assert figure(node, "used_memory_peak") < 100 * MEGABYTE


def test_subscribers_that_do_not_read_are_closed_before_keys_are_evicted(start_node):
    node = start_node(maxmemory="40mb", maxmemory_policy="allkeys-lru", maxmemory_clients="5mb")
    write(node, 20_000)
    subscribers = [node.connect() for _ in range(400)]
    for subscriber in subscribers:
        subscriber("SUBSCRIBE", "news")
    # Each short request makes a long message.
    node("SET", "text", VALUE * 10)
    sha = node("SCRIPT", "LOAD", "return redis.call('publish', 'news', redis.call('get', 'text'))")
    node.connect().pipeline([("EVALSHA", sha, 0)] * 50)
    assert figure(node, "evicted_clients") > 0 and figure(node, "evicted_keys") == 0


def test_an_idle_connection_holds_no_buffer(node):
    connections = [node.connect() for _ in range(50)]
    for connection in connections:
        connection("ECHO", "x" * 200_000)
    wait_for(lambda: node("CLIENT", "LIST").count("qbuf-free=0 ") == 51)
    assert max(map(int, re.findall(r"tot-mem=(\d+)", node("CLIENT", "LIST")))) < 1000
