"""Blocking commands and pub/sub over real sockets, and across a cluster."""

import signal
import socket

import pytest

from support.resp import encode
from support.servers import wait_for

MEGABYTE = 1 << 20


def blocked(node, *command):
    connection = node.connect()
    before = int(node.fields("INFO")["blocked_clients"])
    connection.send(encode(*command))
    wait_for(lambda: int(node.fields("INFO")["blocked_clients"]) > before)
    return connection


def subscribed(node, *command):
    connection = node.connect()
    assert connection(*command)[0] == command[0].lower()
    return connection


@pytest.fixture
def linked_cluster(cluster):
    wait_for(lambda: all("disconnected" not in node("CLUSTER", "NODES") for node in cluster))
    return cluster


def test_a_wait_times_out_and_the_pipeline_goes_on(node):
    assert node.connect().pipeline([("BLPOP", "l", 0.01), ("PING",)]) == [None, "PONG"]


def test_a_client_that_hangs_up_takes_nothing_even_in_the_turn_of_the_push(node):
    pusher = node.connect()
    leaver, stayer = blocked(node, "BLPOP", "l", 0), blocked(node, "BLPOP", "l", 0)
    node.process.send_signal(signal.SIGSTOP)
    pusher.send(encode("RPUSH", "l", "job"))
    leaver.close()
    node.process.send_signal(signal.SIGCONT)
    assert stayer.read() == ["l", "job"]
    wait_for(lambda: node.fields("INFO")["blocked_clients"] == "0")


def test_those_who_wait_or_listen_are_not_idle(start_node):
    node = start_node(timeout=1)
    waiter, listener = blocked(node, "BLPOP", "l", 0), subscribed(node, "SUBSCRIBE", "c")
    assert node.connect().is_closed_by_peer()
    assert node("PUBLISH", "c", "m") == node("RPUSH", "l", "x") == 1
    assert (waiter.read(), listener.read()) == (["l", "x"], ["message", "c", "m"])


def test_a_half_closed_client_gets_the_replies_that_wait_for_the_disk(start_members):
    connection = start_members(1)[0].connect()
    connection.send(encode("CLUSTER", "ADDSLOTS", 1) + encode("PING") + encode("BLPOP", "", "x"))
    connection.socket.shutdown(socket.SHUT_WR)
    assert [connection.read() for _ in range(2)] == ["OK", "PONG"]
    assert connection.read().startswith("CLUSTERDOWN") and connection.is_closed_by_peer()


def test_a_subscriber_that_does_not_read_is_closed_at_its_own_limit(start_node):
    node = start_node(client_output_buffer_limit="pubsub 2mb 0 0")
    subscribed(node, "SUBSCRIBE", "c")
    wait_for(lambda: node("PUBLISH", "c", "x" * MEGABYTE) == 0)
    assert node.fields("INFO")["client_output_buffer_limit_disconnections"] == "1"
    assert len(node("ECHO", "x" * 8 * MEGABYTE)) == 8 * MEGABYTE


def test_a_transaction_counts_toward_the_limit_on_input(start_node):
    connection = start_node(client_query_buffer_limit="1mb").connect()
    connection("MULTI")
    with pytest.raises(ConnectionError):
        for _ in range(12):
            assert connection("SET", "k", "x" * 100_000) == "QUEUED"


def test_messages_of_any_size_reach_every_node_in_order(linked_cluster):
    listeners = [subscribed(node, "PSUBSCRIBE", "*") for node in linked_cluster]
    messages = [("", ""), ("c", "x" * 65535), ("c" * 70000, "y" * 20 * MEGABYTE),
                *(("c", str(i)) for i in range(500))]
    linked_cluster[0].connect().pipeline([("PUBLISH", *message) for message in messages])
    for listener in listeners:
        assert [tuple(listener.read()[2:]) for _ in messages] == messages


def test_a_stalled_peer_costs_bounded_memory_and_no_other_peer_a_message(linked_cluster):
    publisher, stalled, healthy = linked_cluster
    listener, connection = subscribed(healthy, "SUBSCRIBE", "c"), publisher.connect()
    before = publisher.memory()
    stalled.process.send_signal(signal.SIGSTOP)
    for _ in range(300):
        connection("PUBLISH", "c", "x" * MEGABYTE)
        assert len(listener.read()[2]) == MEGABYTE
    assert publisher.memory() - before < 150 * MEGABYTE
    assert int(publisher.fields("CLUSTER", "INFO")["cluster_stats_messages_publish_dropped"]) > 200
    wait_for(lambda: "are not reaching 1 node" in publisher.log)


def test_shard_channels_and_transactions_keep_to_one_slot(cluster):
    owner, other = cluster[0], cluster[1].connect()  # "b" is in the first third of the slots.
    listener = subscribed(owner, "SSUBSCRIBE", "b")
    assert other("SPUBLISH", "b", "m") == other("SSUBSCRIBE", "b") == f"MOVED 3300 {owner.address}"
    assert owner("SPUBLISH", "b", "m") == 1 and listener.read() == ["smessage", "b", "m"]

    connection = owner.connect()
    assert connection.pipeline([("MULTI",), ("SET", "b", 1), ("SET", "f", 1), ("EXEC",)])[
        3].startswith("CROSSSLOT")
    assert connection.pipeline([("MULTI",), ("SET", "b", 1), ("SET", "a", 1), ("EXEC",)])[
        3].startswith("EXECABORT")
    assert connection("ZUNIONSTORE", "b", 1, "f").startswith("CROSSSLOT")
    assert connection("DBSIZE") == 0

    assert connection.pipeline([("MULTI",), ("CLUSTER", "DELSLOTS", 0), ("EXEC",)])[2] == ["OK"]
    assert connection("GET", "b").startswith("CLUSTERDOWN") and connection("SPUBLISH", "b", 1) == 1
    connection("CONFIG", "SET", "cluster-allow-pubsubshard-when-down", "no")
    assert connection("SPUBLISH", "b", 1).startswith("CLUSTERDOWN")
