"""Kills and power cuts at random moments lose no more than `appendfsync` allows."""

import contextlib
import itertools
import os
import random
import threading
import time

import pytest

from support.servers import BIN, run, wait_for
from support.stored_data import DEBUG, files_in

ROUNDS = int(os.environ.get("SHOAL_CRASHES", 6))
SETTINGS = {"appendonly": "yes", "save": "", **DEBUG}
WRITERS = 3


@pytest.fixture
def chance():
    seed = int(os.environ.get("SHOAL_SEED", random.SystemRandom().randrange(10**6)))
    print(f"SHOAL_SEED={seed} repeats the choices, though not the timing")
    return random.Random(seed)


def write(node, number, first, acknowledged):
    """Appends first, first + 1, ... to its list, in a transaction that also counts them."""
    client = node.connect()
    for start in itertools.count(first, number + 1):
        commands = [command for value in range(start, start + number + 1) for command in (
            ("MULTI",), ("RPUSH", f"list{number}", value), ("INCR", f"count{number}"), ("EXEC",))]
        length = start + number + 1
        assert client.pipeline(commands)[-1] == [length, length]
        acknowledged.append((time.monotonic(), number, length))


def keep_saving(node, chance):
    client = node.connect()
    while True:
        client("CONFIG", "SET", "snapshot-mode", chance.choice(["incremental", "fork"]),
               "aof-use-rdb-preamble", chance.choice(["yes", "no"]))
        client(chance.choice(["BGSAVE", "BGREWRITEAOF", "BGREWRITEAOF"]))
        time.sleep(chance.uniform(0, 0.05))


def kill_under_load(node, chance, seconds, saves=True):
    """Returns the time of the kill, and (time, writer, length) for each acknowledgement."""
    acknowledged: list[tuple] = []
    failures = []

    def until_killed(work, *arguments):
        try:
            with contextlib.suppress(OSError, ValueError):
                work(node, *arguments)
        except AssertionError as failure:
            failures.append(failure)

    jobs: list[tuple] = [(write, number, node("LLEN", f"list{number}"), acknowledged)
                         for number in range(WRITERS)]
    jobs += [(keep_saving, random.Random(chance.random()))] * saves
    threads = [threading.Thread(target=until_killed, args=job, daemon=True) for job in jobs]
    for thread in threads:
        thread.start()
    wait_for(lambda: acknowledged or failures)
    time.sleep(seconds)
    killed_at = time.monotonic()
    node.process.kill()
    node.process.wait()
    for thread in threads:
        thread.join()
    assert not failures
    return killed_at, acknowledged


def lost_of(node, acknowledged):
    """The times at which the writes that are gone were acknowledged."""
    lengths = []
    for number in range(WRITERS):
        values = node("LRANGE", f"list{number}", 0, -1)
        assert values == [str(value) for value in range(int(node("GET", f"count{number}") or 0))]
        lengths.append(len(values))
    return [at for at, number, length in acknowledged if length > lengths[number]]


@pytest.mark.timeout(60 + 5 * ROUNDS)
@pytest.mark.parametrize("policy", ["always", "everysec", "no"])
def test_a_kill_loses_no_acknowledged_write(start_node, chance, policy):
    node = start_node(appendfsync=policy, **SETTINGS)
    node("DEBUG", "POPULATE", 50_000), node("SAVE")
    for _ in range(ROUNDS):
        _, acknowledged = kill_under_load(node, chance, chance.uniform(0.05, 0.4))
        node.crash_and_start()
        assert lost_of(node, acknowledged) == [] and node("EXISTS", "key:0", "key:49999") == 2
        assert run(BIN / "shoal-node", "--check-data", node.folder / "dump.rdb").returncode == 0
        assert not [name for name in files_in(node.folder) if "temp" in name]


@pytest.fixture
def cut_power(start_node, disk, chance, tmp_path):
    """Gives, for each state that the disk may be left in, how long ago its lost writes were."""
    numbers = itertools.count()
    remains = [lambda tail: b"", lambda tail: bytes(len(tail)),
               lambda tail: tail[:chance.randint(0, len(tail))]]

    def cut(policy, seconds, saves):
        node = start_node(wrapper=disk.wrapper, appendfsync=policy, **SETTINGS)
        node("DEBUG", "POPULATE", 20_000)
        killed_at, acknowledged = kill_under_load(node, chance, seconds, saves)
        for keeps_names, remain in ((False, remains[0]), (True, chance.choice(remains))):
            folder = tmp_path / f"after{next(numbers)}"
            disk.cut_power(node.folder, folder, keeps_names, remain)
            if (folder / "dump.rdb").exists():
                assert run(BIN / "shoal-node", "--check-data", folder / "dump.rdb").returncode == 0
            after = start_node(dir=folder, **SETTINGS)
            yield [killed_at - at for at in lost_of(after, acknowledged)]
            after.kill()

    return cut


@pytest.mark.timeout(60 + 5 * ROUNDS)
def test_a_power_cut_loses_nothing_under_always(cut_power, chance):
    for _ in range(ROUNDS):
        assert list(cut_power("always", chance.uniform(0.05, 0.4), saves=True)) == [[], []]


@pytest.mark.parametrize("saves", [False, True])
def test_a_power_cut_loses_about_a_second_under_everysec(cut_power, chance, saves):
    for ages in cut_power("everysec", chance.uniform(2.5, 3.5), saves):
        assert max(ages, default=0) < 1.5


def test_the_file_layer_does_drop_what_is_not_synced(cut_power):
    assert max(next(cut_power("no", 2.5, saves=False))) > 2
