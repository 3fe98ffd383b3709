"""Unchanged Redis clients, on the cluster that deploy/quickstart makes."""

import re
import socket
from pathlib import Path

import pytest
import redis

from support.resp import encode
from support.servers import BUS_OFFSET, ROOT, clusterctl, free_port, run


@pytest.fixture(scope="module")
def quickstart(tmp_path_factory):
    folder = tmp_path_factory.mktemp("quick start")

    def call(*arguments):
        return run(ROOT / "deploy/quickstart", "--no-build", "--dir", folder, *arguments)

    yield call
    assert call("stop").returncode == 0


@pytest.fixture(scope="module")
def port(quickstart):
    first = free_port(6)
    started = quickstart("--port", first)
    assert started.returncode == 0, started.stderr
    assert started.stdout.count("Wrote and read") == 3
    assert f"redis-cli -c -p {first}" in started.stdout
    return first


def test_redis_cli_follows_redirects(port):
    script = "".join(f"SET key{i} {i}\nINCR key{i}\n" for i in range(20))
    output = run("redis-cli", "-c", "-p", port, input=script).stdout
    assert "-> Redirected" in output
    assert [line for line in output.split("\n") if line.isdigit()] == [
        str(i + 1) for i in range(20)]


def test_redis_cli_finds_the_cluster_sound(port):
    result = run("redis-cli", "--cluster", "check", f"127.0.0.1:{port}", check=True)
    assert "[OK] All nodes agree about slots configuration." in result.stdout
    assert "[OK] All 16384 slots covered." in result.stdout


def test_redis_benchmark_loads_every_shard(port):
    result = run("redis-benchmark", "--cluster", "-p", port, "-t", "set,get", "-n", 6000, "-q",
                 check=True)
    assert re.findall(r"(\w+): [\d.]+ requests per second", result.stdout) == ["SET", "GET"]
    assert result.stderr == ""
    for shard in range(3):
        statistics = redis.Redis("127.0.0.1", port + shard).info("commandstats")
        assert statistics["cmdstat_get"]["calls"] > 100


def test_redis_py_cluster_client(port):
    client = redis.RedisCluster("127.0.0.1", port, decode_responses=True)
    client.flushall()
    values = {f"user:{i}": str(i) for i in range(300)}
    pipeline = client.pipeline()
    for key, value in values.items():
        pipeline.set(key, value, ex=100)
    assert pipeline.execute() == [True] * 300

    assert client.mget_nonatomic(list(values)) == list(values.values())
    assert set(client.scan_iter("user:*")) == set(values)
    assert client.incrby("user:7", 3) == 10 and 0 < client.ttl("user:7") <= 100
    assert client.object("encoding", "user:7") == "int"
    assert len(client.get_primaries()) == 3
    assert client.delete(*values) == 300


def test_redis_py_plain_client(node):
    client = redis.Redis(node.host, node.port, db=3, client_name="app", decode_responses=True)
    assert client.set("k", "v", px=10000) and client.getex("k", persist=True) == "v"
    assert client.info()["db3"] == {"keys": 1, "expires": 0, "avg_ttl": 0, "subexpiry": 0}
    assert client.client_info()["name"] == "app"


@pytest.mark.parametrize("library", ["ioredis", "node-redis"])
@pytest.mark.parametrize("mode", ["standalone", "cluster"])
def test_node_js_clients(node, port, library, mode):
    result = run("node", ROOT / "tests/system/node_clients/application.js", library, mode,
                 port if mode == "cluster" else node.port,
                 env={"NODE_PATH": str(ROOT / "build/node_clients/node_modules")})
    assert (result.stdout, result.stderr) == ("done\n", "")


