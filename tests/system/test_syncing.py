"""Full and partial syncs, between Shoal and Redis in every combination."""

import os
import random

import pytest

from differential.comparison import fits_in_transaction
from differential.generator import draw_episode
from differential.wire import Wire
from support.replication import follow, state, syncs, wait_until_level
from support.resp import encode
from support.servers import BIN, run, wait_for
from support.stored_data import contents, fill, info, wait_until_idle

PAIRS = pytest.mark.parametrize(
    "primary_kind, replica_kind", [("shoal", "shoal"), ("shoal", "redis"), ("redis", "shoal")])
EPISODES = int(os.environ.get("SHOAL_COMMANDS", 300_000)) // 5000


def digest(server):
    return server("DEBUG", "DIGEST")


def is_passed_on_by_redis(command):
    """A BITFIELD whose steps all fail can lengthen the string, and Redis tells no replica."""
    return command[0].upper() != b"BITFIELD" or b"FAIL" not in map(bytes.upper, command)


@pytest.mark.timeout(60 + EPISODES)
@pytest.mark.parametrize("kinds", [("shoal", "redis", "shoal"), ("redis", "shoal", "redis")])
def test_random_writes_reach_a_chain_of_replicas(start_kind, kinds):
    primary, middle, last = map(start_kind, kinds)
    follow(middle, primary), follow(last, middle)
    first = int(os.environ.get("SHOAL_SEED", 1))
    wire = Wire(primary)
    for seed in range(first, first + EPISODES):
        settings, steps = draw_episode(seed, fits_in_transaction)
        commands = [command for step in steps for command in step
                    if kinds[0] == "shoal" or is_passed_on_by_redis(command)]
        for server in (primary, middle, last):
            with server.connect() as control:
                control.pipeline([("CONFIG", "SET", *pair) for pair in settings.items()])
        wire.run([("RESET",), ("FLUSHALL",)])
        cut = random.Random(seed).randrange(len(commands))
        wire.run(commands[:cut])
        if seed % 20 == 0:
            primary("DEBUG", "CHANGE-REPL-ID"), primary("CLIENT", "KILL", "TYPE", "replica")
        wire.run(commands[cut:])
        wait_until_level(primary, middle, last)
        assert contents(middle) == contents(last) == contents(primary), f"SHOAL_SEED={seed}"
    wire.close()
    assert syncs(primary)[0] > 1
    for replica in (middle, last):
        assert replica.fields("INFO", "stats")["unexpected_error_replies"] == "0"


@PAIRS
@pytest.mark.parametrize("diskless, load", [("yes", "swapdb"), ("yes", "disabled"),
                                            ("no", "on-empty-db")])
def test_a_full_sync_brings_all_and_what_was_written_meanwhile(
        start_kind, primary_kind, replica_kind, diskless, load):
    primary = start_kind(primary_kind, repl_diskless_sync=diskless)
    replica = start_kind(replica_kind, repl_diskless_load=load)
    fill(primary), primary("DEBUG", "POPULATE", 30_000)
    if load != "on-empty-db":
        replica("SET", "old", 1)

    replica("REPLICAOF", "127.0.0.1", primary.port)
    writer = primary.connect()
    writer("SELECT", 7)
    wait_for(lambda: writer("INCR", "n") and state(replica)["master_link_status"] == "up")
    wait_until_level(primary, replica)
    assert digest(replica) == digest(primary) and syncs(primary) == (1, 0)


@PAIRS
def test_a_dropped_link_continues_even_amid_a_transaction(
        start_kind, start_relay, primary_kind, replica_kind):
    primary = start_kind(primary_kind)
    replica = follow(start_kind(replica_kind), primary, relay := start_relay(primary))
    writer = primary.connect()
    writer.pipeline([("SELECT", 3), ("INCR", "n")])
    wait_until_level(primary, replica)

    relay.allow(len(encode("MULTI") + encode("INCR", "n")) + 5)
    writer.pipeline([("MULTI",), ("INCR", "n"), ("INCR", "n"), ("EXEC",), ("INCR", "n")])
    wait_for(lambda: relay.allowance == 0)
    relay.cut(), relay.allow()
    wait_until_level(primary, replica)
    assert contents(replica) == {"3": {"n": {"type": "string", "value": "4"}}}
    assert syncs(primary) == (1, 1)


@PAIRS
def test_both_sides_continue_after_a_restart(start_kind, primary_kind, replica_kind):
    primary = start_kind(primary_kind, save="3600 1")
    replica = start_kind(replica_kind, save="3600 1", replicaof=f"127.0.0.1 {primary.port}")
    wait_until_level(primary, replica)
    writer = primary.connect()
    writer.pipeline([("SELECT", 2), ("INCR", "n"), ("WAIT", 1, 0)])
    replica.stop()
    writer("INCR", "n")
    wait_until_level(primary, replica.start())
    assert syncs(primary) == (1, 1)

    writer.pipeline([("INCR", "n"), ("SET", "brief", 1, "PX", 100)])
    primary.stop()
    reader = replica.connect()
    reader("SELECT", 2)
    wait_for(lambda: reader("KEYS", "*") == ["n"])
    wait_until_level(primary.start(), replica)
    assert syncs(primary) == (0, 1)
    wait_for(lambda: digest(replica) == digest(primary))


