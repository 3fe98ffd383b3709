"""A cluster of each system: what a failover costs a client, and what an idle node sends."""

import contextlib
import random
import re
import statistics
import subprocess
import tempfile
import time

from harness import print_header, print_row
from support.servers import BIN, BUS_OFFSET, run
from support.shards import Incrementer, Shards

TIMEOUT = 3000
USUAL_TIMEOUT = 15_000
KEYS = 1000
IDLE_NODES = 30
IDLE_SECONDS = 30


@contextlib.contextmanager
def formed(system, shard_count=3, timeout=TIMEOUT):
    with tempfile.TemporaryDirectory() as folder, Shards(folder) as shards:
        shards.form(shard_count, 2 * shard_count, timeout, system=system)
        yield shards


def milliseconds_without_writes(system, freezes):
    with formed(system) as shards:
        primary, replica = shards.nodes[0::3]
        key = shards.key_in(0)
        with Incrementer([primary], key):
            # For a random time, since heartbeats began with the cluster.
            time.sleep(random.uniform(1, 2) * TIMEOUT / 1000)
        struck_at = time.monotonic()
        with primary.frozen() if freezes else contextlib.nullcontext(primary.kill()):
            while not isinstance(replica("INCR", key), int):
                assert time.monotonic() < struck_at + 60
                time.sleep(0.002)
            return 1000 * (time.monotonic() - struck_at)


def keys_lost_by_restart(system):
    with formed(system) as shards:
        shards.fill(0, KEYS)
        shards.nodes[0].crash_and_start()
        time.sleep(TIMEOUT / 1000)
        shards.wait_until_whole()
        return KEYS - max(node("DBSIZE") for node in shards.nodes[0::3])


def bus_bytes_sent(shards):
    """By the kernel's count for the connections of the bus, without TCP's headers."""
    ports = " or ".join(f"{end} = :{node.port + BUS_OFFSET}"
                        for node in shards.nodes for end in ("sport", "dport"))
    sockets = run("ss", "--tcp", "--info", "--numeric", "state", "established", ports, check=True)
    return sum(map(int, re.findall(r"bytes_sent:(\d+)", sockets.stdout)))


def idle_bytes_a_second(system):
    with formed(system, IDLE_NODES // 2, USUAL_TIMEOUT) as shards:
        time.sleep(5)
        before = bus_bytes_sent(shards)
        time.sleep(IDLE_SECONDS)
        return (bus_bytes_sent(shards) - before) / IDLE_SECONDS / IDLE_NODES


def compare(rounds):
    print_header("A cluster")
    for label, freezes in (("`kill -9`", False), ("a freeze", True)):
        print_row(f"Writes resume after {label}, timeout 3 s", rounds,
                  lambda system: milliseconds_without_writes(system, freezes), "{:,.0f} ms".format)
    redis, shoal = zip(*[map(keys_lost_by_restart, ("Redis", "Shoal")) for _ in range(rounds)])
    print(f"| Keys lost of {KEYS:,} when a primary restarts empty | "
          f"{statistics.median(redis):,.0f} | {statistics.median(shoal):,.0f} | | "
          f"Shoal's most: {max(shoal):,} |", flush=True)
    print_row(f"Bytes a second sent by an idle node among {IDLE_NODES}", 1, idle_bytes_a_second,
              "{:,.0f}".format)


def simulate():
    subprocess.run([BIN / "cluster-scale", "10", "100", "1000"], check=True)
