"""Measures Shoal beside redis-server, in one run, and prints the tables of docs/performance.md."""

import argparse
import os
import re
import sys
from pathlib import Path

import cluster_failover
import failover
import memory_control
import persistence
import resharding
import scripts
import security
from harness import (ADDED, CONNECTIONS, CORES, KEY, KEYS, VALUE, cpu_seconds, in_thousands,
                     on_load_core, print_header, print_row, send, started)

SET = ("+OK\r\n", "SET", KEY, VALUE)  # The reply, and then the request.
GET = (f"$32\r\n{VALUE}\r\n", "GET", KEY)
SET_WITH_TTL = (*SET, "EX", 3600)
MEMBERS = 500_000
HSET = (":0\r\n", "HSET", "hash", KEY, VALUE)
ZADD = (":0\r\n", "ZADD", "ranking", "{r}", KEY)

# Name, request, pipeline, requests in a round, keys or members.
SPEED_WORKLOADS = [
    ("GET, pipeline 32", GET, 32, 4_000_000, KEYS),
    ("SET, pipeline 32", SET, 32, 4_000_000, KEYS),
    ("GET, no pipeline", GET, 1, 400_000, KEYS),
    ("SET, no pipeline", SET, 1, 400_000, KEYS),
    ("SET with EX, pipeline 32", SET_WITH_TTL, 32, 4_000_000, KEYS),
    ("HSET, 500k fields, pipeline 32", HSET, 32, 4_000_000, MEMBERS),
    ("ZADD, 500k members, new scores, pipeline 32", ZADD, 32, 1_600_000, MEMBERS),
]
# As redis-benchmark takes them. Each leaves what the next ones need.
OTHER_COMMANDS = [
    "-t incr", "-t mset", "-t lpush", "-t rpush", "LRANGE mylist 0 99", "-t lpop", "-t rpop",
    "-t sadd", "SISMEMBER myset element:__rand_int__", "-t spop",
    "HSET small:__rand_int__ field __rand_int__", "HGETALL small:__rand_int__", "-t zadd",
    "ZRANK myzset element:__rand_int__", "ZRANGE myzset 1000 1009 WITHSCORES", "-t zpopmin",
    "XADD log * field value", "XREVRANGE log + - COUNT 10", "PFADD seen __rand_int__",
    "SETBIT bits 12345 1", "EXPIRE small:__rand_int__ 3600", "PUBLISH channel message",
]

MEMORY_ELEMENTS = 1_000_000
NAME = "m:{n}"  # 14 bytes.
# Name, request, elements in what the figure is for.
MEMORY_SHAPES = [
    ("1M strings, 16-byte key, 32-byte value", SET, 1),
    ("The same, each with a TTL", SET_WITH_TTL, 1),
    ("100k hashes of 10 fields, 7 + 10 bytes (a hash)",
     (ADDED, "HSET", "key:{n/10}", "field:{d}", "v" * 10), 10),
    ("100 hashes of 10k fields, 14 + 16 bytes",
     (ADDED, "HSET", "key:{n/10000}", NAME, "v" * 16), 1),
    ("100 sets of 10k members of 14 bytes", (ADDED, "SADD", "key:{n/10000}", NAME), 1),
    ("100 sorted sets of 10k members of 14 bytes",
     (ADDED, "ZADD", "key:{n/10000}", "{r}", NAME), 1),
]


def per_cpu_second(server, request, pipeline, count, keys):
    before = cpu_seconds(server)
    send(server, request, pipeline, count, keys)
    return count / (cpu_seconds(server) - before)


def redis_benchmark(server, pipeline, count, keys, words):
    output = on_load_core("redis-benchmark", "-p", server.port, "-c", CONNECTIONS, "-P", pipeline,
                          "-n", count, "-r", keys, "-q", *words)
    return float(re.findall(r"([\d.]+) requests per second", output)[-1])