@pytest.mark.parametrize("kinds", [("shoal", "shoal", "shoal"), ("shoal", "redis", "shoal"),
                                   ("redis", "shoal", "redis")])
def test_all_continue_from_a_promoted_replica(start_kind, kinds):
    old, promoted, other = map(start_kind, kinds)
    follow(promoted, old), follow(other, old)
    old("INCR", "n")
    wait_until_level(old, promoted, other)

    promoted("REPLICAOF", "NO", "ONE"), promoted("INCR", "n")
    follow(other, promoted), follow(old, promoted)
    assert syncs(promoted) == (0, 2) and old("GET", "n") == other("GET", "n") == "2"


def test_a_primary_that_has_gone_its_own_way_gets_a_full_sync(pair):
    old, promoted = pair
    promoted("REPLICAOF", "NO", "ONE"), promoted("SET", "kept", "x" * 100), old("SET", "lost", 1)
    follow(old, promoted)
    assert syncs(promoted) == (1, 0) and old("KEYS", "*") == ["kept"]


def test_a_replica_behind_the_backlog_gets_a_full_sync(start_kind, start_relay):
    primary = start_kind(repl_backlog_size="16kb")
    replica = follow(start_kind(), primary, relay := start_relay(primary))
    relay.allow(0), relay.cut(), primary("SET", "k", "x" * 20_000), relay.allow()
    wait_until_level(primary, replica)
    assert syncs(primary) == (2, 0) and state(primary)["repl_backlog_histlen"] == "16384"


def test_the_backlog_goes_when_no_replica_has_needed_it_for_long(pair):
    primary, replica = pair
    history = state(primary)["master_replid"]
    primary("CONFIG", "SET", "repl-backlog-ttl", 1), replica.stop()
    wait_for(lambda: state(primary)["repl_backlog_active"] == "0")
    assert state(primary)["master_replid"] != history


def test_replicas_that_wait_together_share_a_snapshot(start_kind):
    primary = start_kind(repl_diskless_sync_delay=60, repl_diskless_sync_max_replicas=2)
    fill(primary)
    first = start_kind(replicaof=f"127.0.0.1 {primary.port}")
    wait_for(lambda: "state=wait_bgsave" in state(primary).get("slave0", ""))
    assert first("ROLE")[3] == "handshake"
    wait_until_level(primary, first, start_kind("redis", replicaof=f"127.0.0.1 {primary.port}"))
    assert primary.log.count("Taking a snapshot") == 1


def test_a_replica_that_stalls_does_not_hold_up_one_that_shares_its_snapshot(
        start_kind, start_relay):
    primary = start_kind(repl_diskless_sync_delay=60, repl_diskless_sync_max_replicas=2,
                         rdbcompression="no")
    primary("DEBUG", "POPULATE", 40_000, "key", 1000)
    (relay := start_relay(primary)).allow(100_000)
    slow, quick = (start_kind(replicaof=f"127.0.0.1 {way.port}") for way in (relay, primary))
    wait_until_level(primary, quick), relay.allow(), wait_until_level(primary, slow)
    assert syncs(primary) == (2, 0) and digest(slow) == digest(primary)


def test_a_sync_whose_writes_have_no_room_holds_them_up_only_briefly(start_kind, start_relay, disk):
    primary = start_kind(wrapper=disk.wrapper)
    primary("DEBUG", "POPULATE", 50_000)
    (relay := start_relay(primary)).allow(50_000)
    start_kind(replicaof=f"127.0.0.1 {relay.port}")
    wait_for(lambda: relay.allowance == 0)
    with disk.being("full"):
        flood = ("-p", primary.port, "-t", "set", "-d", 100_000, "-c", 4, "-n", 3000)
        assert run("redis-benchmark", *flood).returncode == 0
    wait_for(lambda: "cannot be stored in `dir`" in primary.log)


@pytest.mark.parametrize("garbage", [b"*2\r\n:1\r\n", b"t of a command\r\n"])
def test_a_stream_that_makes_no_sense_leads_to_a_full_sync(start_kind, start_relay, garbage):
    primary = start_kind()
    replica = follow(start_kind(), primary, relay := start_relay(primary))
    relay.inject(garbage)
    wait_for(lambda: syncs(primary) == (2, 0) and "makes no sense" in replica.log)
    wait_until_level(primary, replica)


