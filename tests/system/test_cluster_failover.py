"""Failovers in a cluster, with real processes and real clients."""

import contextlib
import os
import subprocess
import time

import pytest
import redis.cluster

from support.replication import state, syncs, wait_until_level
from support.resp import encode
from support.servers import ROOT, run, wait_for
from support.shards import Incrementer


@contextlib.contextmanager
def ioredis_incrementing(key, nodes):
    with subprocess.Popen(
            ["node", ROOT / "tests/system/node_clients/cluster_failover.js", key,
             *(str(node.port) for node in nodes)],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True,
            env={**os.environ, "NODE_PATH": str(ROOT / "build/node_clients/node_modules")}) as node:
        try:
            yield node
        finally:
            node.kill()


@pytest.mark.parametrize("is_planned", [True, False])
def test_real_clients_write_through_a_failover(shards, is_planned):
    nodes = shards.form()
    # Debian's redis-py trips over a bug of its own if the node that it lists first is dead.
    primary, replica = nodes[2], nodes[5]
    key, other_key = shards.key_in(2), shards.key_in(2, "other")
    python = redis.cluster.RedisCluster(nodes[0].host, nodes[0].port)
    assert python.incr(other_key) == 1
    reader = replica.connect()
    reader("READONLY")

    with ioredis_incrementing(key, nodes) as node:
        wait_for(lambda: reader("GET", key))
        replica("CLUSTER", "FAILOVER") if is_planned else primary.kill()
        assert python.incr(other_key) == 2
        wait_for(replica.serves)
        at_promotion = int(reader("GET", key))
        wait_for(lambda: int(reader("GET", key)) > at_promotion + 10)
        acknowledged = int(node.communicate(timeout=30)[0])
    assert python.incr(other_key) == 3
    if is_planned:
        assert int(reader("GET", key)) == acknowledged


def test_planned_failovers_lose_no_increment_show_no_error_and_need_no_full_sync(shards):
    nodes = shards.form(nodes=7)
    shard = nodes[0::3]
    with Incrementer(shard, shards.key_in(0)) as counter:
        for successor in (shard[1], shard[2], shard[0]):
            assert successor("CLUSTER", "FAILOVER") == "OK"
            wait_for(successor.serves)
            shards.wait_until_whole()
    assert int(shard[0]("GET", counter.key)) == counter.acknowledged
    assert counter.errors == {"MOVED"}
    assert [syncs(node)[0] for node in shard] == [2, 0, 0]


def test_a_dead_process_is_replaced_at_once_and_returns_as_a_replica_by_partial_sync(shards):
    nodes = shards.form(save="3600 1")
    primary, replica = nodes[1], nodes[4]
    shards.fill(1)
    assert primary.stop() == 0
    wait_for(replica.serves)
    wait_for(lambda: nodes[5].flags_of(primary) == {"slave", "fail"})
    assert nodes[5]("GET", shards.key_in(1)).endswith(replica.address)

    with contextlib.ExitStack() as stack:  # So that it has loaded before it hears the news.
        for node in nodes:
            if node != primary:
                stack.enter_context(node.frozen())
        primary.start()
    shards.wait_until_whole()
    assert primary.follows(replica) and primary("DBSIZE") == 1000
    assert syncs(replica) == (0, 1)


def test_a_frozen_primary_is_replaced_and_takes_no_write_when_it_thaws(shards):
    nodes = shards.form(timeout=1500)
    primary, replica = nodes[0], nodes[3]
    key, client = shards.key_in(0), primary.connect()
    assert client("SET", key, "old") == "OK"
    wait_until_level(primary, replica)
    with primary.frozen():
        client.send(encode("SET", key, "late"))
        wait_for(replica.serves)
    assert client.read().split()[0] in ("CLUSTERDOWN", "MOVED")
    shards.wait_until_whole()
    assert replica("GET", key) == "old"


def test_the_replica_with_most_data_is_elected(shards):
    nodes = shards.form(nodes=7)
    primary = nodes[0]
    lagging, leading = sorted(nodes[3::3], key=lambda node: node.id)
    assert lagging("CONFIG", "SET", "masterauth", "wrong") == "OK"
    lagging("CLIENT", "KILL", "TYPE", "master")
    assert primary("SET", shards.key_in(0), "v") == "OK"
    wait_until_level(primary, leading)
    primary.kill()
    wait_for(leading.serves)


