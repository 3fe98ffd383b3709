"""The dump: saving it, loading it, and handing it to and from Redis."""

import json
import os
import shutil
import signal
import stat
import time
from pathlib import Path

import pytest

from support.resp import encode
from support.servers import BIN, ROOT, run, wait_for
from support.stored_data import DEBUG, FAR, contents, files_in, fill, info, wait_until_idle

SAMPLES: list = sorted((ROOT.parent / "shared/data/rdb").glob("*/*.rdb")) or [
    pytest.param(None, marks=pytest.mark.skip("there are no sample dumps beside the checkout"))]
MODULES = {"redis_40_with_module": "ReJSON-RL", "redis_60_with_module_aux": "test__rdb"}
LIBRARY = "#!lua name=greetings\nredis.register_function('hello', function() return 'hi' end)"
MODES = pytest.mark.parametrize("mode", ["incremental", "fork"])


def without_expired(databases):
    """The samples' contents were written down on some earlier day."""
    now = time.time() * 1000
    kept = {number: {key: facts for key, facts in keys.items()
                     if facts.get("expires_at_ms", now) >= now}
            for number, keys in databases.items()}
    return {number: keys for number, keys in kept.items() if keys}


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path and path.stem)
def test_dumps_of_real_servers_load_and_are_saved_again(sample, data, start_node, refusal):
    shutil.copy(sample, data / "dump.rdb")
    if sample.stem in MODULES:
        assert MODULES[sample.stem] in refusal(data)
        return
    node = start_node(dir=data)
    loaded = contents(node)
    if sample.stem == "valkey_hash2_with_hfe":
        facts = loaded["0"]["hash2-hfe"]
        assert facts["value"] == {"F1": "V1", "F2": "V2", "F3": "V3"}
        assert facts["fields_expire_at_ms"].keys() == {"F1", "F2"}
    else:
        expected = json.loads(sample.with_suffix(".json").read_text())
        assert loaded == without_expired(expected["databases"])
    assert node.stop() == 0
    assert contents(node.start()) == loaded


@MODES
def test_an_operator_can_come_from_redis_and_go_back(data, start_node, start_redis, mode):
    redis = start_redis(dir=data)
    fill(redis)
    redis("FUNCTION", "LOAD", LIBRARY)
    expected = contents(redis)
    assert redis("SAVE") == "OK"
    redis.kill()

    node = start_node(dir=data, snapshot_mode=mode)
    assert contents(node) == expected
    (data / "dump.rdb").unlink()
    assert node.stop() == 0

    assert (data / "dump.rdb").read_bytes().startswith(b"REDIS0010")
    assert run("redis-check-rdb", data / "dump.rdb").returncode == 0
    assert contents(redis.start()) == expected
    assert redis("FCALL", "hello", 0) == "hi"


def test_the_version_is_12_only_while_a_field_has_a_deadline(node):
    def version():
        assert node("SAVE") == "OK"
        return (node.folder / "dump.rdb").read_bytes()[:9]

    node("HSET", "h", "a", 1, "b", 2), node("HPEXPIREAT", "h", FAR, "FIELDS", 1, "a")
    assert version() == b"REDIS0012"
    assert node.crash_and_start()("HPEXPIRETIME", "h", "FIELDS", 2, "a", "b") == [FAR, -1]
    node("HPERSIST", "h", "FIELDS", 1, "a")
    assert version() == b"REDIS0010"


def test_what_version_10_has_no_place_for_comes_back(node):
    node.connect().pipeline([
        ("XADD", "s", 1, "a", 1), ("XGROUP", "CREATE", "s", "g", 0),
        ("XREADGROUP", "GROUP", "g", "served", "STREAMS", "s", ">"),
        ("XGROUP", "CREATECONSUMER", "s", "g", "never"), ("SAVE",)])
    before = node("XINFO", "STREAM", "s", "FULL")
    assert node.crash_and_start()("XINFO", "STREAM", "s", "FULL") == before


@MODES
def test_bgsave_stores_the_moment_at_which_it_was_sent(start_node, mode):
    node = start_node(snapshot_mode=mode, **DEBUG)
    node("DEBUG", "POPULATE", 200_000)
    expected = node("DEBUG", "DIGEST")
    replies = node.connect().pipeline([
        ("BGSAVE",), ("BGSAVE",), ("SAVE",), ("SET", "key:1", "new"), ("SWAPDB", 0, 1),
        ("SELECT", 1), ("DEL", "key:2"), ("FLUSHDB",)])
    assert replies[:3] == ["Background saving started",
                           *["ERR Background save already in progress"] * 2]
    wait_until_idle(node)
    assert info(node)["rdb_changes_since_last_save"] == "4"
    assert node.fields("INFO", "stats")["total_forks"] == str(int(mode == "fork"))
    assert node.crash_and_start()("DEBUG", "DIGEST") == expected


