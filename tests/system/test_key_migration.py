"""Redis's way of moving slots: MIGRATE, CLUSTER SETSLOT and ASK, and redis-cli on top."""

import socket

import pytest

from support import admin
from support.resp import Error, encode
from support.servers import free_port, run, wait_for
from support.stored_data import contents, fill

TAG, SLOT = "{b}", 3300


@pytest.mark.parametrize("kinds", [("shoal", "redis"), ("redis", "shoal"), ("shoal", "shoal")])
def test_migrate_moves_every_type_between_shoal_and_redis(start_kind, kinds):
    source, target = map(start_kind, kinds)
    fill(source)
    before = contents(source)["0"]
    assert source("MIGRATE", target.host, target.port, "", 3, 5000, "KEYS", "none", *before) == "OK"
    after = contents(target)["3"]
    for key, facts in before.items():
        assert abs(facts.pop("expires_at_ms", 0) - after[key].pop("expires_at_ms", 0)) < 5000
    assert after == before and source("DBSIZE") == 0


def test_migrate_answers_as_redis_does(start_kind):
    def answers(kind):
        source, target = start_kind(kind), start_kind("redis", requirepass="sesame")
        client, there = source.connect(), target.connect()
        there("AUTH", "sesame")
        there("SET", "taken", "theirs")
        client("MSET", "a", 1, "b", 2, "c", 3, "taken", "ours")
        to = ("MIGRATE", target.host, target.port)
        auth = ("AUTH", "sesame")
        return [client(*words) for words in [
            (*to, "a", 0, 1000), (*to, "a", 0, 1000, "AUTH", "wrong"), (*to, "none", 0, 1000),
            (*to, "a", 0, 1000, "KEYS", "b"), (*to, "a", 0, 1000, "AUTH"), (*to, "a", "x", 1),
            (*to, "a", 0, "x"), (*to, "a", 0, 1000, "WHAT"), (*to, "", 0, 1000, "KEYS"),
            (*to, "a", 0, 0, "COPY", *auth), (*to, "b", 0, -1, "AUTH2", "default", "sesame"),
            (*to, "", 0, 1000, *auth, "KEYS", "taken", "c"), ("MGET", "a", "b", "c", "taken"),
            (*to, "taken", 0, 1000, "REPLACE", *auth), ("DBSIZE",),
            ("COMMAND", "GETKEYS", *to, "", 0, 1, "AUTH", "KEYS", "KEYS", "x", "y"),
            ("COMMAND", "GETKEYS", *to, "x", 0, 1),
        ]] + [there("MGET", "a", "b", "c", "taken")]

    assert answers("shoal") == answers("redis")


def test_a_target_that_is_silent_holds_up_only_writes_and_costs_no_key(pair):
    node, replica = pair
    node("SET", "key", 1)
    assert node("MIGRATE", "127.0.0.1", free_port(), "key", 0, 100).startswith("IOERR")
    with socket.create_server(("127.0.0.1", 0)) as target:
        mover, writer = node.connect(), node.connect()
        mover.send(encode("MIGRATE", *target.getsockname(), "key", 0, 60_000, "AUTH", "sesame"))
        with target.accept()[0]:
            writer.send(encode("INCR", "key"))
            wait_for(lambda: node("CLIENT", "LIST").count("flags=b") == 2)
            assert node("GET", "key") == "1"
    assert mover.read().startswith("IOERR") and writer.read() == 2
    assert "inside a transaction" in node.connect().pipeline(
        [("MULTI",), ("MIGRATE", "127.0.0.1", 1, "key", 0, 1), ("EXEC",)])[2][0]


def test_a_migrated_key_leaves_the_replica_too(pair, start_node):
    node, replica = pair
    target = start_node()
    assert node.connect().pipeline([
        ("SET", "key", 1), ("MIGRATE", target.host, target.port, "key", 0, 1000), ("WAIT", 1, 0)
    ]) == ["OK", "OK", 1]
    assert (replica("DBSIZE"), target("GET", "key")) == (0, "1")


def open_slot(source, target):
    source("MSET", f"{TAG}here", 1, f"{TAG}there", 2)
    assert target("CLUSTER", "SETSLOT", SLOT, "IMPORTING", source.id) == "OK"
    assert source("CLUSTER", "SETSLOT", SLOT, "MIGRATING", target.id) == "OK"
    assert source("MIGRATE", target.host, target.port, f"{TAG}there", 0, 5000) == "OK"


def test_an_open_slot_redirects_as_in_redis(shards):
    def answers(system):
        source, target = shards.form(2, 2, system=system)
        open_slot(source, target)
        here, there, new = (TAG + name for name in ("here", "there", "new"))
        asking, multi, end = ("ASKING",), ("MULTI",), ("EXEC",)
        setslot = ("CLUSTER", "SETSLOT", SLOT)
        replies = source.connect().pipeline([
            ("GET", here), ("GET", there), ("SET", new, 1), ("MGET", here, there),
            ("MGET", there, new), ("MGET", here, here), multi, ("GET", here), end,
            multi, ("GET", there), end, ("SPUBLISH", TAG, 1), (*setslot, "NODE", target.id),
            (*setslot, "IMPORTING", target.id), (*setslot, "MIGRATING", "nobody"),
            (*setslot, "NODE", "nobody"), (*setslot, "STABLE", 1), (*setslot, "WHAT"),
            ("CLUSTER", "SETSLOT", 16384, "STABLE")])
        replies += target.connect().pipeline([
            ("GET", there), asking, ("GET", there), ("GET", there), asking, asking, ("GET", new),
            asking, ("PING",), ("GET", there), asking, ("MGET", there, new),
            asking, multi, ("GET", there), ("INCR", there), end, ("GET", there),
            asking, multi, ("GET", there), ("GET", new), end,
            (*setslot, "MIGRATING", source.id), ("CLUSTER", "COUNTKEYSINSLOT", SLOT), ("DBSIZE",)])
        replies += [node.view()[node.id][8:] for node in (source, target)]
        text = repr(replies)
        for name, node in (("source", source), ("target", target)):
            text = text.replace(node.address, name).replace(node.id, name)
        return text.split(", ")

    assert answers("Shoal") == answers("Redis")


