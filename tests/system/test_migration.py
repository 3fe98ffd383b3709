"""Slots that move whole, driven over gRPC."""

import contextlib

import pytest

from support import admin
from support.admin import hidden_keys, job_at, move, start_moving, wait_until_tidy
from support.replication import wait_until_level
from support.resp import Error, encode
from support.servers import BIN, run, wait_for
from support.shards import Incrementer
from support.stored_data import DEBUG, FAR, contents, pairs, wait_until_idle

TAG, SLOT = "{b}", 3300
HALF = 8191
SLOW = {"max_bytes_per_second": 1024}


def fill_slot(node, count=300):
    """At the lowest rate they take minutes."""
    assert node("MSET", *(word for n in range(count) for word in (f"{TAG}{n}", "v" * 500))) == "OK"


def begin_slowly(source, target):
    fill_slot(source)
    job = start_moving(source, target, 0, HALF, **SLOW)
    wait_for(lambda: hidden_keys(target) > 0)
    return job


def finish(source, job):
    with contextlib.suppress(admin.grpc.RpcError):  # It may have ended.
        admin.call(source, "LimitMigration", id=job)
    return admin.stream(source, "WatchMigration", id=job)[-1]


def fill_with_all_types(node):
    commands: list[tuple] = []
    for size in (3, 6000):
        words = [f"a word that is number {number}" for number in range(size)]
        text, items, members, fields, ranks, log = (f"{TAG}{name}{size}" for name in "tlshzx")
        commands += [
            ("SET", text, "ab\r\n\0" * size * 30, "PXAT", FAR), ("SET", f"{TAG}{size}", -size),
            ("RPUSH", items, *words), ("PEXPIREAT", items, FAR + 1), ("SADD", members, *words),
            ("HSET", fields, *(part for word in words for part in (word, len(word)))),
            ("HPEXPIREAT", fields, FAR + 2, "FIELDS", 2, *words[:2]),
            ("ZADD", ranks, "-inf", "",
             *(x for n, word in enumerate(words) for x in (n / 7, word))),
            *(("XADD", log, number + 1, word, 1) for number, word in enumerate(words)),
            ("XGROUP", "CREATE", log, "group", 0),
            ("XREADGROUP", "GROUP", "group", "reader", "COUNT", 2, "STREAMS", log, ">"),
            ("XDEL", log, 2)]
    assert not [reply for reply in node.connect().pipeline(commands) if isinstance(reply, Error)]


def test_every_type_arrives_whole_in_the_aof_and_the_replica_too(shards):
    source, target, old_replica, replica = shards.form(
        2, 4, appendonly="yes", appendfsync="no", snapshot_mode="fork", **DEBUG)
    source("CONFIG", "RESETSTAT")
    fill_with_all_types(source)
    before = contents(source)

    job = move(source, target, 0, HALF)
    assert (job.keys_sent, job.keys_total) == (14, 14) and job.bytes_sent == job.bytes_total > 10**6
    assert source("GET", f"{TAG}3") == f"MOVED {SLOT} {target.address}"
    assert contents(target) == before and source("DBSIZE") == 0
    assert replica("DEBUG", "DIGEST") == target("DEBUG", "DIGEST")
    wait_until_tidy(source, old_replica)
    assert source.fields("INFO", "stats")["total_forks"] == "0"

    replica.kill()
    target.crash_and_start(primary_restart_timeout=0)
    wait_for(target.is_ok)
    assert contents(target) == before


def test_an_unfinished_import_shows_nowhere_and_a_cancelled_one_leaves_nothing(shards, start_redis):
    source, target, _, replica = shards.form(2, 4, notify_keyspace_events="KEA")
    own = shards.key_in(1)
    target("SET", own, 1)
    listener = target.connect()
    listener("PSUBSCRIBE", "__key*")
    job = begin_slowly(source, target)
    wait_for(lambda: hidden_keys(replica) > 0)

    for node in (target, replica):
        assert (node("DBSIZE"), node("KEYS", "*"), node("RANDOMKEY")) == (1, [own], own)
        assert node("SCAN", 0, "COUNT", 10**5) == ["0", [own]]
        assert node.fields("INFO", "keyspace")["db0"].startswith("keys=1,")
        assert node("CLUSTER", "COUNTKEYSINSLOT", SLOT) == 0
        assert node("CLUSTER", "GETKEYSINSLOT", SLOT, 9) == []
    assert target.connect().pipeline([("ASKING",), ("GET", f"{TAG}0")])[1].startswith("MOVED")
    assert target("BGSAVE") == "Background saving started"
    wait_until_idle(target)
    assert start_redis(dir=target.folder)("KEYS", "*") == [own]
    assert int(target.fields("INFO", "persistence")["rdb_changes_since_last_save"]) > 1

    cancelled = admin.call(source, "CancelMigration", id=job)
    assert cancelled.state == admin.CANCELLED and not cancelled.moved
    wait_until_tidy(target, replica)
    assert source("DBSIZE") == 300 and listener("PING") == ["pong", ""]
    admin.call(source, "DismissMigration", id=job)
    assert not admin.call(source, "ListMigrations").migrations


