"""A primary that comes back with less than its replicas have."""

import shutil

import pytest

from support.replication import follow, state, syncs, wait_until_level
from support.servers import wait_for
from support.stored_data import wait_until_idle


def write(primary, *replicas, count=1000):
    primary.connect().pipeline([("INCR", number) for number in range(count)])
    wait_until_level(primary, *replicas)
    wait_for(lambda: list(primary.folder.glob("*.state")) or "shoal" not in str(primary.command))


@pytest.mark.parametrize("replica_kind", ["shoal", "redis"])
@pytest.mark.parametrize("has_old_dump", [False, True])
def test_a_primary_behind_its_replica_serves_nothing_until_it_follows(
        start_kind, replica_kind, has_old_dump):
    primary = start_kind()
    replica = follow(start_kind(replica_kind), primary)
    write(primary, replica, count=10)
    if has_old_dump:
        primary("SAVE")
    write(primary, replica)

    for _ in range(2):
        with replica.frozen():
            primary.crash_and_start()("PUBLISH", "as sentinels do", "x" * 100_000)
        assert primary("SET", "a", 1).split()[0] in ("LOADING", "BEHIND")
        wait_for(lambda: state(primary)["restart_guard"] == "behind_replica")
    assert replica.address in primary("PING") and primary("GET", 0).startswith("BEHIND")
    assert replica("DBSIZE") == 1000 and syncs(primary) == (0, 0)

    replica("REPLICAOF", "NO", "ONE")
    assert follow(primary, replica)("DBSIZE") == 1000
    assert syncs(replica) == ((0, 1) if has_old_dump else (1, 0))


def test_a_primary_waits_for_each_replica_and_passes_over_a_silent_one(start_kind):
    primary = start_kind(primary_restart_timeout=1500)
    quick, silent = (follow(start_kind(), primary) for _ in range(2))
    write(primary, quick, silent)
    primary("SAVE"), primary.kill(), silent.kill()
    assert primary.start()("GET", 0).startswith("LOADING")
    wait_for(lambda: primary("GET", 0) == "1")
    assert f"Passing over replica {silent.address}" in primary.log
    assert primary.log.count("Passing over") == 1
    wait_until_level(primary, quick)


@pytest.mark.parametrize("settings, end", [({"appendonly": "yes"}, "kill"),
                                           ({"save": "1 9999"}, "stop")])
def test_a_primary_that_has_every_write_serves_at_once(start_kind, settings, end):
    primary = start_kind(**settings)
    replica = follow(start_kind(), primary)
    write(primary, replica)
    getattr(primary, end)()
    with replica.frozen():
        assert primary.start()("INCR", 0) == 2
    wait_until_level(primary, replica)


def wait_for_guard(primary, wanted):
    wait_for(lambda: state(primary)["restart_guard"] == wanted)


def test_a_replica_that_restarted_from_its_aof_is_ahead_until_it_has_lost_that(start_kind):
    primary = start_kind()
    replica = start_kind(appendonly="yes", replicaof=f"127.0.0.1 {primary.port}")
    write(primary, replica, count=10), primary("SAVE"), write(primary, replica)
    wait_until_idle(replica), replica.stop(), primary.crash_and_start(), replica.start()
    wait_for_guard(primary, "behind_replica")
    assert replica("DBSIZE") == 1000

    replica.crash_and_start(appendonly="no")
    wait_until_level(primary, replica)
    assert primary("DBSIZE") == 10


def test_a_dump_of_another_history_is_behind_whatever_its_offset(pair, start_kind):
    node, its_replica = pair
    write(node, its_replica, count=5000), node("SAVE"), its_replica.kill()
    other = start_kind()
    write(other, follow(node, other), count=10)
    other("FAILOVER")
    wait_until_level(node, other), write(node, other, count=20)
    history, stored = state(node)["master_replid"], node.folder / f"replication-{node.port}.state"
    wait_for(lambda: history.encode() in stored.read_bytes())
    wait_for_guard(node.crash_and_start(), "behind_replica")