def test_redis_cli_pipes_scans_and_finds_big_keys(node):
    commands = [("SET", f"key:{i}", "x" * i) for i in range(500)] + [
        ("RPUSH", "list", 1, 2), ("SADD", "set", 1, 2, 3), ("HSET", "hash", 1, 2),
        ("ZADD", "zset", 1, 2), ("XADD", "stream", "*", 1, 2)]
    piped = run("redis-cli", "-p", node.port, "--pipe",
                input=b"".join(encode(*command) for command in commands).decode())
    assert "errors: 0, replies: 505" in piped.stdout

    scanned = run("redis-cli", "-p", node.port, "--scan", "--pattern", "key:*").stdout
    assert sorted(scanned.split()) == sorted(f"key:{i}" for i in range(500))
    report = run("redis-cli", "-p", node.port, "--bigkeys", check=True).stdout
    assert sorted(re.findall(r"Biggest +(\w+) found '\"(.*)\"' has (\d+)", report)) == [
        ("hash", "hash", "1"), ("list", "list", "2"), ("set", "set", "3"),
        ("stream", "stream", "1"), ("string", "key:499", "499"), ("zset", "zset", "1")]


def test_the_default_run_of_redis_benchmark(node):
    result = run("redis-benchmark", "-p", node.port, "-n", 1000, "-q", check=True)
    assert len(re.findall(r"requests per second", result.stdout)) == 20
    assert result.stderr == "" and node.fields("INFO")["total_error_replies"] == "0"


def test_quickstart_can_be_run_again_stopped_and_started(quickstart, port):
    run("redis-cli", "-c", "-p", port, "SET", "kept", "yes")
    again = quickstart("--port", port)
    assert again.returncode == 0 and "Started" not in again.stdout
    assert run("redis-cli", "-c", "-p", port, "GET", "kept").stdout == "yes\n"

    identity = run("redis-cli", "-p", port, "CLUSTER", "MYID").stdout
    assert quickstart("stop").stdout == "Stopped 6 nodes.\n"
    assert quickstart("stop").stdout == "No node is running.\n"
    assert quickstart("--port", port).returncode == 0
    assert run("redis-cli", "-p", port, "CLUSTER", "MYID").stdout == identity


def test_quickstart_has_replicas_and_can_be_run_again_after_its_failover(quickstart):
    first = free_port(6)
    started = quickstart("--port", first).stdout
    assert re.findall(r"(primary|replica) +up", started) == ["primary", "replica"] * 3
    [replica] = re.findall(r"clusterctl failover (\S+)", started)
    assert clusterctl("failover", replica).returncode == 0

    again = quickstart("--port", first)
    assert again.returncode == 0 and "Started" not in again.stdout, again.stderr
    assert f"on port {first + 3}." in again.stdout
    assert f"clusterctl failover 127.0.0.1:{first}\n" in again.stdout
    assert quickstart("stop", "--port", first).stdout == "Stopped 6 nodes.\n"


def test_quickstart_says_when_a_port_is_taken(quickstart):
    first = free_port(6)
    taken = first + 5 + BUS_OFFSET
    with socket.create_server(("127.0.0.1", taken)):
        result = quickstart("--port", first)
    assert result.returncode == 1 and f"port {taken} is taken" in result.stderr
    assert "Started" not in result.stdout


def test_quickstart_shows_why_a_cluster_is_not_ready_and_stops_only_that_one(quickstart, port):
    first = free_port(6)
    assert quickstart("--port", first).returncode == 0
    # A change that leaves the slots as they were, and that the node cannot store.
    folder = run("redis-cli", "-p", first, "CONFIG", "GET", "dir").stdout.splitlines()[1]
    (Path(folder) / "nodes.conf.new").mkdir()
    run("redis-cli", "-p", first, input="CLUSTER DELSLOTS 0\nCLUSTER ADDSLOTS 0\n")
    result = quickstart("--port", first)
    assert result.returncode == 1
    assert "cannot store its state" in result.stderr and f"stop --port {first}" in result.stderr

    assert quickstart("stop", "--port", first).stdout == "Stopped 6 nodes.\n"
    assert run("redis-cli", "-p", port, "PING").stdout == "PONG\n"