def test_nor_does_one_whose_slots_lose_their_owner(shards):
    source, target = shards.form(2, 2)
    job = begin_slowly(source, target)
    assert source("CLUSTER", "DELSLOTS", SLOT) == "OK"
    wait_for(lambda: target("DBSIZE") == 0 and target("CLUSTER", "ADDSLOTS", SLOT) == "OK")
    assert "no longer the source's" in finish(source, job).trouble
    assert (source("DBSIZE"), target("DBSIZE"), hidden_keys(target)) == (300, 0, 0)


def test_changes_during_the_copy_follow_it_and_only_the_source_judges_expiry(shards):
    source, target = shards.form(2, 2)
    saved, gone = f"{TAG}saved", f"{TAG}gone"
    job = begin_slowly(source, target)
    client = source.connect()
    assert client.pipeline([
        ("SET", saved, 1, "PX", 300), ("SET", gone, 1, "PX", 1), ("MULTI",),
        ("RENAME", f"{TAG}0", f"{TAG}renamed"), ("DEL", f"{TAG}1", f"{TAG}2"),
        ("SADD", f"{TAG}set", *range(50)), ("SPOP", f"{TAG}set", 20), ("EXEC",),
        ("SET", f"{TAG}big", "x" * 10**6), ("PERSIST", saved)])[-1] == 1
    blocked, subscriber = source.connect(), source.connect()
    blocked.send(encode("BLPOP", f"{TAG}queue", 0))
    subscriber("SSUBSCRIBE", TAG)
    wait_for(lambda: source.fields("INFO", "stats")["expired_keys"] == "1")
    wait_for(lambda: client("PTTL", gone) == -2 and job_at(source, job).bytes_sent > 2000)
    before = contents(source)

    assert finish(source, job).state == admin.DONE
    assert contents(target) == before
    assert blocked.read() == f"MOVED {SLOT} {target.address}"
    assert subscriber.read() == ["sunsubscribe", TAG, 0]


@pytest.mark.parametrize("side", [0, 1])
def test_a_flush_of_either_side_starts_the_batch_anew(shards, side):
    source, target = nodes = shards.form(2, 2)
    job = begin_slowly(source, target)
    assert nodes[side]("FLUSHALL") == "OK"
    source("SET", f"{TAG}late", 1)
    assert finish(source, job).state == admin.DONE
    assert target("DBSIZE") == (301 if side else 1)


def test_clients_see_only_moved_and_lose_no_increment_while_a_slot_goes_to_and_fro(shards):
    nodes = shards.form(2, 4, appendonly="yes")[:2]
    with Incrementer(nodes, TAG) as counter:
        for turn in range(6):
            move(nodes[turn % 2], nodes[1 - turn % 2], SLOT, SLOT)
    assert int(nodes[0]("GET", TAG)) == counter.acknowledged
    assert counter.errors == {"MOVED"}


def test_a_huge_hash_moves_in_pieces_while_it_is_written_to(shards):
    source, target, *_ = nodes = shards.form(3, 5, timeout=2000)
    run(BIN / "load-generator", source.port, 4, 64, 3_000_000, 3_000_000, "sequential",
        ":1\r\n", "HSET", "b", "{n}", "v", check=True)
    wait_until_level(source, nodes[3])
    job = start_moving(source, target, SLOT, SLOT)

    added, client = 0, source.connect()
    with Incrementer([source], shards.key_in(0, "other")) as bystander:
        while client("HSET", "b", f"new{added}", 1) == 1:
            added += 1
    assert admin.stream(source, "WatchMigration", id=job)[-1].state == admin.DONE
    assert added > 0 and target("HLEN", "b") == 3_000_000 + added and not bystander.errors
    pieces = target.fields("INFO", "commandstats")["cmdstat_hset"].split(",")[0]
    assert int(pieces.removeprefix("calls=")) > 10_000
    wait_until_tidy(source, nodes[3])
    assert not any("has failed" in node.log for node in nodes)


def test_a_target_keeps_within_its_maxmemory(shards):
    source, target = shards.form(2, 2)
    source("SET", f"{TAG}big", "x" * 2**25)
    used = int(target.fields("INFO", "memory")["used_memory"])
    target("CONFIG", "SET", "maxmemory", used + 2**24)
    refused = admin.stream(source, "WatchMigration", id=start_moving(source, target, 0, HALF))[-1]
    assert refused.state == admin.FAILED and "more would pass its maxmemory" in refused.trouble

    # This time the slot grows on its way.
    source("FLUSHALL")
    job = begin_slowly(source, target)
    source("SET", f"{TAG}big", "x" * 2**25)
    ended = finish(source, job)
    assert ended.state == admin.FAILED and "has passed its maxmemory" in ended.trouble
    wait_until_tidy(target)
    assert (source("DBSIZE"), target("DBSIZE")) == (301, 0)