@pytest.mark.parametrize("shard_count", [1, 3])
@pytest.mark.parametrize("has_old_dump", [False, True])
def test_a_primary_that_restarts_unnoticed_with_less_data_yields(shards, shard_count, has_old_dump):
    nodes = shards.form(shard_count, 2 * shard_count, failover_on_refused="no")
    primary, replica = nodes[0], nodes[shard_count]
    if has_old_dump:
        shards.fill(0, 10)
        assert primary("SAVE") == "OK"
    shards.fill(0)
    primary.crash_and_start()
    assert primary("SET", shards.key_in(0), "v") != "OK"
    wait_for(lambda: primary.follows(replica))
    shards.wait_until_whole()
    assert (primary("DBSIZE"), replica("DBSIZE")) == (1000, 1000)


def test_a_successor_that_restarts_empty_yields_in_its_turn(shards):
    first, second = shards.form(1, 2)
    shards.fill(0)
    second("CLUSTER", "FAILOVER")
    wait_for(lambda: first.follows(second))
    second.crash_and_start()
    wait_for(lambda: second.follows(first))
    assert (first("DBSIZE"), second("DBSIZE")) == (1000, 1000)


def test_the_last_copy_is_not_given_up_to_a_successor_that_has_come_back_empty(shards):
    nodes = shards.form(timeout=1000, primary_restart_timeout=100)
    primary, successor, key = nodes[0], nodes[3], shards.key_in(0)
    shards.fill(0)
    with primary.frozen():
        wait_for(lambda: successor("SET", key, 1) == "OK")
        wait_for(lambda: nodes[1].flags_of(successor) == {"master"})
        wait_for(successor.crash_and_start().serves)
    wait_for(lambda: "FAILOVER FORCE keeps" in state(primary).get("master_sync_refused", ""))
    assert primary("CLUSTER", "FAILOVER", "FORCE") == "OK"
    wait_for(lambda: successor.follows(primary))
    assert successor("DBSIZE") == 1000


def test_a_primary_waits_for_a_replica_that_is_still_loading(shards):
    primary, replica = shards.form(1, 2, primary_restart_timeout=700, enable_debug_command="yes")
    assert primary("DEBUG", "POPULATE", 3_000_000) == "OK"
    wait_for(lambda: replica("DBSIZE") == 3_000_000, 60)
    assert replica("SAVE") == "OK"
    primary.kill()
    replica.kill()
    replica.launch()
    primary.start()
    wait_for(lambda: "Elected" in replica.log, 60)
    assert "Passing over" not in primary.log


def test_a_whole_cluster_that_is_restarted_keeps_its_roles_and_data(shards):
    nodes = shards.form(appendonly="yes", failover_on_refused="no")
    shards.fill(2)
    for node in nodes:
        node.kill()
    for node in reversed(nodes):
        node.start()
    shards.wait_until_whole()
    assert [node.serves() for node in nodes] == [True] * 3 + [False] * 3
    assert nodes[2]("DBSIZE") == nodes[5]("DBSIZE") == 1000


def test_a_replica_in_its_first_sync_is_promoted_only_by_force(shards):
    primary, *_ = shards.form(nodes=3, timeout=1500, repl_diskless_sync_delay=600)
    replica = shards.start_node(cluster_node_timeout=1500)
    replica("CLUSTER", "MEET", primary.host, primary.port)
    wait_for(lambda: replica("CLUSTER", "REPLICATE", primary.id) == "OK")
    wait_for(lambda: "state=wait_bgsave" in state(primary).get("slave0", ""))
    primary.kill()
    wait_for(lambda: "no recent copy" in replica.log and not shards.nodes[1].is_ok())
    assert state(replica)["role"] == "slave"
    assert "please use CLUSTER FAILOVER FORCE" in replica("CLUSTER", "FAILOVER")
    assert replica("CLUSTER", "FAILOVER", "FORCE") == "OK"
    shards.wait_until_whole()


def test_a_long_dead_primary_that_returns_while_its_successor_is_down_does_not_serve(shards):
    nodes = shards.form(timeout=1500, appendonly="yes")
    primary, successor, key = nodes[0], nodes[3], shards.key_in(0)
    primary.kill()
    wait_for(lambda: successor("SET", key, "new") == "OK")
    successor.kill()
    primary.start()
    wait_for(lambda: "no recent copy" in primary.log)
    assert primary("GET", key).split()[0] in ("CLUSTERDOWN", "MOVED")
    successor.start()
    shards.wait_until_whole()
    assert successor("GET", key) == "new"


def test_just_under_half_of_the_primaries_are_replaced_by_one_election_each(shards):
    nodes = shards.form(7, 14)
    for node in nodes[:3]:
        node.process.kill()
    for node in nodes[:3]:
        node.kill()
    shards.wait_until_whole()
    assert [node.log.count("Asking for votes") for node in nodes[7:]] == [1] * 3 + [0] * 4


