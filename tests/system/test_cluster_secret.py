"""The bus and the streams of migrations admit only those who know the cluster's secret."""

import socket

import pytest

from support.admin import move, start_moving
from support.servers import BIN, BUS_OFFSET, clusterctl, run, wait_for

UNGUARDED = "set `cluster-secret` or `masterauth`, the same on every node, or `tls-cluster yes`"


def size_of(node):
    return int(node.fields("CLUSTER", "INFO")["cluster_known_nodes"])


@pytest.mark.parametrize("ours, theirs, cause", [
    ({"cluster_secret": "a"}, {"cluster_secret": "b"}, "the peer has another `cluster-secret`"),
    ({"masterauth": "a", "cluster_secret": "b"}, {"masterauth": "a"}, "has another"),
    ({"masterauth": "a"}, {}, "the peer shows no `cluster-secret`"),
    ({}, {"masterauth": "a"}, "the peer has a `cluster-secret`, and this node has none"),
])
def test_a_stranger_neither_joins_nor_is_joined(start_members, ours, theirs, cause):
    for dials in (True, False):
        [node], [stranger] = start_members(1, **ours), start_members(1, **theirs)
        first, second = (node, stranger) if dials else (stranger, node)
        first("CLUSTER", "MEET", second.host, second.port)
        wait_for(lambda: cause in node.log)
        assert size_of(node) == size_of(stranger) == 1


def test_a_certificate_is_not_enough_where_there_is_a_secret(start_members, over_tls):
    [node], [client] = start_members(1, **over_tls, masterauth="a"), start_members(1, **over_tls)
    client("CLUSTER", "MEET", node.host, node.port)
    wait_for(lambda: "the peer shows no `cluster-secret`" in node.log)
    assert size_of(node) == 1


def test_a_proof_that_never_comes_is_not_waited_for(start_members):
    [node] = start_members(1, cluster_secret="a", cluster_node_timeout=1000)
    with socket.create_connection((node.host, node.port + BUS_OFFSET), 20) as link:
        link.sendall(b"SHS1" + bytes(32))
        assert len(link.makefile("rb").read()) == 36


def test_the_secret_changes_while_the_cluster_runs(start_cluster):
    first, second, third = nodes = start_cluster(cluster_secret="old")
    listener = third.connect()
    listener("SUBSCRIBE", "news")
    first("PUBLISH", "news", "x" * 3_000_000)
    assert listener.read() == ["message", "news", "x" * 3_000_000]

    first("SET", "b", 1)
    second("CONFIG", "SET", "cluster-secret", "new")
    start_moving(first, second, 3300, 3300)
    wait_for(lambda: "No import has this ticket" in first.log)
    assert second("DBSIZE") == 0

    changed = clusterctl("config", "set", first.address, "cluster-secret", "new", "--yes")
    assert changed.returncode == 0 and "new" not in changed.stdout
    wait_for(lambda: second("GET", "b") == "1", 30)
    third.crash_and_start(cluster_secret="new")
    wait_for(lambda: clusterctl("check", first.address).returncode == 0)
    move(second, third, 3300, 3300)
    assert [node("DBSIZE") for node in nodes] == [0, 0, 1]


@pytest.mark.parametrize("flags, starts", [
    (("--requirepass", "a"), False),
    (("--user", "default on >a"), False),
    (("--user", "default on nopass ~* +@all -@admin"), False),
    (("--user", "default on nopass ~* +@all -keys"), True),
    (("--user", "default off", "--bind", "127.0.0.1 -198.51.100.1"), False),
    (("--requirepass", "a", "--bind", "127.0.0.1 -::1"), True),
    (("--requirepass", "a", "--masterauth", "a"), True),
    (("--requirepass", "a", "--cluster-secret", "b"), True),
    ((), True),
])
def test_a_password_needs_a_guarded_bus(tmp_path, flags, starts):
    checked = run(BIN / "shoal-node", "--check-config", "--cluster-enabled", "yes",
                  "--dir", tmp_path, *flags)
    assert (checked.returncode == 0, UNGUARDED in checked.stderr) == (starts, not starts)


def test_neither_a_start_nor_a_change_leaves_the_bus_unguarded(start_members, refusal, tmp_path):
    reachable = "127.0.0.1 -198.51.100.1"
    assert UNGUARDED in refusal(tmp_path, "--cluster-enabled", "yes", "--requirepass", "a",
                                "--bind", reachable)
    client = start_members(1, bind=reachable)[0].connect()
    assert UNGUARDED in client("CONFIG", "SET", "requirepass", "a")
    assert UNGUARDED in client("ACL", "SETUSER", "default", "off")
    assert client("CONFIG", "SET", "requirepass", "a", "masterauth", "a") == "OK"
    assert UNGUARDED in client("CONFIG", "SET", "masterauth", "")
    assert client("CONFIG", "SET", "masterauth", "", "requirepass", "") == "OK"


def test_a_link_from_before_the_password_is_closed(other_host, start_members):
    inside, address = other_host
    node, stranger = start_members(2, wrapper=inside, bind="*", protected_mode="no",
                                   cluster_node_timeout=600000)

    def redis_cli(server, *command):
        return run(*inside, "redis-cli", "-p", server.port, *command).stdout

    redis_cli(stranger, "CLUSTER", "MEET", address, node.port)
    wait_for(lambda: redis_cli(node, "CLUSTER", "LINKS").count("direction") == 2)
    assert redis_cli(node, "CONFIG", "SET", "requirepass", "a", "masterauth", "a") == "OK\n"
    wait_for(lambda: "it began without `cluster-secret`" in node.log)
    wait_for(lambda: "direction" not in redis_cli(stranger, "CLUSTER", "LINKS"))
