"""What a replica serves, what its primary promises, and how the two change roles."""

import contextlib
import threading

import pytest

from support.replication import follow, state, syncs, wait_until_level
from support.resp import encode
from support.servers import free_port, wait_for

READONLY = "READONLY You can't write against a read only replica."


def test_roles_read_as_those_of_redis(start_kind):
    seen = []
    for kind in ("shoal", "redis"):
        primary = start_kind(kind)
        replica = start_kind(kind, replica_announce_ip="replica.example", replica_announce_port=7)
        replica("REPLICAOF", "localhost", primary.port)
        wait_for(lambda: primary("WAIT", 1, 100) == 1)
        roles = [server("ROLE") for server in (primary, replica)]
        assert roles[0][2][0][:2] == ["replica.example", "7"]
        assert roles[1][:4] == ["slave", "localhost", primary.port, "connected"]
        assert "flags=S" in primary("CLIENT", "LIST", "TYPE", "replica")
        assert "flags=M" in replica("CLIENT", "LIST", "TYPE", "master")
        seen.append([replica("HELLO")[11], replica("SET", "a", 1), replica("WAIT", 0, 0),
                     replica("FAILOVER"), replica("REPLICAOF", "localhost", primary.port),
                     primary("FAILOVER", "TO", "nobody", 1), primary("FAILOVER", "FORCE"),
                     replica("CONFIG", "GET", "replicaof")[1].split()[0],
                     *(state(server).keys() - {"restart_guard"} for server in (primary, replica))])
    assert seen[0] == seen[1]


def test_a_replica_hides_what_has_expired_and_leaves_it_to_the_primary(pair):
    primary, replica = pair
    primary.connect().pipeline([
        ("DEBUG", "SET-ACTIVE-EXPIRE", 0), ("SET", "key", 1, "PX", 200), ("PFADD", "seen", 1),
        ("HSET", "some", "a", 1, "b", 2), ("HPEXPIRE", "some", 200, "FIELDS", 1, "a"),
        ("HSET", "all", "a", 1), ("HPEXPIRE", "all", 200, "FIELDS", 1, "a"), ("WAIT", 1, 0)])
    wait_for(lambda: replica("EXISTS", "key", "all") == 0)
    assert replica.connect().pipeline([
        ("GET", "key"), ("HGETALL", "some"), ("HGET", "some", "a"), ("HLEN", "some"),
        ("HRANDFIELD", "some", -3), ("HTTL", "some", "FIELDS", 1, "a"), ("PFCOUNT", "seen"),
        ("DBSIZE",)]) == [None, ["b", "2"], None, 1, ["b"] * 3, [-2], 1, 4]
    assert replica("DEBUG", "DIGEST") == primary("DEBUG", "DIGEST")

    primary("DEBUG", "SET-ACTIVE-EXPIRE", 1)
    wait_for(lambda: replica("DBSIZE") == 2)


def test_a_replica_that_lags_applies_writes_to_keys_that_have_expired_since(pair):
    primary, replica = pair
    with replica.frozen():
        primary.connect().pipeline([("SET", "n", 1, "PX", 100), ("INCR", "n"), ("PERSIST", "n"),
                                    ("DEBUG", "SLEEP", 0.2)])
    wait_until_level(primary, replica)
    assert replica("GET", "n") == "2"


def test_a_writable_replica_expires_its_own_keys_and_passes_none_on(pair, start_kind):
    primary, replica = pair
    chained = follow(start_kind(), replica)
    assert replica("SET", "own", 1) == READONLY
    replica("CONFIG", "SET", "replica-read-only", "no"), primary("DEBUG", "SET-ACTIVE-EXPIRE", 0)
    replica.connect().pipeline([
        ("SET", "own", 1, "PX", 300), ("SET", "kept", 1), ("SET", "shared", 1, "PX", 300),
        ("HSET", "hash", "a", 1), ("HPEXPIRE", "hash", 300, "FIELDS", 1, "a")])
    primary("SET", "shared", 1, "PX", 100)
    wait_for(lambda: replica("DBSIZE") == 2)
    assert replica("INCR", "shared") == 1 and chained("DBSIZE") == 1


def test_messages_and_stream_entries_reach_the_replicas_listeners(pair):
    primary, replica = pair
    listener, reader = replica.connect(), replica.connect()
    listener("SUBSCRIBE", "news")
    reader.send(encode("XREAD", "BLOCK", 0, "STREAMS", "log", 0))
    primary("PUBLISH", "news", "hello"), primary("XADD", "log", 1, "a", "b")
    assert listener.read() == ["message", "news", "hello"]
    assert reader.read() == [["log", [["1-0", ["a", "b"]]]]]


