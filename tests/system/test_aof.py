"""The append-only file: its layouts, rewrites, damage and repair."""

import re
import shutil

import pytest

from support.resp import encode
from support.servers import BIN, run, wait_for
from support.stored_data import DEBUG, FAR, contents, files_in, fill, info, wait_until_idle

AOF = {"appendonly": "yes", "save": ""}
BASES = pytest.mark.parametrize("preamble", ["yes", "no"])


def parts_of(folder):
    manifest = (folder / "appendonlydir/appendonly.aof.manifest").read_text()
    return [folder / "appendonlydir" / name for name in re.findall(r"file (\S+)", manifest)]


def check(*arguments):
    return run(BIN / "shoal-node", "--check-data", *arguments)


def write_more(server, mark):
    server.connect().pipeline([
        ("MULTI",), ("INCRBYFLOAT", "sum", 0.1), ("SPOP", "set1500", 2), ("EXEC",),
        ("SETEX", mark, 10**6, 1), ("XADD", "stream3", "*", mark, 1), ("SWAPDB", 5, 6),
        ("XREADGROUP", "GROUP", "group", mark, "COUNT", 2, "STREAMS", "stream1500", ">"),
        ("SELECT", 2), ("LPUSH", "list", mark)])


@BASES
@pytest.mark.parametrize("first_is_redis", [True, False])
def test_shoal_and_redis_continue_each_others_folder(
        data, start_node, start_redis, preamble, first_is_redis):
    settings = {"dir": data, "aof_use_rdb_preamble": preamble, "aof_timestamp_enabled": "yes",
                **AOF}
    starts = [start_redis, start_node] if first_is_redis else [start_node, start_redis]
    expected: dict = {}
    for turn, start in enumerate(starts * 2):
        server = start(**settings)
        assert contents(server) == expected
        if turn == 0:
            fill(server)
        if turn % 3 == 0:
            server("BGREWRITEAOF")
            wait_until_idle(server)
        write_more(server, f"turn{turn}")
        expected = contents(server)
        assert server.stop() == 0
        assert check(data / "appendonlydir").returncode == 0
    assert parts_of(data)[0].suffix == (".rdb" if preamble == "yes" else ".aof")


@BASES
def test_a_single_file_of_redis_6_becomes_the_base(data, start_node, start_redis, preamble):
    redis = start_redis(aof_use_rdb_preamble=preamble, **AOF)
    fill(redis)
    redis("BGREWRITEAOF")
    wait_until_idle(redis)
    write_more(redis, "old")
    single = b"".join(part.read_bytes() for part in parts_of(redis.folder))
    (data / "appendonly.aof").write_bytes(single + b"*3\r\n$3\r\nSE")

    node = start_node(dir=data, **AOF)
    assert contents(node) == contents(redis)
    write_more(node, "new")
    expected = contents(node)
    node.kill()
    assert parts_of(data)[0].read_bytes() == single and not (data / "appendonly.aof").exists()
    assert contents(start_redis(dir=data, **AOF)) == expected


def test_a_move_of_the_single_file_that_was_cut_short_is_finished(data, start_node):
    (data / "appendonly.aof").write_bytes(encode("SET", "a", 1))
    (data / "appendonlydir").mkdir()
    manifest = data / "appendonlydir/appendonly.aof.manifest"
    manifest.write_text("file appendonly.aof seq 1 type b\n")
    assert start_node(dir=data, **AOF).crash_and_start()("GET", "a") == "1"
    assert not (data / "appendonly.aof").exists()


def test_turning_it_on_beside_a_dump_starts_with_the_dump(node):
    fill(node)
    expected = contents(node)
    node.stop()
    assert contents(node.start(**AOF)) == expected
    (node.folder / "dump.rdb").unlink()
    assert contents(node.crash_and_start()) == expected
    assert "There is an AOF here" in node.crash_and_start(appendonly="no").log


def test_a_dump_from_after_it_was_switched_off_replaces_it(start_node):
    node = start_node(appendonly="yes")
    node("SET", "a", 1), node("CONFIG", "SET", "appendonly", "no"), node("SET", "b", 1)
    node.stop()
    assert node.start()("INCR", "b") == 2
    assert node.crash_and_start()("MGET", "a", "b") == ["1", "2"]


def test_a_dump_of_a_node_that_passed_it_over_stops_the_start(start_node, refusal):
    node = start_node(**AOF)
    node("SET", "in the AOF", 1)
    node.crash_and_start(appendonly="no")("SET", "in the dump", 1), node("SAVE"), node.stop()
    assert "each may have data that the other lacks" in refusal(node.folder, "--appendonly", "yes")
    (node.folder / "appendonlydir/appendonly.aof.bypassed").unlink()
    assert node.start(**AOF)("KEYS", "*") == ["in the AOF"]


