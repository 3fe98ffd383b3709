"""Starts the two servers, puts load on them, and prints how they compare."""

import os
import statistics
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from support.servers import BIN, Server

CONNECTIONS = 50
KEYS = 2_000_000
KEY = "key:{n}"  # 16 bytes.
VALUE = "v" * 32
OK = "+OK\r\n"
ADDED = ":1\r\n"
PROGRAMS = {"Redis": "redis-server", "Shoal": BIN / "shoal-node"}

CORES = sorted(os.sched_getaffinity(0))
ANY_CORE = ()
ON_SERVER_CORE = ("taskset", "-c", CORES[0])
ON_LOAD_CORE = ("taskset", "-c", CORES[-1])


@contextmanager
def started(name, wrapper=ON_SERVER_CORE, **settings):
    with tempfile.TemporaryDirectory() as folder:
        server = Server(PROGRAMS[name], folder, wrapper=wrapper, save="", **settings).start()
        try:
            yield server
        finally:
            server.kill()


def on_load_core(*command):
    return subprocess.run([str(word) for word in (*ON_LOAD_CORE, *command)], check=True, text=True,
                          stdout=subprocess.PIPE, timeout=600).stdout


def send(server, request, pipeline, count, keys=KEYS, order="random"):
    on_load_core(BIN / "load-generator", server.port, CONNECTIONS, pipeline, count, keys, order,
                 *request)


def cpu_seconds(server):
    """Of all its threads, in the kernel too."""
    tasks = Path(f"/proc/{server.process.pid}/task").glob("*/schedstat")
    return sum(int(task.read_text().split()[0]) for task in tasks) / 1e9


def in_thousands(rate):
    return f"{rate / 1000:,.0f}k"


def print_header(title):
    print(f"\n| {title} | Redis | Shoal | Ratio | Lowest and highest ratio |")
    print("|---|--:|--:|--:|--:|")


def print_row(label, rounds, measure, show):
    """Alternates the two systems, so that a noisy moment hits both."""
    pairs = [(measure("Redis"), measure("Shoal")) for _ in range(rounds)]
    redis, shoal = (statistics.median(column) for column in zip(*pairs))
    ratios = [ours / theirs for theirs, ours in pairs]
    print(f"| {label} | {show(redis)} | {show(shoal)} | {shoal / redis:.2f}× | "
          f"{min(ratios):.2f} to {max(ratios):.2f} |", flush=True)
