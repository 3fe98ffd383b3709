"""A server as a cache: its hit rate, what it keeps resident, and how long clients wait."""

import contextlib
import functools
import itertools
import random
import resource
import socket
import statistics
import time

from bystander import longest_wait_ms
from harness import (ADDED, ANY_CORE, KEY, OK, VALUE, cpu_seconds, print_header, print_row, send,
                     started)
from support.servers import wait_for

MEGABYTE = 1 << 20
SIZES = (100, 300, 700, 1500, 3000)
ZIPF_KEYS = 2_000_000
ZIPF_REQUESTS = 2_000_000
MANY = 5_000_000


@functools.cache
def zipf_batches():
    weights = list(itertools.accumulate(rank ** -0.99 for rank in range(1, ZIPF_KEYS + 1)))
    ranks = random.Random(1).choices(range(ZIPF_KEYS), cum_weights=weights, k=2 * ZIPF_REQUESTS)
    return [[b"key:%012d" % rank for rank in ranks[start:start + 100]]
            for start in range(0, len(ranks), 100)]


def hit_rate(name, policy):
    """As an application that sets what it has missed. The first half warms the cache."""
    with started(name, maxmemory="32mb", maxmemory_policy=policy) as server:
        connection = server.connect()
        misses = []
        for keys in zipf_batches():
            missed = [key for key, value in zip(keys, connection("MGET", *keys)) if value is None]
            connection("MSET", *(word for key in missed for word in (key, b"v" * 100)))
            misses.append(len(missed))
        return 100 - 100 * sum(misses[len(misses) // 2:]) / ZIPF_REQUESTS


def write(server, prefix, size, count):
    send(server, (OK, "SET", f"{prefix}:{{n}}", "v" * size), 16, count, count, "sequential")


def defragment_if_able(server):
    """Debian builds Redis with an allocator that cannot."""
    server("CONFIG", "SET", "activedefrag", "yes")


def resident_after_churn(name, do_sizes_shift=False, defragments=False):
    """The sizes take turns, or else each has its fifth of the writes in one stretch."""
    limit, turns = 512 * MEGABYTE, 200
    steps = [(size, 10 * limit // turns // sum(SIZES) // 16 * 16 + 16) for size in SIZES] * turns
    with started(name, maxmemory=limit, maxmemory_policy="allkeys-lru") as server:
        if defragments:
            defragment_if_able(server)
        for number, (size, count) in enumerate(sorted(steps) if do_sizes_shift else steps):
            write(server, f"{number:03}", size, count)
        return server.memory() / limit


def evicting_writes_per_cpu_second(name):
    count = 2_000_000
    with started(name, maxmemory="64mb", maxmemory_policy="allkeys-lru") as server:
        write(server, "old", len(VALUE), count)
        before = cpu_seconds(server)
        write(server, "new", len(VALUE), count)
        return count / (cpu_seconds(server) - before) / 1000


def fragmentation_after_deletions(name):
    count = 400_000
    with started(name) as server:
        defragment_if_able(server)
        for size in SIZES:
            write(server, size, size, count)
        for size in SIZES:
            server("EVAL", f"for n = 0, {count - 1} do if math.random() < 0.8 then "
                           f"redis.call('del', ('{size}:%012d'):format(n)) end end", 0)
        time.sleep(30)
        return float(server.fields("INFO", "memory")["mem_fragmentation_ratio"])


def await_field(server, name, value):
    connection = server.connect()
    wait_for(lambda: connection.fields("INFO", "memory", "stats")[name] == str(value), 300)


def wait_during_expiry(name):
    with started(name, ANY_CORE) as server:
        deadline = int(time.time()) + 40
        send(server, (OK, "SET", KEY, VALUE, "EXAT", deadline), 32, MANY, MANY, "sequential")
        time.sleep(deadline - 1.5 - time.time())
        return longest_wait_ms([(server, "other")],
                               lambda: await_field(server, "expired_keys", MANY))


def wait_during_unlink(name):
    with started(name, ANY_CORE) as server:
        send(server, (ADDED, "HSET", "hash", KEY, VALUE), 32, MANY, MANY, "sequential")
        return longest_wait_ms([(server, "other")], lambda: (
            server("UNLINK", "hash"), await_field(server, "lazyfreed_objects", 1)))


@contextlib.contextmanager
def idle_connections(server, count):
    """From several addresses, since one has too few ports."""
    with contextlib.ExitStack() as sockets:
        for number in range(count):
            each = sockets.enter_context(socket.create_connection(
                (server.host, server.port), source_address=(f"127.0.0.{1 + number % 200}", 0)))
            each.sendall(b"PING\r\n")
            assert each.recv(16) == b"+PONG\r\n"
        yield


def bytes_for_each_connection(name, count):
    with started(name, maxclients=count + 10, protected_mode="no") as server:
        before = server.memory()
        with idle_connections(server, count):
            time.sleep(15)
            return (server.memory() - before) / count


def costs_of_keys(name, count):
    """Of each key: resident bytes, and nanoseconds to add it and to get it."""
    reads = 4_000_000
    with started(name) as server:
        empty, start = server.memory(), cpu_seconds(server)
        send(server, (OK, "SET", KEY, VALUE), 32, count, count, "sequential")
        filled = cpu_seconds(server)
        send(server, (f"$32\r\n{VALUE}\r\n", "GET", KEY), 32, reads, count)
        return ((server.memory() - empty) / count, (filled - start) / count * 1e9,
                (cpu_seconds(server) - filled) / reads * 1e9)


def compare_growth(rounds):
    print("\n| Keys | Bytes each: Redis | Shoal | ns to add: Redis | Shoal | ns to get: Redis "
          "| Shoal |\n|---|--:|--:|--:|--:|--:|--:|")
    for count in (2_000_000, 6_400_000, 20_000_000):
        runs = [(costs_of_keys("Redis", count), costs_of_keys("Shoal", count))
                for _ in range(rounds)]
        cells = [f"{statistics.median(run[system][cost] for run in runs):,.0f}"
                 for cost in range(3) for system in range(2)]
        print(f"| {count / 1e6:g}M | {' | '.join(cells)} |", flush=True)


def compare(rounds, wanted):
    _, descriptors = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (descriptors, descriptors))
    most = min(50_000, descriptors - 100)
    print_header("As a cache")
    for label, measure, form in (
        ("Hit rate under LRU, %", lambda name: hit_rate(name, "allkeys-lru"), ".1f"),
        ("Hit rate under LFU, %", lambda name: hit_rate(name, "allkeys-lfu"), ".1f"),
        ("Thousands of SETs that evict, a second of CPU", evicting_writes_per_cpu_second, ",.0f"),
        ("Resident ÷ limit after churn", resident_after_churn, ".2f"),
        ("Resident ÷ limit as sizes shift", lambda name: resident_after_churn(name, True), ".2f"),
        ("Resident ÷ limit as sizes shift, with `activedefrag`",
         lambda name: resident_after_churn(name, True, True), ".2f"),
        ("Resident ÷ used after deletions", fragmentation_after_deletions, ".2f"),
        ("Longest wait while 5M keys expire, ms", wait_during_expiry, ".1f"),
        ("Longest wait for UNLINK of 5M fields, ms", wait_during_unlink, ".1f"),
        *((f"Bytes for each of {count:,} idle connections",
           lambda name, count=count: bytes_for_each_connection(name, count), ",.0f")
          for count in (10_000, most)),
    ):
        if wanted in label:
            print_row(label, rounds, measure, f"{{:{form}}}".format)