def test_stale_data_is_served_only_if_allowed(pair):
    primary, replica = pair
    primary("SET", "a", 1)
    wait_until_level(primary, replica)
    primary.kill()
    wait_for(lambda: state(replica)["master_link_status"] == "down")
    assert replica("GET", "a") == "1" and replica("PSYNC", "?", -1).startswith("NOMASTERLINK")
    replica("CONFIG", "SET", "replica-serve-stale-data", "no")
    assert replica("GET", "a").startswith("MASTERDOWN")
    replica("REPLICAOF", "NO", "ONE")
    assert replica("INCR", "a") == 2


@pytest.mark.parametrize("primary_kind", ["shoal", "redis"])
def test_a_replica_says_why_it_has_no_link(start_kind, primary_kind):
    def wait_for_error(text):
        wait_for(lambda: text in state(replica).get("master_link_error", ""))

    replica = start_kind(replicaof=f"127.0.0.1 {free_port()}")
    wait_for_error("Connection refused")
    primary = start_kind(primary_kind, requirepass="secret")
    replica("REPLICAOF", "127.0.0.1", primary.port)
    wait_for_error("set `masterauth`")
    replica("CONFIG", "SET", "masterauth", "wrong")
    wait_for_error("WRONGPASS")
    replica("CONFIG", "SET", "masteruser", "default", "masterauth", "secret")
    wait_for(lambda: state(replica)["master_link_status"] == "up")
    assert "secret" not in replica.log


def test_each_side_gives_up_a_silent_link_but_not_an_idle_one(start_kind):
    settings = {"repl_timeout": 1, "repl_ping_replica_period": 1, "timeout": 1}
    primary = start_kind(**settings)
    replica = follow(start_kind(**settings), primary)
    offset = int(state(primary)["master_repl_offset"])
    wait_for(lambda: int(state(replica)["master_repl_offset"]) >= offset + 3 * len(encode("PING")))
    assert syncs(primary) == (1, 0)
    with replica.frozen():
        wait_for(lambda: state(primary)["connected_slaves"] == "0")
    wait_until_level(primary, replica)
    with primary.frozen():
        wait_for(lambda: state(replica)["master_link_status"] == "down")


@pytest.mark.parametrize("replica_kind", ["shoal", "redis"])
def test_wait_counts_the_replicas_that_have_this_clients_writes(start_kind, replica_kind):
    primary = start_kind()
    quick, slow = (follow(start_kind(replica_kind), primary) for _ in range(2))
    writer = primary.connect()
    assert writer.pipeline([("SET", "a", 1), ("WAIT", 2, 0)]) == ["OK", 2]
    with slow.frozen():
        assert writer.pipeline([("SET", "a", 2), ("WAIT", 1, 0), ("WAIT", 2, 50)]) == ["OK", 1, 1]
        assert quick("GET", "a") == "2" and primary("WAIT", 2, 0) == 2
        writer.send(encode("WAIT", 2, 0))
    assert writer.read() == 2
    assert writer("WAITAOF", 0, 1, 50) == [0, 0]


def test_writes_need_enough_good_replicas(start_kind):
    primary = start_kind(min_replicas_to_write=1, min_replicas_max_lag=1)
    assert primary("SET", "a", 1) == "NOREPLICAS Not enough good replicas to write."
    replica = follow(start_kind(min_replicas_to_write=1), primary)
    wait_for(lambda: primary("SET", "a", 1) == "OK")
    with replica.frozen():
        wait_for(lambda: primary("SET", "a", 2) != "OK")
    wait_for(lambda: replica("GET", "a") == "2")


def test_a_primary_that_becomes_a_replica_dismisses_those_who_wait(start_kind):
    node = start_kind()
    waiter = node.connect()
    waiter.send(encode("BLPOP", "list", 0))
    wait_for(lambda: node.fields("INFO")["blocked_clients"] == "1")
    node("REPLICAOF", "127.0.0.1", free_port())
    assert waiter.read().startswith("UNBLOCKED") and waiter.is_closed_by_peer()


@pytest.mark.parametrize("kinds", [("shoal", "shoal"), ("shoal", "redis"), ("redis", "shoal")])
def test_failover_loses_no_acknowledged_increment(start_kind, kinds):
    old, new = map(start_kind, kinds)
    follow(new, old)
    replies: list = []

    def increment():
        client = old.connect()
        with contextlib.suppress(ConnectionError):
            while READONLY not in replies[-1:]:
                replies.extend(client.pipeline([("INCR", "n")] * 10))

    (writer := threading.Thread(target=increment, daemon=True)).start()
    wait_for(lambda: len(replies) > 1000)
    assert old("FAILOVER", "TO", "127.0.0.1", new.port, "TIMEOUT", 10_000) == "OK"
    writer.join(15)
    wait_until_level(new, old)
    assert int(new("GET", "n")) == sum(reply != READONLY for reply in replies)
    assert syncs(new) == (0, 1) and new("INCR", "n") > 1000


