"""Job queues and locks that are built on Lua, unchanged."""

import contextlib
import os
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import redis

from clusterctl_runs import done, slot_counts
from support.servers import ROOT, run, wait_for

CLIENTS = ROOT / "tests/system/node_clients"
MODULES = {"NODE_PATH": str(ROOT / "build/node_clients/node_modules")}


@contextlib.contextmanager
def job_queues(mode, node):
    """Gives a function that returns once each queue has begun and finished another round."""
    with subprocess.Popen(["node", CLIENTS / "job_queue.js", mode, str(node.port)], text=True,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                          env={**os.environ, **MODULES}) as process:
        assert process.stdin and process.stderr
        rounds: list[str] = []
        threading.Thread(target=rounds.extend, args=[process.stdout], daemon=True).start()

        def await_rounds():
            start = len(rounds)
            wait_for(lambda: process.poll() is not None or all(
                rounds[start:].count(f"{{{tag}}}\n") >= 2 for tag in "abc"), 40)

        try:
            yield await_rounds
            process.stdin.close()
            assert (process.wait(40), process.stderr.read()) == (0, "")
        finally:
            process.kill()


def test_bullmq(node):
    with job_queues("standalone", node) as await_rounds:
        await_rounds()


def test_bullmq_on_a_cluster_that_is_resharded(cluster, start_members):
    [newcomer] = start_members(1)
    with job_queues("cluster", cluster[0]) as await_rounds:
        await_rounds()
        done("add-node", newcomer.address, cluster[0].address, "--yes")
        for source in cluster:
            done("reshard", cluster[0].address, "--from", source.address, "--to", newcomer.address,
                 "--slots", slot_counts(source, source)[0], "--yes", "--rate", "64kb")
        await_rounds()
    assert [node("DBSIZE") for node in cluster] == [0, 0, 0] and newcomer("DBSIZE") > 100


def test_the_lock_of_redis_py(node):
    client = redis.Redis(node.host, node.port)

    def count(rounds):
        for _ in range(rounds):
            with client.lock("lock", timeout=30, sleep=0.001):
                client.set("counter", int(client.get("counter") or 0) + 1)

    with ThreadPoolExecutor(4) as takers:
        list(takers.map(count, [25] * 4))
    assert client.get("counter") == b"100"

    lock = client.lock("lock", timeout=100)
    assert lock.acquire() and not client.lock("lock").acquire(blocking=False)
    client.script_flush()
    assert lock.extend(100) and client.ttl("lock") > 150
    assert lock.reacquire() and client.ttl("lock") <= 100
    client.set("lock", "another's")
    with pytest.raises(redis.exceptions.LockNotOwnedError):
        lock.release()
    assert client.get("lock") == b"another's"


def test_redlock_on_three_nodes_of_which_one_dies(start_node):
    nodes = [start_node() for _ in range(3)]
    for _ in ("all three", "two"):
        result = run("node", CLIENTS / "redlock.js", *(node.port for node in nodes), env=MODULES)
        assert (result.stdout, result.stderr) == ("30\n", "")
        nodes[0].kill()