def test_a_group_without_keys_has_nothing_to_guard(pair):
    primary, replica = pair
    write(primary, replica, count=0)
    wait_until_level(primary.crash_and_start(), replica)


@pytest.mark.parametrize("primary_kind", ["shoal", "redis"])
@pytest.mark.parametrize("override", ["replicaof", "setting"])
def test_a_replica_is_not_wiped_by_a_primary_that_came_back_empty(
        start_kind, primary_kind, override):
    unguarded = {"primary_restart_timeout": 0} if primary_kind == "shoal" else {}
    primary = start_kind(primary_kind, **unguarded)
    replica = follow(start_kind(), primary)
    write(primary, replica)
    (primary.folder / "dump.rdb").unlink(missing_ok=True)
    with replica.frozen():
        primary.crash_and_start()("SET", "written since", 1)

    wait_for(lambda: "come back empty" in state(replica).get("master_sync_refused", ""))
    assert replica("DBSIZE") == 1000 and "come back empty" in replica.log
    assert syncs(primary) == (0, 0)

    if override == "replicaof":
        replica("REPLICAOF", "127.0.0.1", primary.port)
    else:
        replica("CONFIG", "SET", "replica-accept-empty-primary", "yes")
    wait_until_level(primary, replica)
    assert replica("KEYS", "*") == ["written since"]


def test_a_replica_that_restarts_still_knows_a_primary_that_lost_its_aof(start_kind):
    primary = start_kind(appendonly="yes", primary_restart_timeout=0)
    replica = start_kind(save="3600 1", replicaof=f"127.0.0.1 {primary.port}")
    write(primary, replica)
    replica.stop()
    primary.kill()
    shutil.rmtree(primary.folder / "appendonlydir")
    primary.start()("SET", "written since", 1)
    replica.start()
    wait_for(lambda: "master_sync_refused" in state(replica))
    assert replica("DBSIZE") == 1000


def test_a_primary_that_denies_info_is_judged_by_its_image(start_kind, tmp_path):
    (config := tmp_path / "acl.conf").write_text("user copier on >secret +psync +replconf +ping")
    primary = start_kind("redis", config_file=config)
    replica = follow(start_kind(masteruser="copier", masterauth="secret", save="3600 1"), primary)
    write(primary, replica)
    primary.crash_and_start()
    wait_for(lambda: "master_sync_refused" in state(replica))
    primary("SET", "written since", 1), replica.stop()
    replica.start(replicaof=f"127.0.0.1 {primary.port}")
    wait_for(lambda: "master_sync_refused" in state(replica))
    assert replica("DBSIZE") == 1000 and syncs(primary) == (2, 0)


def test_a_flushall_that_a_replica_missed_does_empty_it(start_kind, start_relay):
    primary = start_kind(repl_backlog_size=16)
    replica = follow(start_kind(), primary, relay := start_relay(primary))
    write(primary, replica)
    relay.allow(0), relay.cut(), primary("FLUSHALL"), relay.allow()
    wait_until_level(primary, replica)
    assert replica("DBSIZE") == 0 and syncs(primary) == (2, 0)


def test_an_operator_can_give_the_replicas_data_up(pair):
    primary, replica = pair
    write(primary, replica)
    primary.crash_and_start()
    wait_for(lambda: state(primary)["restart_guard"] == "behind_replica")
    assert primary("REPLICAOF", "NO", "ONE") == primary("SET", "a", 1) == "OK"
    replica("REPLICAOF", "127.0.0.1", primary.port)
    wait_until_level(primary, replica)
    assert replica("KEYS", "*") == ["a"]


def test_a_damaged_state_file_stops_the_start(pair, refusal):
    primary, replica = pair
    write(primary, replica)
    primary.kill()
    path, = primary.folder.glob("*.state")
    path.write_bytes(path.read_bytes()[:-1])
    assert "It is untouched" in refusal(primary.folder, "--replication-state-file", path.name)