def test_an_open_slot_stays_open_across_a_restart_and_a_failover(shards):
    source, target, _, replica = shards.form(2, 4, appendonly="yes")
    open_slot(source, target)
    wait_for(shards.agree)
    assert replica("CLUSTER", "FAILOVER") == "OK"
    wait_for(replica.serves)
    source.crash_and_start()
    shards.wait_until_whole()
    source = next(node for node in shards.nodes[::2] if node.serves())
    assert source("GET", f"{TAG}there") == f"ASK {SLOT} {replica.address}"
    assert replica.connect().pipeline([("ASKING",), ("GET", f"{TAG}there")])[1] == "2"


def test_closing_an_import_that_has_keys_does_not_drop_them(shards):
    source, target = shards.form(2, 2)
    open_slot(source, target)
    for node in (source, target):
        assert node("CLUSTER", "SETSLOT", SLOT, "STABLE") == "OK"
    [stranded] = admin.call(target, "GetStatus").cluster.open_slots
    assert (stranded.slot, stranded.state) == (SLOT, stranded.STRANDED)
    assert target("MIGRATE", source.host, source.port, f"{TAG}there", 0, 5000) == "OK"
    assert source("GET", f"{TAG}there") == "2"
    wait_for(lambda: not admin.call(target, "GetStatus").cluster.open_slots)


@pytest.mark.parametrize("is_marked", [True, False])
def test_nor_does_a_source_whose_open_slot_is_taken_too_early(shards, is_marked):
    source, target = shards.form(2, 2)
    open_slot(source, target)
    if not is_marked:
        source("CLUSTER", "SETSLOT", SLOT, "STABLE")
    wait_for(shards.agree)
    assert target("CLUSTER", "SETSLOT", SLOT, "NODE", target.id) == "OK"
    wait_for(lambda: source("GET", f"{TAG}here").startswith("MOVED"))
    [stranded] = admin.call(source, "GetStatus").cluster.open_slots
    assert stranded.state == stranded.STRANDED
    assert source("MIGRATE", target.host, target.port, f"{TAG}here", 0, 5000) == "OK"
    assert target("MGET", f"{TAG}here", f"{TAG}there") == ["1", "2"]


def test_a_closed_slot_is_not_a_bystanders_to_give_and_keeps_its_keys_if_it_is_taken(shards):
    owner, other, bystander = shards.form(3, 3)
    owner("SET", TAG, 1)
    assert bystander("CLUSTER", "SETSLOT", SLOT, "NODE", other.id) == "OK"
    assert bystander("GET", TAG) == f"MOVED {SLOT} {owner.address}"
    assert other("CLUSTER", "SETSLOT", SLOT, "NODE", other.id) == "OK"
    wait_for(lambda: "it has not handed them over" in owner.log)
    assert owner("MIGRATE", other.host, other.port, TAG, 0, 5000) == "OK"
    assert other("GET", TAG) == "1"


def test_redis_cli_grows_reshards_fixes_and_shrinks_a_cluster(shards):
    def cli(*words):
        ended = run("redis-cli", "--cluster", *words, "--cluster-yes")
        assert ended.returncode == 0, ended.stdout[-2000:] + ended.stderr
        wait_for(shards.agree)

    def slots_of(node):
        return sum(last - first + 1 for first, last, owner, *_ in node("CLUSTER", "SLOTS")
                   if owner[2] == node.id)

    first, second = shards.form(2, 2)
    keys = [f"key {number}" for number in range(3000)]
    for node in (first, second):
        node.connect().pipeline([("SET", key, key) for key in keys])
    new = shards.start_node()
    cli("add-node", new.address, first.address)
    wait_for(new.is_ok)
    cli("reshard", first.address, "--cluster-from", "all", "--cluster-to", new.id,
        "--cluster-slots", 40)
    assert slots_of(new) == 40 and new("DBSIZE") > 0

    # The tool gives the slot to the node that has most of its keys.
    open_slot(first, second)
    second.connect().pipeline(
        [word for n in range(9) for word in (("ASKING",), ("SET", TAG + str(n), n))])
    cli("fix", first.address)
    assert second("MGET", f"{TAG}here", f"{TAG}there", f"{TAG}8") == ["1", "2", "8"]

    cli("rebalance", first.address, "--cluster-weight", f"{new.id}=0")
    assert slots_of(new) == 0
    cli("del-node", first.address, new.id)
    cli("check", first.address)
    values = [node.connect().pipeline([("GET", key) for key in keys]) for node in (first, second)]
    assert [[value for value in pair if not isinstance(value, Error)]
            for pair in zip(*values)] == [[key] for key in keys]