def test_a_save_inside_a_transaction_holds_all_of_it(node):
    commands = [("MULTI",), ("SET", "a", 1), ("BGSAVE",), ("SET", "b", 1), ("EXEC",)]
    assert node.connect().pipeline(commands)[-1] == ["OK", "Background saving scheduled", "OK"]
    wait_until_idle(node)
    assert node.crash_and_start()("DBSIZE") == 2


def test_saves_and_rewrites_take_turns(start_node, disk):
    node = start_node(wrapper=disk.wrapper)
    with disk.being("stalled"):
        node("BGSAVE")
        assert node("BGREWRITEAOF") == "Background append only file rewriting scheduled"
        assert info(node)["aof_rewrite_scheduled"] == "1"
    wait_until_idle(node)
    assert (info(node)["rdb_saves"], info(node)["aof_rewrites"]) == ("1", "1")

    node("SET", "key", 1)
    with disk.being("stalled"):
        node("BGREWRITEAOF")
        wait_for(lambda: info(node)["current_save_keys_total"] == "1")
        assert "BGSAVE SCHEDULE" in node("BGSAVE")
        assert node("BGSAVE", "SCHEDULE") == "Background saving scheduled"
    wait_until_idle(node)
    assert (info(node)["rdb_saves"], info(node)["aof_rewrites"]) == ("2", "2")


def test_a_save_point_needs_its_time_and_its_changes(start_node):
    node = start_node(save="3600 1 1 3")
    started = node("LASTSAVE")
    node("SET", "a", 1), node("SET", "b", 1)
    wait_for(lambda: int(node("TIME")[0]) > started + 1)
    assert info(node)["rdb_saves"] == "0"
    node("SET", "c", 1)
    wait_for(lambda: node("LASTSAVE") > started)
    assert node.crash_and_start()("DBSIZE") == 3


def test_flushall_empties_the_dump_too(node):
    node("SET", "a", 1), node("SAVE"), node("FLUSHALL")
    wait_for(lambda: info(node)["rdb_saves"] == "2")
    assert node.crash_and_start()("DBSIZE") == 0
    assert node.connect().pipeline([("FLUSHALL",), ("SAVE",)] * 3) == ["OK"] * 6


def test_a_shutdown_without_a_save_does_not_undo_flushall(start_node):
    node = start_node(**DEBUG)
    node("DEBUG", "POPULATE", 200_000), node("SAVE")
    node.connect().send(encode("BGSAVE") + encode("FLUSHALL") + encode("SHUTDOWN", "NOSAVE"))
    assert node.process.wait(15) == 0 and node.start()("DBSIZE") == 0


def test_a_reload_loses_nothing_to_a_missing_dump_or_a_signal(start_node):
    node = start_node(**DEBUG)
    node("DEBUG", "POPULATE", 300_000)
    assert "No such file" in node("DEBUG", "RELOAD", "NOSAVE")
    node.connect().send(encode("DEBUG", "RELOAD"))
    wait_for(lambda: "Saving" in node.log)
    assert node.stop() == 0 and node.start()("DBSIZE") == 300_000


@pytest.mark.parametrize("settings, way, keeps", [
    ({}, (), True), ({}, ("NOSAVE",), False), ({"save": ""}, ("NOW",), False),
    ({"save": ""}, ("SAVE", "FORCE"), True), ({}, signal.SIGINT, True),
    ({"shutdown_on_sigterm": "nosave now"}, signal.SIGTERM, False),
    ({"save": "", "shutdown_on_sigint": "save"}, signal.SIGINT, True)])
def test_a_shutdown_saves_as_it_is_told(start_node, settings, way, keeps):
    node = start_node(**settings)
    client = node.connect()
    client("SET", "a", 1)
    if isinstance(way, tuple):
        client.send(encode("SHUTDOWN", *way))
    else:
        node.process.send_signal(way)
    assert client.is_closed_by_peer() and node.process.wait(15) == 0
    assert node.start()("DBSIZE") == keeps


