"""The source or the target of a migration dies or fails over, at each step of it."""

import contextlib

import pytest

from support import admin
from support.admin import hidden_keys, job_at, start_moving, wait_until_tidy
from support.resp import encode
from support.servers import wait_for
from support.shards import Incrementer

TAG, SLOT = "{b}", 3300
KEYS = 300


@pytest.fixture
def fleet(shards):
    """Four shards, so that the source and the target are no majority. Those two have replicas."""
    nodes = shards.form(4, 6, appendonly="yes")
    pairs = [word for n in range(KEYS) for word in (f"{TAG}{n}", f"{n:500}")]
    assert nodes[0].connect().pipeline([("MSET", *pairs), ("WAIT", 1, 0)]) == ["OK", 1]
    return nodes


def strike(nodes, side, blow):
    victim, replica = nodes[side], nodes[side + 4]
    if blow == "failover":
        assert replica("CLUSTER", "FAILOVER") == "OK"
    elif blow == "death":
        victim.kill()
    else:
        # Its replica is not to be quicker.
        replica("CONFIG", "SET", "cluster-replica-no-failover", "yes")
        victim.crash_and_start()


def expect_one_owner(shards, nodes, job, side, blow, extra_keys=0):
    if blow != "restart":
        wait_for(nodes[side + 4].serves)
    if blow == "death":
        nodes[side].start()
    shards.wait_until_whole()
    source, target = (next(node for node in nodes[n::4] if node.serves()) for n in (0, 1))
    with contextlib.suppress(admin.grpc.RpcError):
        admin.call(source, "LimitMigration", id=job)
    assert admin.stream(source, "WatchMigration", id=job)[-1].state == admin.DONE

    assert target("MGET", *(f"{TAG}{n}" for n in range(KEYS))) == [f"{n:500}" for n in range(KEYS)]
    wait_until_tidy(*nodes)
    total = KEYS + extra_keys
    wait_for(lambda: [node("DBSIZE") for node in nodes] == [0, total, 0, 0, 0, total])
    return target


@pytest.mark.parametrize("blow", ["restart", "death", "failover"])
@pytest.mark.parametrize("side", [0, 1], ids=["source", "target"])
def test_a_job_that_is_struck_during_the_copy_finishes_unaided(shards, fleet, side, blow):
    job = start_moving(fleet[0], fleet[1], SLOT, SLOT, max_bytes_per_second=1024)
    wait_for(lambda: hidden_keys(fleet[5]) > 0)
    wait_for(lambda: admin.call(fleet[4], "ListMigrations").migrations)
    strike(fleet, side, blow)
    expect_one_owner(shards, fleet, job, side, blow)


@pytest.mark.parametrize("blow", ["restart", "death", "failover"])
@pytest.mark.parametrize("side", [0, 1], ids=["source", "target"])
def test_so_does_one_that_is_struck_as_ownership_changes(shards, fleet, side, blow):
    source, target, *voters = fleet[:4]
    with Incrementer([source, target, *fleet[4:]], TAG) as counter:
        with voters[0].frozen(), voters[1].frozen():
            job = start_moving(source, target, SLOT, SLOT)
            wait_for(lambda: "has released" in source.log)
            assert job_at(source, job).state == admin.RUNNING
            assert source("GET", f"{TAG}7") == f"{7:500}"
            strike(fleet, side, blow)
        owner = expect_one_owner(shards, fleet, job, side, blow, extra_keys=1)
    assert int(owner("GET", TAG)) == counter.acknowledged


def test_a_target_that_never_hears_the_word_learns_it_from_the_others(shards, fleet):
    source, target, *voters = fleet[:4]
    with voters[0].frozen(), voters[1].frozen():
        job = start_moving(source, target, SLOT, SLOT)
        wait_for(lambda: "has released" in source.log)
        target.kill()
        fleet[5]("CONFIG", "SET", "cluster-replica-no-failover", "yes")
    wait_for(lambda: job_at(source, job).state == admin.DONE)
    assert hidden_keys(source) == KEYS, "they stay until the target serves them"
    wait_for(shards.agree)
    source.kill()
    target.start()
    wait_for(lambda: target("GET", f"{TAG}7") == f"{7:500}")
    assert target("DBSIZE") == KEYS


def test_a_request_that_comes_to_the_target_early_waits_for_the_handover(fleet):
    source, target, *voters = fleet[:4]
    client = target.connect()
    with voters[0].frozen(), voters[1].frozen():
        start_moving(source, target, SLOT, SLOT)
        wait_for(lambda: "has released" in source.log)
        client.send(encode("APPEND", f"{TAG}7", "!"))
        wait_for(lambda: "flags=b" in target("CLIENT", "LIST"))
    assert client.read() == 501


def test_a_target_that_is_stopped_after_its_promise_keeps_the_keys_in_its_dump(shards):
    source, target, *voters = shards.form(4, 4, save="3600 1")
    source("SET", TAG, 1)
    with voters[0].frozen(), voters[1].frozen():
        start_moving(source, target, SLOT, SLOT)
        wait_for(lambda: "has released" in source.log)
        assert target.stop() == 0
    target.start()
    wait_for(lambda: target("GET", TAG) == "1")


def test_nothing_changes_hands_before_the_targets_disk_has_it(shards, disk):
    source, target = shards.form(2, 2, appendonly="yes", appendfsync="no",
                                 own_settings=lambda n: {"wrapper": disk.wrapper} if n else {})
    source("SET", TAG, 1)
    with disk.being("stalled"):
        job = start_moving(source, target, SLOT, SLOT)
        wait_for(lambda: hidden_keys(target) == 1)
        for count in range(2, 200):
            assert source("INCR", TAG) == count
        assert job_at(source, job).state == admin.RUNNING and "has released" not in source.log
    wait_for(lambda: target("GET", TAG) == "199")


def test_a_target_that_comes_back_without_the_keys_does_not_cost_the_source_its_copy(shards):
    source, target, *voters = shards.form(4, 4)
    source("SET", TAG, 1)
    with voters[0].frozen(), voters[1].frozen():
        start_moving(source, target, SLOT, SLOT)
        wait_for(lambda: "has released" in source.log)
        target.crash_and_start()
    wait_for(lambda: "their new owner has lost them" in source.log)
    assert source("MIGRATE", target.host, target.port, TAG, 0, 5000) == "OK"
    assert target("GET", TAG) == "1"


def test_a_new_epoch_does_not_void_a_release(fleet):
    source, target, *voters = fleet[:4]
    with voters[0].frozen(), voters[1].frozen():
        start_moving(source, target, SLOT, SLOT)
        wait_for(lambda: "has released" in source.log)
        assert source("CLUSTER", "BUMPEPOCH").startswith("BUMPED")
        assert fleet[4]("CLUSTER", "BUMPEPOCH").startswith("STILL")
    wait_for(lambda: target("DBSIZE") == KEYS)
