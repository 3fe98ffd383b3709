"""Each system's own tool moves slots: how long that takes, and what clients feel of it."""

import contextlib
import subprocess
import tempfile
import time

from bystander import longest_wait_ms
from harness import KEY, print_header, print_row
from support.servers import BIN, run
from support.shards import SLOTS, Shards

KEYS = 2_000_000
VALUE = "v" * 100
FIELDS = 2_000_000
HASH, HASH_SLOT = "3", 1584
BYSTANDERS = ("{b}", "{a}")  # In a slot that stays at the source, and in one of the target.
OK = "+OK\r\n"


@contextlib.contextmanager
def source_and_target(system, source_slots):
    with tempfile.TemporaryDirectory() as folder, Shards(folder) as shards:
        source, target = (shards.start_node(system) for _ in range(2))
        source("CLUSTER", "ADDSLOTSRANGE", 0, source_slots - 1)
        if source_slots < SLOTS:
            target("CLUSTER", "ADDSLOTSRANGE", source_slots, SLOTS - 1)
        source("CLUSTER", "MEET", target.host, target.port)
        while len(target.view()) < 2 or not source.is_ok() or not target.is_ok():
            time.sleep(0.1)
        shards.wait_until_whole()
        yield source, target


def load(node, count, reply, *request):
    run(BIN / "load-generator", node.port, 4, 64, count, count, "sequential", reply, *request,
        check=True)


def reshard(system, source, target, count):
    """The first slots of the source, with each tool's default flags."""
    tool, prefix, slots = (([str(BIN / "clusterctl")], "--", f"0-{count - 1}") if system == "Shoal"
                           else (["redis-cli", "--cluster"], "--cluster-", str(count)))
    subprocess.run([*tool, "reshard", source.address, f"{prefix}from", source.id, f"{prefix}to",
                    target.id, f"{prefix}slots", slots, f"{prefix}yes"],
                   stdout=subprocess.DEVNULL, check=True, timeout=600)


def seconds_to_move_half(system):
    with source_and_target(system, SLOTS) as (source, target):
        load(source, KEYS, OK, "SET", KEY, VALUE)
        began = time.monotonic()
        reshard(system, source, target, SLOTS // 2)
        seconds = time.monotonic() - began
        moved = target("DBSIZE")
        assert source("DBSIZE") + moved == KEYS and abs(moved - KEYS / 2) < KEYS / 100
        return seconds


def longest_stall(system):
    with source_and_target(system, SLOTS // 2) as nodes:
        source, target = nodes
        load(source, FIELDS, ":1\r\n", "HSET", HASH, "field:{n}", "v" * 16)
        stall = longest_wait_ms(zip(nodes, BYSTANDERS),
                                lambda: reshard(system, source, target, HASH_SLOT + 1))
        assert target("HLEN", HASH) == FIELDS
        return stall


def compare(rounds):
    print_header("Resharding")
    print_row("Half of 2M keys of 100 bytes", rounds, seconds_to_move_half, "{:.2f} s".format)
    print_row("Longest stall while a hash of 2M fields moves", rounds, longest_stall,
              "{:,.1f} ms".format)
