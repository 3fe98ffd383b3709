"""A disk that is full, slow or failing, and a save under a flood of writes."""

import select
import socket
import time

import pytest

from support.resp import encode
from support.servers import clusterctl, run, wait_for
from support.stored_data import DEBUG, files_in, info, wait_until_idle

POLICIES = pytest.mark.parametrize("policy", ["always", "everysec"])


def assert_only_reads_work(node, cause):
    wait_for(lambda: node("SET", "refused", 1) != "OK")
    assert node("SET", "never", 1).startswith("MISCONF") and cause in node("SET", "never", 1)
    assert (node("PING"), node("GET", "old"), node("GET", "never")) == ("PONG", "1", None)


def test_a_full_disk_keeps_the_last_dump_and_writes_return_unaided(start_node, disk):
    node = start_node(wrapper=disk.wrapper)
    node("SET", "old", 1), node("SAVE"), node("SET", "new", 1)
    before = files_in(node.folder)
    with disk.being("full"):
        assert "No space left" in node("SAVE") and node("SET", "new", 1) == "OK"
        node("BGSAVE")
        assert_only_reads_work(node, "No space left on device")
        assert node("SHUTDOWN") == "ERR Errors trying to SHUTDOWN. Check logs."
        assert info(node)["rdb_last_bgsave_status"] == "err" and files_in(node.folder) == before

        node("CONFIG", "SET", "stop-writes-on-bgsave-error", "no")
        assert node("SET", "new", 2) == "OK"
        node("CONFIG", "SET", "stop-writes-on-bgsave-error", "yes")
    wait_for(lambda: node("SET", "later", 1) == "OK")
    assert node.crash_and_start()("GET", "new") == "2"


def test_a_node_that_cannot_save_stops_only_by_force(start_node, disk):
    node = start_node(wrapper=disk.wrapper)
    with disk.being("full"):
        node.process.terminate()
        wait_for(lambda: "Not stopping" in node.log)
        assert node("SET", "a", 1) == "OK"
        node.connect().send(encode("SHUTDOWN", "FORCE"))
        assert node.process.wait(15) == 0


@POLICIES
def test_a_full_disk_refuses_writes_until_the_aof_has_caught_up(start_node, disk, policy):
    node = start_node(wrapper=disk.wrapper, appendonly="yes", appendfsync=policy)
    node("SET", "old", 1)
    with disk.being("full"):
        assert "The command has run" in node("INCR", "unsure")
        assert_only_reads_work(node, "No space left on device")
        node("BGREWRITEAOF")
        assert info(node)["aof_last_write_status"] == "err"
    wait_for(lambda: node("SET", "later", 1) == "OK")
    node.crash_and_start()
    assert node("MGET", "old", "unsure", "never", "later") == ["1", "1", None, "1"]


def test_a_rewrite_that_fails_keeps_the_aof(start_node, disk):
    node = start_node(wrapper=disk.wrapper, appendonly="yes")
    node("SET", "old", 1)
    with disk.being("full"):
        node("BGREWRITEAOF")
        wait_until_idle(node)
    assert info(node)["aof_last_bgrewrite_status"] == "err" and node("SET", "later", 1) == "OK"
    assert node.crash_and_start()("MGET", "old", "later") == ["1", "1"]


def test_switching_the_aof_on_keeps_trying_and_off_ends_its_refusals(start_node, disk):
    node = start_node(wrapper=disk.wrapper, save="")
    node("SET", "old", 1)
    with disk.being("full"):
        node("CONFIG", "SET", "appendonly", "yes")
        wait_for(lambda: info(node)["aof_last_bgrewrite_status"] == "err")
        assert node("WAITAOF", 1, 0, 10) == [0, 0]
        assert node("SHUTDOWN") == "ERR Errors trying to SHUTDOWN. Check logs."
    assert node("WAITAOF", 1, 0, 0) == [1, 0]
    with disk.being("full"):
        assert_only_reads_work(node, "No space left on device")
        node("CONFIG", "SET", "appendonly", "no")
        assert node("SET", "unrecorded", 1) == "OK"
    assert node.crash_and_start(appendonly="yes")("MGET", "old", "unrecorded") == ["1", None]


@POLICIES
def test_after_a_failed_fsync_the_aof_is_written_anew(start_node, disk, policy):
    node = start_node(wrapper=disk.wrapper, appendonly="yes", appendfsync=policy)
    node("SET", "old", 1)
    before = files_in(node.folder).keys()
    with disk.being("broken"):
        assert_only_reads_work(node, "Input/output error")
    wait_for(lambda: node("SET", "later", 1) == "OK")
    assert files_in(node.folder).keys() & before == {"appendonlydir/appendonly.aof.manifest"}
    assert node.crash_and_start()("MGET", "old", "never", "later") == ["1", None, "1"]