def test_without_a_majority_a_takeover_brings_the_cluster_back(shards):
    nodes = shards.form()
    with nodes[1].frozen():
        nodes[0].kill()
        nodes[1].kill()
    wait_for(lambda: not nodes[2].is_ok())
    assert nodes[3]("CLUSTER", "FAILOVER", "TAKEOVER") == "OK"
    shards.wait_until_whole()
    assert [node.serves() for node in nodes[2:]] == [True, True, True, False]


@pytest.mark.parametrize("covers, reads, replies", [
    ("yes", "no", ["CLUSTERDOWN", "CLUSTERDOWN"]), ("yes", "yes", ["1", "CLUSTERDOWN"]),
    ("no", "no", ["1", "OK"])])
def test_what_is_served_while_a_shard_has_no_primary(shards, covers, reads, replies):
    nodes = shards.form(timeout=1000, cluster_replica_no_failover="yes",
                        cluster_require_full_coverage=covers, cluster_allow_reads_when_down=reads)
    key = shards.key_in(0)
    nodes[0]("SET", key, 1)
    nodes[2].kill()
    wait_for(lambda: "cluster-replica-no-failover is set" in nodes[5].log)
    assert nodes[5]("CLUSTER", "COUNT-FAILURE-REPORTS", nodes[2].id) == 2
    wait_for(lambda: not nodes[0].is_ok()) if covers == "yes" else time.sleep(2)
    assert nodes[0].fields("CLUSTER", "INFO")["cluster_slots_fail"] == "5462"
    assert [nodes[0]("GET", key).split()[0], nodes[0]("SET", key, 1).split()[0]] == replies


def test_blocked_clients_and_open_transactions_are_redirected(shards):
    nodes = shards.form()
    primary, replica, key = nodes[0], nodes[3], shards.key_in(0)
    moved = f"MOVED {primary('CLUSTER', 'KEYSLOT', key)} {replica.address}"
    popper, reader, transaction = primary.connect(), primary.connect(), primary.connect()
    popper.send(encode("BLPOP", key, 0))
    reader.send(encode("XREAD", "BLOCK", 0, "STREAMS", key, "$"))
    assert transaction.pipeline([("MULTI",), ("INCR", key)]) == ["OK", "QUEUED"]
    wait_for(lambda: primary.fields("INFO")["blocked_clients"] == "2")
    replica("CLUSTER", "FAILOVER")
    assert (popper.read(), reader.read(), transaction("EXEC")) == (moved, moved, moved)
    assert popper("PING") == "PONG"


def test_a_spare_replica_moves_to_a_primary_that_has_lost_its_own(shards):
    nodes = shards.form(nodes=7, timeout=1000)
    shards.fill(1)
    nodes[4].kill()
    mover = min(nodes[3::3], key=lambda node: node.id)
    wait_for(lambda: mover.follows(nodes[1]), 30)
    assert mover("DBSIZE") == 1000


def test_publishing_to_a_stalled_peer_takes_bounded_memory_and_causes_no_failover(shards):
    nodes = shards.form(nodes=4, timeout=3000)
    before = nodes[0].memory()
    with nodes[2].frozen():
        rounds, end = 0, time.monotonic() + 4
        while (rounds := rounds + 1) <= 8 or time.monotonic() < end:
            run("redis-benchmark", "-p", nodes[0].port, "-n", 5000, "-P", 8, "PUBLISH", "channel",
                "x" * 20_000, check=True)  # 100 MB.
    assert int(nodes[0].fields("CLUSTER", "INFO")["cluster_stats_messages_publish_dropped"]) > 0
    # 64 MB for each of the three peers, and the clients' buffers.
    assert nodes[0].memory("VmHWM") - before < 256 << 20
    shards.wait_until_whole()
    assert not any("Asking for votes" in node.log for node in nodes)


@pytest.mark.skipif("SHOAL_LOAD_SECONDS" not in os.environ, reason="a part of tests/run soak")
@pytest.mark.timeout(3600)
def test_full_load_causes_no_failover(shards):
    nodes = shards.form(timeout=3000, appendonly="yes", save="20 1")
    end = time.monotonic() + int(os.environ["SHOAL_LOAD_SECONDS"])
    while time.monotonic() < end:
        run("redis-benchmark", "--cluster", "-p", nodes[0].port, "-t", "set,get,incr,hset",
            "-P", 32, "-r", 10**6, "-d", 100, "-n", 500_000, check=True)
    assert not any("has failed" in node.log or "for votes" in node.log for node in nodes)