def by_redis_benchmark(server, request, pipeline, count, keys):
    words = [re.sub(r"\{.\}", "__rand_int__", str(word)) for word in request[1:]]
    return redis_benchmark(server, pipeline, count, keys, words)


def other_per_cpu_second(server, command):
    count = 100_000 if "LRANGE" in command else 400_000
    before = cpu_seconds(server)
    redis_benchmark(server, 32, count, KEYS, command.split())
    return count / (cpu_seconds(server) - before)


def bytes_per_unit(name, request, elements):
    with started(name) as server:
        before = server.memory()
        send(server, request, 32, MEMORY_ELEMENTS, MEMORY_ELEMENTS, "sequential")
        return (server.memory() - before) / MEMORY_ELEMENTS * elements


def compare_speed(title, measure, rounds, wanted):
    print_header(title)
    with started("Redis") as redis, started("Shoal") as shoal:
        servers = {"Redis": redis, "Shoal": shoal}
        for server in servers.values():
            send(server, SET, 32, KEYS, order="sequential")
            for _, *words in (HSET, ZADD):
                send(server, (ADDED, *words), 32, MEMBERS, MEMBERS, "sequential")
        for label, *workload in SPEED_WORKLOADS:
            if wanted in label:
                print_row(label, rounds, lambda name: measure(servers[name], *workload),
                          in_thousands)


def compare_others(rounds):
    print_header("Other commands, a second of server CPU")
    with started("Redis") as redis, started("Shoal") as shoal:
        servers = {"Redis": redis, "Shoal": shoal}
        for command in OTHER_COMMANDS:
            print_row(command.removeprefix("-t ").split()[0].upper(), rounds,
                      lambda name: other_per_cpu_second(servers[name], command), in_thousands)


def compare_memory(rounds):
    print_header("Resident bytes an element")
    for label, *shape in MEMORY_SHAPES:
        print_row(label, rounds, lambda name: bytes_per_unit(name, *shape), "{:.0f}".format)


def describe_machine():
    model = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()) or ["unknown"]
    version = on_load_core("redis-server", "--version").split()[2].removeprefix("v=")
    return f"{model[0]}, {len(CORES)} cores, Linux {os.uname().release}, Redis {version}"


def main():
    parts = {
        "speed": lambda rounds, rows: compare_speed(
            "Requests a second of server CPU", per_cpu_second, rounds, rows),
        "redis-benchmark": lambda rounds, rows: compare_speed(
            "Requests a second, by redis-benchmark", by_redis_benchmark, rounds, rows),
        "others": lambda rounds, _: compare_others(rounds),
        "memory": lambda rounds, _: compare_memory(rounds),
        "cache": memory_control.compare,
        "growth": lambda rounds, _: memory_control.compare_growth(rounds),
        "scripts": scripts.compare,
        "security": lambda rounds, _: security.compare(rounds),
        "saving": lambda rounds, _: persistence.compare_saving(rounds),
        "loading": persistence.compare_loading,
        "aof": persistence.compare_appending,
        "failover": lambda rounds, _: failover.compare(rounds),
        "cluster": lambda rounds, _: cluster_failover.compare(rounds),
        "resharding": lambda rounds, _: resharding.compare(rounds),
        "simulated": lambda rounds, _: cluster_failover.simulate(),
    }
    parser = argparse.ArgumentParser(prog="tests/run bench", description=__doc__)
    parser.add_argument("--only", choices=parts, help="one table instead of all")
    parser.add_argument("--rounds", type=int, default=5, help="how many to take the median of")
    parser.add_argument("--rows", default="", help="only those with this text, of most tables")
    options = parser.parse_args()
    if options.rounds < 1:
        parser.error("--rounds must be 1 or more")
    if len(CORES) < 2:
        sys.exit("the benchmark needs two cores: one for the server and one for the load")

    print(describe_machine())
    for name, compare in parts.items():
        if options.only in (None, name):
            compare(options.rounds, options.rows)


if __name__ == "__main__":
    main()