def test_a_shutdown_acknowledges_no_write_that_its_dump_lacks(start_node, disk):
    node = start_node(wrapper=disk.wrapper)
    stopper, writer = node.connect(), node.connect()
    with disk.being("stalled"):
        stopper.send(encode("SHUTDOWN"))
        wait_for(lambda: info(node)["rdb_bgsave_in_progress"] == "1")
        writer.send(encode("PING") + encode("SET", "late", 1))
        assert writer.read() == "PONG" and node("GET", "late") is None
        assert node("SHUTDOWN", "ABORT") == "OK"
        assert stopper.read() == "ERR Errors trying to SHUTDOWN. Check logs."
        assert writer.read() == "OK"


def test_a_node_says_loading_with_its_progress_and_stops_without_saving(start_node):
    node = start_node(**DEBUG)
    node("DEBUG", "POPULATE", 2_000_000)
    assert node.stop() == 0
    before = files_in(node.folder)
    node.launch()
    wait_for(lambda: "Loading 'dump.rdb'" in node.log)
    refusal, fields = node.connect().pipeline([("PING",), ("INFO", "persistence")])
    node.process.terminate()
    assert refusal == "LOADING Redis is loading the dataset in memory"
    assert "loading:1" in fields and f"loading_total_bytes:{len(before['dump.rdb'])}" in fields
    assert node.process.wait(15) == 0 and files_in(node.folder) == before


@pytest.mark.parametrize("change, cause", [
    (lambda data: data[:-20], "at offset"), (lambda data: b"", "at offset 0"),
    (lambda data: data[:-1] + bytes([data[-1] ^ 1]), "checksum"),
    (lambda data: b"REDIS0013" + data[9:], "version 13")])
def test_a_damaged_dump_stops_the_start_and_stays_as_it_is(node, refusal, change, cause):
    fill(node)
    node.stop()
    dump = node.folder / "dump.rdb"
    assert "is sound: RDB version 10 with 20 keys" in run(
        BIN / "shoal-node", "--check-data", dump).stdout
    dump.write_bytes(change(dump.read_bytes()))
    before = files_in(node.folder)

    assert "'dump.rdb' at offset" in (message := refusal(node.folder)) and cause in message
    checked = run(BIN / "shoal-node", "--check-data", dump, "--repair")
    assert checked.returncode == 1 and cause in checked.stderr
    assert files_in(node.folder) == before


def test_keys_that_the_settings_have_no_database_for_stop_the_start(node, refusal):
    fill(node)
    node.stop()
    assert "database 5" in refusal(node.folder, "--databases", 5)
    assert "cluster mode" in refusal(node.folder, "--cluster-enabled", "yes")


def test_a_cluster_node_keeps_of_a_dump_what_is_not_another_shards(start_node, cluster):
    whole = start_node(**DEBUG)
    whole("DEBUG", "POPULATE", 3000)
    whole.stop()
    for node in cluster:
        node.kill()
        shutil.copy(whole.folder / "dump.rdb", node.folder)
        node.start()
    wait_for(lambda: sum(node("DBSIZE") for node in cluster) == 3000)


def test_the_dump_keeps_its_permissions_and_takes_a_new_name_only_on_trust(start_node):
    node = start_node(rdbcompression="no", rdbchecksum="no")
    node("SET", "k", "x" * 1000), node("SAVE")
    dump = node.folder / "dump.rdb"
    assert b"x" * 1000 in dump.read_bytes() and dump.read_bytes().endswith(bytes(8))
    dump.chmod(0o640)
    node("SAVE")
    assert stat.S_IMODE(dump.stat().st_mode) == 0o640
    assert "can't set protected config" in node("CONFIG", "SET", "dbfilename", "other.rdb")

    node.crash_and_start(enable_protected_configs="local")
    assert "not a path" in node("CONFIG", "SET", "dbfilename", "../other.rdb")
    node("CONFIG", "SET", "dbfilename", "other.rdb"), node("SAVE")
    assert files_in(node.folder).keys() == {"dump.rdb", "other.rdb"}


def test_a_save_fails_when_its_child_is_killed(start_node):
    node = start_node(snapshot_mode="fork", **DEBUG)
    node("DEBUG", "POPULATE", 1_000_000), node("BGSAVE")
    pid = node.process.pid
    os.kill(int(Path(f"/proc/{pid}/task/{pid}/children").read_text()), signal.SIGKILL)
    wait_until_idle(node)
    assert info(node)["rdb_last_bgsave_status"] == "err" and "ended early" in node.log
    assert files_in(node.folder) == {}
