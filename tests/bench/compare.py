"""Measures Shoal beside redis-server, in one run, and prints the tables of docs/performance.md."""

import argparse
import os
import re
import statistics
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

from support.servers import BIN, Server

CONNECTIONS = 50
KEYS = 2_000_000
KEY = "key:{n}"  # 16 bytes.
VALUE = "v" * 32
SET = ("+OK\r\n", "SET", KEY, VALUE)  # The reply, and then the request.
GET = (f"$32\r\n{VALUE}\r\n", "GET", KEY)
SET_WITH_TTL = (*SET, "EX", 3600)

# Name, request, pipeline, requests in a round.
SPEED_WORKLOADS = [
    ("GET, pipeline 32", GET, 32, 4_000_000),
    ("SET, pipeline 32", SET, 32, 4_000_000),
    ("GET, no pipeline", GET, 1, 400_000),
    ("SET, no pipeline", SET, 1, 400_000),
    ("SET with EX, pipeline 32", SET_WITH_TTL, 32, 4_000_000),
]
MEMORY_KEYS = 1_000_000
MEMORY_SHAPES = [
    ("1M strings, 16-byte key, 32-byte value", SET),
    ("The same, each with a TTL", SET_WITH_TTL),
]
PROGRAMS = {"Redis": "redis-server", "Shoal": BIN / "shoal-node"}

CORES = sorted(os.sched_getaffinity(0))
ON_SERVER_CORE = ("taskset", "-c", CORES[0])
ON_LOAD_CORE = ("taskset", "-c", CORES[-1])


@contextmanager
def started(name):
    with tempfile.TemporaryDirectory() as folder:
        server = Server(PROGRAMS[name], folder, wrapper=ON_SERVER_CORE, save="").start()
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


def per_cpu_second(server, request, pipeline, count):
    before = cpu_seconds(server)
    send(server, request, pipeline, count)
    return count / (cpu_seconds(server) - before)


def by_redis_benchmark(server, request, pipeline, count):
    words = [str(word).replace("{n}", "__rand_int__") for word in request[1:]]
    output = on_load_core("redis-benchmark", "-p", server.port, "-c", CONNECTIONS, "-P", pipeline,
                          "-n", count, "-r", KEYS, "-q", *words)
    return float(re.findall(r"([\d.]+) requests per second", output)[-1])


def bytes_per_key(name, request):
    with started(name) as server:
        before = server.memory()
        send(server, request, 32, MEMORY_KEYS, MEMORY_KEYS, "sequential")
        assert server("DBSIZE") == MEMORY_KEYS
        return (server.memory() - before) / MEMORY_KEYS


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


def compare_speed(title, measure, rounds):
    print_header(title)
    with started("Redis") as redis, started("Shoal") as shoal:
        servers = {"Redis": redis, "Shoal": shoal}
        for server in servers.values():
            send(server, SET, 32, KEYS, order="sequential")
        for label, *workload in SPEED_WORKLOADS:
            print_row(label, rounds, lambda name: measure(servers[name], *workload),
                      lambda rate: f"{rate / 1000:,.0f}k")


def compare_memory(rounds):
    print_header("Resident bytes a key")
    for label, request in MEMORY_SHAPES:
        print_row(label, rounds, lambda name: bytes_per_key(name, request), "{:.0f}".format)


def describe_machine():
    model = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()) or ["unknown"]
    version = on_load_core("redis-server", "--version").split()[2].removeprefix("v=")
    return f"{model[0]}, {len(CORES)} cores, Linux {os.uname().release}, Redis {version}"


def main():
    parts = {
        "speed": lambda rounds: compare_speed(
            "Requests a second of server CPU", per_cpu_second, rounds),
        "redis-benchmark": lambda rounds: compare_speed(
            "Requests a second, by redis-benchmark", by_redis_benchmark, rounds),
        "memory": compare_memory,
    }
    parser = argparse.ArgumentParser(prog="tests/run bench", description=__doc__)
    parser.add_argument("--only", choices=parts, help="one table instead of all")
    parser.add_argument("--rounds", type=int, default=5, help="how many to take the median of")
    options = parser.parse_args()
    if options.rounds < 1:
        parser.error("--rounds must be 1 or more")
    if len(CORES) < 2:
        sys.exit("the benchmark needs two cores: one for the server and one for the load")

    print(describe_machine())
    for name, compare in parts.items():
        if options.only in (None, name):
            compare(options.rounds)


if __name__ == "__main__":
    main()