def test_the_two_ways_keep_out_of_each_others_slots(shards):
    source, target = shards.form(2, 2)
    request = {"target_shard_id": target("CLUSTER", "MYSHARDID"), "slots": [{"last": 9}]}
    for node, words in ((source, ("MIGRATING", target.id)), (target, ("IMPORTING", source.id))):
        assert node("CLUSTER", "SETSLOT", 7, *words) == "OK"
        wait_for(shards.agree)
        assert "SETSLOT has opened slot 7" in admin.refusal(source, "StartMigration", **request)
        assert node("CLUSTER", "SETSLOT", 7, "STABLE") == "OK"
    wait_for(shards.agree)

    begin_slowly(source, target)
    for reply in (source("CLUSTER", "SETSLOT", SLOT, "MIGRATING", target.id),
                  source("CLUSTER", "SETSLOT", 8000, "NODE", target.id),
                  target("CLUSTER", "SETSLOT", SLOT, "IMPORTING", source.id),
                  source("MIGRATE", target.host, target.port, f"{TAG}0", 0, 1000)):
        assert "is being moved whole" in reply
    request["slots"] = [{"first": SLOT, "last": SLOT}]
    assert "is in another migration" in admin.refusal(source, "StartMigration", **request)


def test_bad_orders_are_refused_with_their_cause(shards):
    source, target, replica = shards.form(2, 3)
    good = {"target_shard_id": target("CLUSTER", "MYSHARDID"), "slots": [{"last": 9}]}
    cases: list[tuple] = [
        (source, {"slots": []}, "INVALID_ARGUMENT: no slots are named"),
        (source, {"slots": [{"last": 9000}]}, "FAILED_PRECONDITION: slot 8192 is not the node's"),
        (source, {"target_shard_id": "\x1b[0m"}, "'\\x1b[0m' is not a shard's id"),
        (source, {"target_shard_id": "0" * 40}, "the node knows no shard"),
        (source, {"target_shard_id": source("CLUSTER", "MYSHARDID")}, "the node's own shard"),
        (source, {"label": "x" * 257}, "at most 256 bytes"),
        (source, {"max_bytes_per_second": 1}, "at least 1024 bytes a second"),
        (replica, {}, "not a primary"),
    ]
    for node, change, cause in cases:
        assert cause in admin.refusal(node, "StartMigration", **{**good, **change})
    assert "has no migration 5" in admin.refusal(source, "CancelMigration", id=5)
    assert "No import has this ticket" in target("CLUSTER", "IMPORT", "0" * 40)
    assert "last of a shard that has 8192" in admin.refusal(source, "Forget", node_id=target.id)
    assert "has slots" in admin.refusal(source, "Reset")


def test_nodes_need_no_password_of_each_other(start_cluster):
    source, target = start_cluster(2)
    source("SET", TAG, 1)
    shard = target("CLUSTER", "MYSHARDID")
    client = target.connect()
    client("CONFIG", "SET", "requirepass", "sesame")
    job = admin.call(source, "StartMigration", target_shard_id=shard, slots=[{"last": HALF}])
    assert admin.stream(source, "WatchMigration", id=job.id)[-1].state == admin.DONE
    assert client("GET", TAG) == "1"


def test_each_slot_has_its_keys_bytes_and_traffic(shards):
    source, target = shards.form(2, 2)
    source("SET", TAG, "x" * 1000)
    source("GET", TAG)
    source("SADD", "{3}", *(f"member {n:13}" for n in range(1000)))
    [[slot, figures]] = source("CLUSTER", "SLOT-STATS", "ORDERBY", "network-bytes-out", "LIMIT", 1)
    figures = pairs(figures)
    assert (slot, figures["key-count"], figures["network-bytes-out"]) == (SLOT, 1, 5 + 1009)
    assert figures["network-bytes-in"] == len(encode("SET", TAG, "x" * 1000) + encode("GET", TAG))
    assert [row[0] for row in source("CLUSTER", "SLOT-STATS", "SLOTSRANGE", 8190, 9000)] == [
        8190, 8191]
    for words in (("ORDERBY", "size"), ("SLOTSRANGE", 2, 1), ("ORDERBY", "cpu-usec", "LIMIT", 0)):
        assert isinstance(source("CLUSTER", "SLOT-STATS", *words), Error)

    stats = {row.slot: row for row in admin.call(source, "GetSlotStats").slots if row.keys}
    assert (stats[SLOT].requests, stats[SLOT].bytes // 100) == (2, 10)
    assert 20_000 < stats[source("CLUSTER", "KEYSLOT", "3")].bytes < 60_000