def test_it_loads_whatever_was_once_accepted(start_node):
    node = start_node(proto_max_bulk_len="1mb", aof_load_truncated="no", **AOF)
    node.connect().pipeline([
        ("CONFIG", "SET", "proto-max-bulk-len", "8mb"), ("SETRANGE", "long", 2_000_000, "x"),
        ("MULTI",), ("INCR", "n"), ("INCR", "n"), ("CONFIG", "SET", "appendonly", "no"), ("EXEC",)])
    node.crash_and_start()
    assert (node("STRLEN", "long"), node("GET", "n")) == (2_000_001, "2")


@BASES
def test_it_can_be_switched_on_and_off_while_running(start_node, preamble):
    node = start_node(aof_use_rdb_preamble=preamble, save="")
    fill(node)
    node("HPEXPIREAT", "hash3", FAR, "FIELDS", 1, "word 1")
    client = node.connect()
    for value in ("yes", "no", "yes", "no", "yes"):
        client.pipeline([("CONFIG", "SET", "appendonly", value), ("INCR", "n")])
        write_more(node, value)
    assert client("WAITAOF", 1, 0, 0) == [1, 0]
    wait_until_idle(node)
    expected = contents(node)
    assert set((node.folder / "appendonlydir").glob("*.[ar]*f")) <= set(parts_of(node.folder))

    client.pipeline([("CONFIG", "SET", "appendonly", "no"), ("SET", "unrecorded", 1)])
    assert info(node)["aof_enabled"] == "0"
    assert contents(node.crash_and_start(appendonly="yes")) == expected


def test_it_is_rewritten_when_it_has_grown(start_node):
    node = start_node(auto_aof_rewrite_min_size="100kb", **AOF)
    node.connect().pipeline([("INCR", "n")] * 1000)
    assert info(node)["aof_rewrites"] == "1"
    node.connect().pipeline([("INCR", "n")] * 4000)
    wait_for(lambda: info(node)["aof_rewrites"] == "2")
    sizes = [part.stat().st_size for part in parts_of(node.folder)]
    assert len(files_in(node.folder)) == 3 and sum(sizes) < 10_000
    assert (info(node)["aof_base_size"], info(node)["aof_current_size"]) == (
        str(sizes[0]), str(sum(sizes)))
    assert node.crash_and_start()("GET", "n") == "5000"


def test_a_key_outlives_a_deadline_that_was_taken_from_it(start_node):
    node = start_node(**AOF, **DEBUG)
    node("SET", "kept", 1, "PX", 500), node("SET", "gone", 1, "PX", 500), node("BGREWRITEAOF")
    wait_until_idle(node)
    assert node("PERSIST", "kept") == 1
    node("DEBUG", "SET-ACTIVE-EXPIRE", 0), node("DEBUG", "SLEEP", 0.5)
    assert node.crash_and_start()("MGET", "kept", "gone") == ["1", None]


def test_waitaof_waits_for_the_fsync(start_node, disk):
    node = start_node(wrapper=disk.wrapper, appendfsync="no", **AOF)
    client = node.connect()
    with disk.being("stalled"):
        assert client.pipeline([("SET", "a", 1), ("WAITAOF", 1, 0, 50)]) == ["OK", [0, 0]]
        assert node("WAITAOF", 1, 0, 0) == [1, 0]
        in_transaction = client.pipeline([("MULTI",), ("WAITAOF", 1, 0, 0), ("EXEC",)])
        assert in_transaction[-1] == [[0, 0]]
        client.send(encode("WAITAOF", 1, 0, 0))
        wait_for(lambda: node.fields("INFO")["blocked_clients"] == "1")
    assert client.read() == [1, 0]
    assert client("WAITAOF", 1, 1, 20) == [1, 0]

    client.send(encode("WAITAOF", 1, 1, 0))
    wait_for(lambda: node.fields("INFO")["blocked_clients"] == "1")
    node("CONFIG", "SET", "appendonly", "no")
    assert "appendonly is disabled" in client.read()


@pytest.fixture
def written(start_node):
    """A node that has been killed, with the list 0..9 in its increment."""
    node = start_node(**AOF)
    node.connect().pipeline([("RPUSH", "list", number) for number in range(10)])
    node.kill()
    return node


@pytest.mark.parametrize("tail", [
    b"*3\r\n$5\r\nRPU", encode("MULTI") + encode("DEL", "list"), bytes(4096)])
def test_a_torn_tail_is_cut_off_with_a_warning(written, refusal, tail):
    increment = parts_of(written.folder)[-1]
    whole = increment.read_bytes()
    increment.write_bytes(whole + tail)
    message = refusal(written.folder, "--appendonly", "yes", "--aof-load-truncated", "no")
    assert f"{increment.name}' at offset {len(whole)}" in message
    assert increment.read_bytes() == whole + tail

    assert f"Cutting {len(tail)} bytes off" in written.start().log
    assert written("RPUSH", "list", 10) == 11
    assert written.crash_and_start()("LLEN", "list") == 11


