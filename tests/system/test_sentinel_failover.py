"""Failovers, with real processes and real clients."""

import os
import subprocess

import pytest
import redis.sentinel

from support.groups import GROUP, Counter
from support.servers import ROOT, wait_for

on_both = pytest.mark.parametrize("system", ["Shoal", "Redis"])
# Longer than any test waits, so a failover that comes has not come from the timeout.
NEVER = 600_000


def fill(primary, replicas):
    assert primary("MSET", *[word for i in range(100) for word in (f"key:{i}", i)]) == "OK"
    wait_for(lambda: all(replica("DBSIZE") == 100 for replica in replicas))


@on_both
def test_clients_write_through_the_death_of_the_primary_which_returns_as_a_replica(group, system):
    primary, *replicas = group.add_servers(system)
    sentinels = group.add_sentinels(down_after=NEVER)
    files = [each.file.read_text() for each in group.processes]
    events = sentinels[0].connect()
    events("SUBSCRIBE", "+switch-master")
    python = redis.sentinel.Sentinel([(each.host, each.port) for each in sentinels]).master_for(
        GROUP, retry=redis.retry.Retry(redis.backoff.ConstantBackoff(0.05), 200),
        retry_on_error=[redis.ConnectionError])
    assert python.incr("redis-py") == 1

    with subprocess.Popen(
            ["node", ROOT / "tests/system/node_clients/failover.js", GROUP,
             *(str(each.port) for each in sentinels)], stdout=subprocess.PIPE, text=True,
            env={**os.environ, "NODE_PATH": str(ROOT / "build/node_clients/node_modules")}) as node:
        try:
            wait_for(lambda: all(replica("GET", "ioredis") for replica in replicas))
            primary.kill()
            successor = group.wait_for_successor(primary)
            assert node.communicate(timeout=30)[0] == f"{primary.port} {successor.port}\n"
        finally:
            node.kill()
    assert python.incr("redis-py") == 2
    assert events.read()[2] == f"{GROUP} 127.0.0.1 {primary.port} 127.0.0.1 {successor.port}"

    primary.start()
    wait_for(lambda: all(each.follows(successor) for each in group.servers if each != successor))
    assert primary("GET", "redis-py") == "2"
    # Each remembers its role, and only Redis does that in its configuration file.
    assert primary.stop() == 0
    assert primary.start().fields("INFO", "replication")["master_port"] == str(successor.port)
    assert sentinels[0].crash_and_start().primary_port() == successor.port
    assert [each.file.read_text() == text for each, text in zip(group.processes, files)] == (
        [system == "Shoal"] * 3 + [True] * 3)


@pytest.mark.parametrize("leader, voter", [("Shoal", "Redis"), ("Redis", "Shoal")])
def test_a_quorum_shared_with_redis_sentinels_fails_over_with_passwords(group, leader, voter):
    primary, _ = group.add_servers("Shoal", 1, ["masterauth data"], password="data")
    # Only the first can find its quorum, and it needs the word and the vote of both others.
    for system, quorum in [(leader, 3), (voter, 9), (voter, 9)]:
        group.add_sentinel(f"sentinel auth-pass {GROUP} data", system=system, quorum=quorum,
                           down_after=500, password="watch")
    group.wait_until_acquainted()
    with primary.frozen():
        group.wait_for_successor(primary)
    assert "+elected-leader" in group.sentinels[0].log
    assert {each.view()["config-epoch"] for each in group.sentinels} == {"1"}


@on_both
def test_a_planned_failover_loses_no_acknowledged_increment(group, system):
    primary, *_ = group.add_servers(system)
    sentinels = group.add_sentinels()
    with Counter(sentinels) as counter:
        assert sentinels[1]("SENTINEL", "FAILOVER", GROUP) == "OK"
        successor = group.wait_for_successor(primary)
        wait_for(lambda: successor.port in counter.first_write_at)
    # One more if the old primary's clients were sent away between an increment and its reply.
    assert int(successor("GET", "counter")) - counter.acknowledged in (0, 1)
    wait_for(lambda: all(each.follows(successor) for each in group.servers if each != successor))


@on_both
def test_a_planned_failover_to_a_stalled_replica_leaves_the_primary_as_it_was(group, system):
    primary, replica = group.add_servers(system, 1)
    sentinel, = group.add_sentinels(count=1, quorum=1, down_after=1000)
    # It goes on answering the sentinel, but applies nothing.
    assert replica("CLIENT", "PAUSE", 60_000, "WRITE") == "OK"
    primary("SET", "key", "value")
    assert sentinel("SENTINEL", "FAILOVER", GROUP) == "OK"
    assert sentinel("SENTINEL", "FAILOVER", GROUP).startswith("INPROG")
    wait_for(lambda: "-failover-abort" in sentinel.log)
    assert (sentinel.primary_port(), primary("SET", "key", "more")) == (primary.port, "OK")
    assert "+sdown" not in sentinel.log


@pytest.mark.parametrize("primary_system, replica_system, has_old_dump", [
    ("Shoal", "Shoal", False), ("Shoal", "Shoal", True), ("Redis", "Shoal", False),
    ("Redis", "Redis", True)])