def test_an_fsync_of_ten_seconds_holds_up_only_writes(start_node, disk):
    nodes = [start_node(wrapper=disk.wrapper, appendonly="yes", appendfsync=policy,
                        cluster_enabled="yes", cluster_node_timeout=2000)
             for policy in ("always", "everysec", "no")]
    assert clusterctl("create", *(node.address for node in nodes), "--yes").returncode == 0
    keys = dict(zip(nodes, "bca"))
    assert [node("SET", key, "old") for node, key in keys.items()] == ["OK"] * 3
    always, everysec, never = nodes
    waiter = always.connect()

    with disk.being("stalled"):
        end = time.monotonic() + 10
        waiter.send(encode("SET", "{b}held", 1))
        waiter.socket.shutdown(socket.SHUT_WR)
        everysec("SET", "{c}early", 1), never("BGSAVE")
        while time.monotonic() < end:
            for node, key in keys.items():
                assert node("GET", key) == "old" and "disconnected" not in node("CLUSTER", "NODES")
            time.sleep(0.1)
        for node in (always, everysec):
            assert "MISCONF" in (reply := node("DEL", keys[node])) and "has not answered" in reply
        assert never("SET", "a", "new") == "OK"
        assert select.select([waiter.socket], [], [], 0)[0] == []

    assert waiter.read() == "OK"
    for node, key in keys.items():
        wait_for(lambda: node("SET", key, "new") == "OK")


def fill_with_strings(node, count, size):
    """Returns the command that overwrites them at random, but for its `-n`."""
    node.connect().pipeline([("MSET", *(part for number in range(first, first + 1000)
                                        for part in (f"key:{number:012}", "o" * size)))
                             for first in range(0, count, 1000)])
    return ["redis-benchmark", "-p", node.port, "-r", count, "-P", 32, "-d", size, "-t", "set"]


def test_a_save_under_overwrites_of_every_key_stays_near_the_usual_memory(start_node, disk):
    """The sink stands still meanwhile, which is the worst case. The benchmark has the latency."""
    node = start_node(wrapper=disk.wrapper, save="", rdbcompression="no", **DEBUG)
    flood = fill_with_strings(node, 200_000, 1000)
    expected, usual = node("DEBUG", "DIGEST"), node.memory()

    with disk.being("congested"):
        node("BGSAVE")
        assert run(*flood, "-n", 600_000).returncode == 0
        assert int(info(node)["current_save_keys_processed"]) in range(180_000, 200_000)
    wait_until_idle(node)
    assert node.memory("VmHWM") - usual < 32 << 20
    assert node.crash_and_start()("DEBUG", "DIGEST") == expected


def test_a_save_that_holds_writes_up_is_given_up(start_node, disk):
    node = start_node(wrapper=disk.wrapper, save="", rdbcompression="no")
    flood = fill_with_strings(node, 50_000, 1000)
    with disk.being("stuck"):
        node("BGSAVE")
        assert run(*flood, "-n", 100_000).returncode == 0
    wait_until_idle(node)
    assert "Giving a snapshot up" in node.log and node("SAVE") == "OK"


def test_a_write_that_hangs_is_not_acknowledged_and_force_still_stops_the_node(start_node, disk):
    node = start_node(wrapper=disk.wrapper, appendonly="yes", appendfsync="no", save="")
    node("SET", "old", 1)
    writer = node.connect()
    with disk.being("stuck"):
        writer.send(encode("SET", "held", 1))
        wait_for(lambda: info(node)["aof_last_write_status"] == "err")
        assert_only_reads_work(node, "has not answered")
        assert node("SHUTDOWN") == "ERR Errors trying to SHUTDOWN. Check logs."
        node.connect().send(encode("SHUTDOWN", "FORCE"))
        assert node.process.wait(15) == 0 and writer.is_closed_by_peer()


def test_a_shutdown_saves_the_dump_in_place_of_an_aof_that_cannot_start(node):
    (node.folder / "appendonlydir").touch()
    assert "cannot write the AOF in" in node("CONFIG", "SET", "appendonly", "yes")
    (node.folder / "appendonlydir").unlink()
    (node.folder / "appendonlydir/appendonly.aof.manifest.lock").mkdir(parents=True)
    assert node("CONFIG", "SET", "appendonly", "yes") == node("SET", "a", 1) == "OK"
    assert node.stop() == 0 and node.start()("GET", "a") == "1"