def test_a_failover_that_cannot_end_leaves_the_primary_as_it_was(pair):
    primary, replica = pair
    writer = primary.connect()
    with replica.frozen():
        forced = ("TO", "127.0.0.1", replica.port, "TIMEOUT", 1, "FORCE")
        for options in (("TIMEOUT", 100), (), forced):
            assert writer.pipeline([("INCR", "n"), ("FAILOVER", *options)])[1] == "OK"
            writer.send(encode("INCR", "n"))
            if options[:1] != ("TIMEOUT",):
                stage = "failover-in-progress" if options else "waiting-for-sync"
                wait_for(lambda: state(primary)["master_failover_state"] == stage)
                assert "not allowed" in primary("REPLICAOF", "NO", "ONE")
                assert primary("FAILOVER", "ABORT") == "OK"
            assert writer.read() > 1 and primary("ROLE")[0] == "master"
    wait_until_level(primary, replica)


def test_a_role_from_a_failover_outlasts_a_restart_until_the_settings_change(start_kind):
    old = start_kind(save="3600 1", primary_restart_timeout=0)
    new = start_kind(save="3600 1", primary_restart_timeout=0, replicaof=f"127.0.0.1 {old.port}")
    old("SET", "a", 1)
    wait_for(lambda: old("WAIT", 1, 100) == 1)
    old("FAILOVER")
    wait_until_level(new, old)
    old.stop(), new.stop()
    wait_until_level(new.start(), old.start())

    old.stop()
    assert old.start(replicaof="127.0.0.1 1")("ROLE")[:3] == ["slave", "127.0.0.1", 1]


def test_a_role_that_was_rewritten_does_not_undo_a_later_failover(start_kind, tmp_path):
    (config := tmp_path / "node.conf").write_text("")
    first = start_kind(config_file=config, appendonly="yes")
    second = follow(start_kind(), first)
    first("FAILOVER"), wait_until_level(second, first), first("CONFIG", "REWRITE")
    wait_for(lambda: second("FAILOVER") == "OK")
    wait_until_level(first, second), first.stop()
    assert first.start()("ROLE")[0] == "master"


def test_a_transaction_writes_nothing_after_it_has_made_the_node_a_replica(node):
    commands = [("MULTI",), ("REPLICAOF", "127.0.0.1", free_port()), ("SET", "a", 1), ("EXEC",)]
    assert node.connect().pipeline(commands)[-1] == ["OK", READONLY]


def test_replicaof_alone_is_forgotten_unless_it_is_remembered_or_rewritten(start_kind, tmp_path):
    (config := tmp_path / "node.conf").write_text("")
    node, port = start_kind(config_file=config), free_port()
    node("REPLICAOF", "127.0.0.1", port), node.stop()
    assert node.start()("ROLE")[0] == "master"
    node("REPLICAOF", "127.0.0.1", port), node("REPLCONF", "remember-role"), node.stop()
    assert node.start()("ROLE")[:3] == ["slave", "127.0.0.1", port] and config.read_text() == ""

    node("CONFIG", "REWRITE")
    assert f"replicaof 127.0.0.1 {port}\n" in config.read_text()
    node("REPLICAOF", "NO", "ONE"), node("CONFIG", "REWRITE"), node.stop()
    assert "replicaof no one\n" in config.read_text() and node.start()("ROLE")[0] == "master"


def test_a_shutdown_waits_for_a_replica_that_lags(pair):
    primary, replica = pair
    with replica.frozen():
        primary.connect().pipeline([("SET", number, "x" * 100_000) for number in range(200)])
        primary.process.terminate()
        wait_for(lambda: "Stopping on SIGTERM" in primary.log)
        assert primary("DBSIZE") == 200
    assert primary.process.wait(15) == 0 and replica("DBSIZE") == 200


def test_a_cluster_node_takes_no_primary_this_way(start_members, refusal, data):
    node, = start_members(1)
    assert node("REPLICAOF", "127.0.0.1", 1) == "ERR REPLICAOF not allowed in cluster mode."
    assert "cluster mode" in refusal(data, "--cluster-enabled", "yes", "--replicaof", "a 1")