def test_a_primary_that_restarts_unnoticed_behind_its_replica_is_replaced(
        group, primary_system, replica_system, has_old_dump):
    primary = group.add_server(primary_system)
    replica = group.add_server(replica_system, f"replicaof 127.0.0.1 {primary.port}")
    wait_for(lambda: replica.follows(primary))
    if has_old_dump:
        assert primary("SAVE") == "OK"
    else:
        (primary.folder / "dump.rdb").unlink(missing_ok=True)
    fill(primary, [replica])
    group.add_sentinels("failover-on-refused no", count=1, quorum=1, down_after=NEVER)

    # Redis's default, which gives a sentinel five seconds before a replica of Redis is wiped.
    primary.crash_and_start(repl_diskless_sync="yes")
    assert group.wait_for_successor(primary) == replica
    assert replica("DBSIZE") == 100
    wait_for(lambda: primary.follows(replica))
    assert primary("DBSIZE") == 100


@on_both
def test_a_replica_in_its_first_sync_is_promoted_only_by_force(group, system):
    primary = group.add_server("Redis", "repl-diskless-sync yes", "repl-diskless-sync-delay 600")
    primary("SET", "key", "value")
    replica = group.add_server(system, f"replicaof 127.0.0.1 {primary.port}")
    wait_for(lambda: primary.fields("INFO", "replication")["connected_slaves"] == "1")
    sentinel = group.add_sentinel(quorum=1)
    wait_for(lambda: sentinel.members("REPLICAS"))

    primary.kill()
    wait_for(lambda: "-failover-abort-no-good-slave" in sentinel.log)
    assert sentinel("SENTINEL", "FAILOVER", GROUP).startswith("NOGOODSLAVE")
    assert replica("ROLE")[0] == "slave"
    assert sentinel("SENTINEL", "FAILOVER", GROUP, "FORCE") == "OK"
    assert group.wait_for_successor(primary) == replica


def test_a_replica_that_returns_late_does_not_replace_a_primary_that_started_afresh(group):
    primary, replica = group.add_servers("Shoal", 1, ["primary-restart-timeout 0"])
    primary("SET", "old", 1)
    wait_for(lambda: replica("GET", "old"))
    with replica.frozen():
        primary.crash_and_start()("SET", "new", 1)
        wait_for(lambda: int(primary.fields("INFO")["uptime_in_seconds"]) >= 5)
    wait_for(lambda: "master_sync_refused" in replica.fields("INFO"))

    sentinel = group.add_sentinel(f"sentinel known-replica {GROUP} 127.0.0.1 {replica.port}",
                                  quorum=1, down_after=100)
    wait_for(lambda: int(primary.fields("INFO")["uptime_in_seconds"]) >= 7)
    assert sentinel.members("REPLICAS")[0]["runid"] and sentinel.primary_port() == primary.port
    assert (primary("KEYS", "*"), replica("KEYS", "*")) == (["new"], ["old"])


def test_a_former_primary_that_returns_while_the_present_one_is_down_is_not_promoted(group):
    former, present = group.add_servers("Shoal", 1)
    sentinel, = group.add_sentinels(count=1, quorum=1)
    former.kill()
    assert group.wait_for_successor(former) == present
    present.kill()
    wait_for(lambda: "-failover-abort-no-good-slave" in sentinel.log)

    former.start()
    wait_for(lambda: sentinel.members("REPLICAS")[0]["flags"] == "slave")
    assert sentinel("SENTINEL", "FAILOVER", GROUP).startswith("NOGOODSLAVE")
    assert sentinel.primary_port() == present.port


def test_a_wrong_password_is_reported_and_can_be_mended_at_run_time(group):
    primary = group.add_server("Redis", "user watcher on >right ~* &* +@all", password="other")
    sentinel = group.add_sentinel(f"sentinel auth-user {GROUP} watcher",
                                  f"sentinel auth-pass {GROUP} mistaken", down_after=100)
    wait_for(lambda: "WRONGPASS" in sentinel.log and "s_down" in sentinel.view()["flags"])
    assert sentinel("SENTINEL", "SET", GROUP, "auth-pass", "right") == "OK"
    wait_for(lambda: sentinel.view()["flags"] == "master")
    assert "user=watcher" in primary("CLIENT", "LIST")
    assert "mistaken" not in sentinel.log and "right" not in sentinel.log


def test_scripts_get_their_arguments_as_they_are_and_renamed_commands_are_used(group, tmp_path):
    script, calls = tmp_path / "on event; $HOME", tmp_path / "calls"
    script.write_text(f'#!/bin/sh\n(IFS="|"; echo "$*") >> {calls}\n[ "$1" != +odown ]\n')
    script.chmod(0o755)
    primary, replica = group.add_servers("Redis", 1, ["rename-command SLAVEOF OBEY"])
    sentinel, = group.add_sentinels(
        f'sentinel notification-script {GROUP} "{script}"',
        f'sentinel client-reconfig-script {GROUP} "{script}"',
        f"sentinel rename-command {GROUP} slaveof OBEY", count=1, quorum=1)
    primary.kill()
    expected = {f"+sdown|master {GROUP} 127.0.0.1 {primary.port}",
                f"{GROUP}|leader|start|127.0.0.1|{primary.port}|127.0.0.1|{replica.port}"}
    wait_for(lambda: calls.exists() and expected <= set(calls.read_text().splitlines()))
    # The one that exited with 1 waits to be run again.
    wait_for(lambda: [(job[1][1], job[3], job[9]) for job in sentinel(
        "SENTINEL", "PENDING-SCRIPTS")] == [("+odown", "scheduled", "1")])
    assert "denied" in sentinel("SENTINEL", "SET", GROUP, "notification-script", "/bin/true")