@pytest.mark.parametrize("damage", [b"$1\r\n5!!", b"$1000\r\n5\r\n", bytes(7)])
def test_other_damage_stops_the_start_until_it_is_repaired(written, refusal, damage):
    increment = parts_of(written.folder)[-1]
    offset = increment.read_bytes().index(encode("RPUSH", "list", 5))
    increment.write_bytes(increment.read_bytes().replace(b"$1\r\n5\r\n", damage) + b"*3\r\n$")
    before = files_in(written.folder)
    place = f"{increment.name}' at offset {offset}"

    assert place in refusal(written.folder, "--appendonly", "yes")
    checked = check(increment.parent)
    assert checked.returncode == 1 and place in checked.stderr
    assert files_in(written.folder) == before

    damaged = increment.read_bytes()
    assert check(increment.parent, "--repair").returncode == 0
    assert increment.with_suffix(".aof.before-repair").read_bytes() == damaged
    assert written.start()("LRANGE", "list", 0, -1) == list("01234")


def test_a_command_that_fails_stops_the_start_unless_it_may_be_skipped(written, refusal):
    increment = parts_of(written.folder)[-1]
    whole = increment.read_bytes()
    increment.write_bytes(whole + encode("INCR", "list") + encode("LPOP", "list") + b"*2")
    before = files_in(written.folder)
    assert f"at offset {len(whole)}: 'incr' fails" in refusal(written.folder, "--appendonly", "yes")
    assert files_in(written.folder) == before
    assert written.start(aof_load_skip_failed="yes")("LLEN", "list") == 9


@pytest.mark.parametrize("lost", ["*.base.rdb", "*.incr.aof", "*.manifest"])
def test_a_missing_file_stops_the_start(written, refusal, lost):
    path, = (written.folder / "appendonlydir").glob(lost)
    path.unlink()
    assert path.name in refusal(written.folder, "--appendonly", "yes")


def test_a_second_process_keeps_off_the_folder(start_node, refusal):
    node = start_node(**AOF)
    node("CONFIG", "SET", "appendonly", "no")
    shutil.rmtree(node.folder / "appendonlydir")
    node("CONFIG", "SET", "appendonly", "yes")
    wait_until_idle(node)
    assert "in use by another process" in refusal(node.folder, "--appendonly", "yes")
    for path in (node.folder / "appendonlydir", parts_of(node.folder)[-1]):
        assert "in use by another process" in check(path, "--repair").stderr


@BASES
def test_timestamps_let_an_operator_undo_a_flushall(start_node, preamble):
    node = start_node(aof_timestamp_enabled="yes", aof_use_rdb_preamble=preamble, **AOF)
    node("SET", "precious", 1)
    second = int(node("TIME")[0])
    wait_for(lambda: int(node("TIME")[0]) > second)
    node("FLUSHALL")
    node.stop()
    assert check(node.folder / "appendonlydir", "--until", second).returncode == 1
    too_early = check(node.folder / "appendonlydir", "--until", second - 60, "--repair")
    assert "has been rewritten since" in too_early.stderr
    assert check(node.folder / "appendonlydir", "--until", second, "--repair").returncode == 0
    assert node.start()("GET", "precious") == "1"


def test_a_rewrite_without_appendonly_makes_a_backup_that_redis_loads(node, data, start_redis):
    fill(node)
    node("BGREWRITEAOF")
    wait_until_idle(node)
    shutil.copytree(node.folder / "appendonlydir", data / "appendonlydir")
    assert contents(start_redis(dir=data, **AOF)) == contents(node)


def test_odd_names_work_in_both(data, start_node, start_redis):
    names = {"dir": data, "appendfilename": "my \"log\" é", "appenddirname": "a b", **AOF}
    node = start_node(**names)
    node("SET", "a", 1)
    assert node.crash_and_start()("GET", "a") == "1"
    node.stop()
    assert start_redis(**names)("GET", "a") == "1"


@pytest.mark.parametrize("arguments, cause", [
    ((), "needs the PATH"), (("none",), "No such file"), (("a", "b"), "not 'b'"),
    (("a", "--until", "noon"), "Unix time"), ((".",), "0 manifests")])
def test_check_data_names_what_is_wrong_with_its_arguments(data, arguments, cause):
    checked = run(BIN / "shoal-node", "--check-data", *arguments, cwd=data)
    assert checked.returncode == 1 and cause in checked.stderr


@pytest.mark.parametrize("damage, cause", [
    (lambda dump: b"", "is empty"), (lambda dump: b"X" + dump[1:], "neither an RDB file nor"),
    (lambda dump: dump[:-3], "at offset")])
def test_check_data_knows_a_bad_backup_under_any_name(node, damage, cause):
    node("SET", "a", 1), node("SAVE")
    backup = node.folder / "dump.rdb.friday"
    backup.write_bytes(damaged := damage((node.folder / "dump.rdb").read_bytes()))
    checked = check(backup, "--repair")
    assert checked.returncode == 1 and cause in checked.stderr and backup.read_bytes() == damaged
