"""What a save costs a server under load, how fast files load, and what the AOF costs."""

import os
import random
import re
import statistics
import subprocess
import time
from pathlib import Path

from harness import (ADDED, ANY_CORE, CONNECTIONS, KEY, OK, ON_LOAD_CORE, PROGRAMS, VALUE,
                     in_thousands, on_load_core, print_header, print_row, send, started)
from support.servers import BIN, Server, wait_for

SAVED_KEYS = 4_000_000
LONG_VALUE = random.Random(1).randbytes(128).hex()  # 256 bytes that LZF cannot shorten.
OVERWRITE = (OK, "SET", KEY, LONG_VALUE)
NAME = "m:{n}"
SAVING_ROWS = ("Longest wait, ms", "Extra memory, %", "Duration, s", "Taken by the hypervisor, ms")

LOADED_ELEMENTS = 2_000_000
AOF = {"appendonly": "yes", "auto_aof_rewrite_percentage": 0}
# Name, request, and the settings that choose the file.
LOADED_SHAPES: list[tuple] = [
    ("2M strings of 32 bytes", (OK, "SET", KEY, VALUE), {}),
    ("The same, each with a TTL", (OK, "SET", KEY, VALUE, "EX", 36000), {}),
    ("2M strings of 256 bytes", OVERWRITE, {}),
    ("200k hashes of 10 fields", (ADDED, "HSET", "key:{n/10}", "field:{d}", "v" * 10), {}),
    ("200k sets of 10 members", (ADDED, "SADD", "key:{n/10}", NAME), {}),
    ("200k sorted sets of 10 members", (ADDED, "ZADD", "key:{n/10}", "{r}", NAME), {}),
    ("200 hashes of 10k fields", (ADDED, "HSET", "key:{n/10000}", NAME, "v" * 16), {}),
    ("200 sets of 10k members", (ADDED, "SADD", "key:{n/10000}", NAME), {}),
    ("200 sorted sets of 10k members", (ADDED, "ZADD", "key:{n/10000}", "{r}", NAME), {}),
    ("A list of 2M elements", (None, "RPUSH", "list", "element:__rand_int__"), {}),
    ("A stream of 2M entries", (None, "XADD", "log", "*", "field", "__rand_int__"), {}),
    ("An AOF of 2M SETs", (OK, "SET", KEY, VALUE), AOF),
]


def anonymous_bytes():
    """Of the whole machine, so that it counts a child's copied pages once."""
    return 1024 * int(re.findall(r"AnonPages: +(\d+)", Path("/proc/meminfo").read_text())[0])


def stolen_ms():
    """How long a hypervisor has kept this machine's cores from running."""
    return int(Path("/proc/stat").read_text().split()[8]) * 1000 / os.sysconf("SC_CLK_TCK")


def save_under_overwrites(name, **settings):
    """The figures of SAVING_ROWS."""
    with started(name, ANY_CORE, **settings) as server:
        send(server, OVERWRITE, 32, SAVED_KEYS, SAVED_KEYS, "sequential")
        command = (*ON_LOAD_CORE, BIN / "load-generator", server.port, 8, 16, SAVED_KEYS,
                   SAVED_KEYS, "endless", *OVERWRITE)
        control = server.connect()
        served = int(control.fields("INFO")["total_net_input_bytes"])
        with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True) as load:
            try:
                wait_for(lambda: int(control.fields("INFO")["total_net_input_bytes"])
                         > served + 10**8, 120)
                usual = server.memory()
                before = peak = anonymous_bytes()
                start, stolen = time.monotonic(), stolen_ms()
                control("BGSAVE")
                while control.fields("INFO", "persistence")["rdb_bgsave_in_progress"] == "1":
                    assert time.monotonic() < start + 300
                    peak = max(peak, anonymous_bytes())
                    time.sleep(0.02)
                seconds, stolen = time.monotonic() - start, stolen_ms() - stolen
            finally:
                load.terminate()
            longest_wait = float(load.communicate()[0].split()[1])
        assert control.fields("INFO", "persistence")["rdb_last_bgsave_status"] == "ok"
        return longest_wait * 1000, (peak - before) / usual * 100, seconds, stolen


def compare_saving(rounds):
    runs = [(save_under_overwrites("Redis"), save_under_overwrites("Shoal"),
             save_under_overwrites("Shoal", snapshot_mode="fork")) for _ in range(rounds)]
    print("\n| BGSAVE under overwrites | Redis | Shoal | Shoal, `snapshot-mode fork` |")
    print("|---|--:|--:|--:|")
    for row, label in enumerate(SAVING_ROWS):
        columns = [[figures[row] for figures in system] for system in zip(*runs)]
        cells = [f"{statistics.median(column):.1f} ({min(column):.1f} to {max(column):.1f})"
                 for column in columns]
        print(f"| {label} | {' | '.join(cells)} |", flush=True)


def seconds_to_load(name, folder, settings):
    """By the server's own log, which leaves out the start of the process."""
    server = Server(PROGRAMS[name], folder, save="", **settings).start()
    server.kill()
    return float(re.findall(r"(?:DB loaded from .*:|Loaded .* in) ([\d.]+) s", server.log)[-1])


def compare_loading(rounds, wanted):
    print_header("Seconds to load the same file")
    for label, request, settings in LOADED_SHAPES:
        if wanted not in label:
            continue
        with started("Redis", **settings) as author:
            if request[0]:
                send(author, request, 32, LOADED_ELEMENTS, LOADED_ELEMENTS, "sequential")
            else:
                on_load_core("redis-benchmark", "-p", author.port, "-P", 32, "-r", 10**9,
                             "-n", LOADED_ELEMENTS, *request[1:])
            author("SAVE")
            author.stop()
            print_row(label, rounds, lambda name: seconds_to_load(name, author.folder, settings),
                      "{:.3f}".format)


def writes_per_second(name, policy, pipeline):
    count = 50_000 * min(pipeline, 16) * (1 if policy == "always" else 4)
    with started(name, ANY_CORE, appendfsync=policy, **AOF) as server:
        output = on_load_core(BIN / "load-generator", server.port, CONNECTIONS, pipeline, count,
                              count, "random", OK, "SET", KEY, VALUE)
        return count / float(output.split()[0])


def compare_appending(rounds, wanted):
    print_header("SETs a second with the AOF on")
    for policy in ("everysec", "always"):
        for pipeline, manner in ((32, "pipeline 32"), (1, "no pipeline")):
            if wanted in (label := f"`{policy}`, {manner}"):
                print_row(label, rounds, lambda name: writes_per_second(name, policy, pipeline),
                          in_thousands)