@pytest.mark.parametrize("replica_kind", ["shoal", "redis"])
def test_a_sync_ends_under_writes_that_outrun_the_buffer_limit(
        start_kind, start_relay, replica_kind):
    primary = start_kind(client_output_buffer_limit="replica 2mb 1mb 1", repl_backlog_size="64kb")
    replica, relay = start_kind(replica_kind), start_relay(primary)
    primary("DEBUG", "POPULATE", 50_000)
    relay.allow(50_000)
    replica("REPLICAOF", "127.0.0.1", relay.port)
    wait_for(lambda: relay.allowance == 0)

    usual = primary.memory()
    flood = ("-p", primary.port, "-t", "set", "-r", 1000, "-d", 4000, "-P", 16, "-n", 40_000)
    assert run("redis-benchmark", *flood).returncode == 0
    assert primary.memory() - usual < 60 << 20  # Of the 160 MB that are waiting.
    relay.allow()
    wait_until_level(primary, replica)
    assert digest(replica) == digest(primary) and syncs(primary) == (1, 0)


def test_one_large_write_ends_no_link_but_a_long_lag_does(start_kind, start_relay):
    primary = start_kind(client_output_buffer_limit="replica 2mb 0 0", repl_backlog_size="64kb")
    replica = follow(start_kind(proto_max_bulk_len="1mb", client_query_buffer_limit="1mb"), primary,
                     relay := start_relay(primary))
    for _ in range(2):
        primary("SET", "large", "x" * 30_000_000)
        wait_until_level(primary, replica)
    assert syncs(primary) == (1, 0) and replica("STRLEN", "large") == 30_000_000

    relay.allow(0)
    primary.connect().pipeline([("SET", "k", "x" * 100_000)] * 300)
    wait_for(lambda: state(primary)["connected_slaves"] == "0")
    assert "passed the output limit" in primary.log


def test_replicas_share_one_buffer(start_kind):
    primary = start_kind()
    replicas = [follow(start_kind(), primary) for _ in range(3)]
    with replicas[0].frozen(), replicas[1].frozen(), replicas[2].frozen():
        primary.connect().pipeline([("SET", "k", "x" * 100_000)] * 500)
        assert int(primary.fields("INFO", "memory")["used_memory"]) < 70_000_000
    wait_until_level(primary, *replicas)
    wait_for(lambda: int(primary.fields("INFO")["mem_total_replication_buffers"]) < 2_000_000)


@pytest.mark.parametrize("load", ["disabled", "swapdb"])
def test_a_sync_that_breaks_off_leaves_the_old_data(start_kind, start_relay, load):
    primary, replica = start_kind(), start_kind(repl_diskless_load=load)
    primary("DEBUG", "POPULATE", 100_000), replica("SET", "old", 1)
    (relay := start_relay(primary)).allow(500_000)
    replica("REPLICAOF", "127.0.0.1", relay.port)
    wait_for(lambda: int(state(replica).get("master_sync_read_bytes", 0)) > 400_000)
    assert replica("ROLE")[3] == "sync" and replica("GET", "old") == "1"

    relay.cut()
    wait_for(lambda: "the full sync has failed" in state(replica).get("master_link_error", ""))
    assert replica("KEYS", "*") == ["old"]
    assert state(replica)["master_link_down_since_seconds"] == "-1"
    relay.allow(), relay.cut()
    wait_until_level(primary, replica)
    assert replica("DBSIZE") == 100_000


def test_a_full_sync_replaces_the_replicas_files_too(start_kind):
    primary, replica = start_kind(), start_kind(appendonly="yes", save="3600 1")
    primary("SET", "new", 1), replica("SET", "old", 1), replica("SAVE")
    follow(replica, primary)
    assert primary.connect().pipeline([("INCR", "new"), ("WAITAOF", 0, 1, 0)]) == [2, [0, 1]]
    wait_until_idle(replica)
    assert info(replica)["rdb_saves"] == "2"
    assert replica.crash_and_start()("MGET", "old", "new") == [None, "2"]
    assert replica.crash_and_start(appendonly="no")("KEYS", "*") == ["new"]


def test_redis_cli_takes_a_backup_over_the_network(node, data, start_redis):
    fill(node)
    assert run("redis-cli", "-p", node.port, "--rdb", data / "dump.rdb").returncode == 0
    assert contents(start_redis(dir=data)) == contents(node)
    assert run("redis-cli", "-p", node.port, "--functions-rdb", data / "f.rdb").returncode == 0
    assert "with 0 keys" in run(BIN / "shoal-node", "--check-data", data / "f.rdb").stdout
    assert state(node)["repl_backlog_active"] == "0" and not list(node.folder.glob("*.state"))


def test_sync_gives_an_image_of_a_stated_length_and_then_the_stream(node):
    watcher = node.connect()
    watcher.send(encode("SYNC"))
    stream = watcher.socket.makefile("rb")
    length = next(line for line in stream if line != b"\n")
    assert stream.read(int(length[1:])).startswith(b"REDIS0010")
    node("SETEX", "k", 100, 1)
    expected = encode("SELECT", 0) + encode("SET", "k", 1, "PXAT", node("PEXPIRETIME", "k"))
    assert stream.read(len(expected)) == expected
