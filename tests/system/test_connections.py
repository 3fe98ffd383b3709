"""Sockets, pipelines, and the limits on clients."""

import socket
import stat

import pytest

from support.resp import Connection, encode
from support.servers import wait_for


def has_ipv6():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        return False
    return True


def flood(connection, data):
    try:
        connection.send(data)
    except (BrokenPipeError, ConnectionResetError):
        pass


@pytest.mark.skipif(not has_ipv6(), reason="this host has no IPv6 loopback")
def test_serves_ipv4_and_ipv6(start_node):
    node = start_node(bind="127.0.0.1 ::1")
    assert node.connect("127.0.0.1")("SET", "k", "v") == "OK"
    assert " addr=[::1]:" in node.connect("::1")("CLIENT", "INFO")


def test_serves_a_unix_socket_alone_and_takes_it_over_after_a_crash(start_node, tmp_path):
    path = tmp_path / "s"
    node = start_node(port=0, unixsocket=path, unixsocketperm="660")
    node.kill()
    node.start()
    assert stat.S_IMODE(path.stat().st_mode) == 0o660
    with Connection(path) as connection:
        assert " flags=U " in connection("CLIENT", "INFO")
    node.stop()
    assert not path.exists()


def test_a_request_may_arrive_a_byte_at_a_time(node):
    connection = node.connect()
    connection.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    observer = node.connect()
    for byte in encode("SET", "k", "a\r\nb") + b"get k\r\n":
        connection.send(bytes([byte]))
        observer("PING")
    assert [connection.read(), connection.read()] == ["OK", "a\r\nb"]


def test_a_client_may_send_a_long_pipeline_before_it_reads(node):
    connection = node.connect()
    value = "v" * 500
    connection("SET", "k", value)
    replies = connection.pipeline([("GET", "k"), ("INCR", "n")] * 50000)
    assert replies[::2] == [value] * 50000
    assert replies[1::2] == list(range(1, 50001))


def test_a_batch_is_answered_in_one_write(node):
    connection = node.connect()
    before = int(connection.fields("INFO")["total_writes_processed"])
    connection.pipeline([("SET", i, i) for i in range(200)])
    assert int(connection.fields("INFO")["total_writes_processed"]) - before == 2


def test_large_values_and_many_arguments(node):
    connection = node.connect()
    value = bytes(range(256)) * (128 * 1024)
    assert connection("SET", "k", value) == "OK"
    assert connection("GET", "k").encode("latin-1") == value
    assert connection("EXISTS", *["k"] * 1_100_000) == 1_100_000


def test_a_client_that_closes_its_sending_side_gets_its_replies(node):
    connection = node.connect()
    connection("SETRANGE", "k", 20_000_000, "x")
    connection.send(b"GET k\r\n")
    connection.socket.shutdown(socket.SHUT_WR)
    assert len(connection.read()) == 20_000_001
    assert connection.is_closed_by_peer()


def test_a_protocol_error_is_named_and_closes_the_connection(node):
    connection = node.connect()
    connection.send(b"*1\r\n$536870913\r\n")
    assert connection.read() == "ERR Protocol error: invalid bulk length"
    assert connection.is_closed_by_peer()


def test_lengths_that_are_only_declared_take_no_memory(node):
    before = node.fields("INFO")
    declaration = b"*2147483647\r\n$536870912\r\nx"
    for _ in range(50):
        node.connect().send(declaration)
    wait_for(lambda: node("CLIENT", "LIST").count(f" qbuf={len(declaration)} ") == 50)
    assert int(node.fields("INFO")["used_memory"]) - int(before["used_memory"]) < 2 << 20


def test_a_client_that_passes_the_query_buffer_limit_is_closed(start_node):
    node = start_node(client_query_buffer_limit="1mb")
    connection = node.connect()
    flood(connection, encode("SET", "k", "v" * 3_000_000))
    assert connection.is_closed_by_peer()
    assert node("EXISTS", "k") == 0
    assert "client-query-buffer-limit" in node.log


@pytest.mark.parametrize("limit", ["normal 2mb 0 0", "normal 0 2mb 0"])
def test_a_client_that_does_not_read_is_closed_at_the_output_limit(start_node, limit):
    node = start_node(client_output_buffer_limit=limit)
    node("SETRANGE", "k", 1_000_000, "x")
    node.connect().send(b"GET k\r\n" * 50)
    wait_for(lambda: node.fields("INFO")["client_output_buffer_limit_disconnections"] == "1")


def test_a_stranger_cannot_pile_up_replies(start_node):
    node = start_node(requirepass="sesame")
    flood(node.connect(), b"GET k\n" * 2_000_000)
    wait_for(lambda: "passed the output limit" in node.log)


def test_maxclients_turns_away_the_next_client(start_node):
    node = start_node(maxclients=2)
    first, second = node.connect(), node.connect()
    assert node.connect().read() == "ERR max number of clients reached"
    first.close()
    wait_for(lambda: second.fields("INFO")["connected_clients"] == "1")
    assert node("PING") == "PONG"


def test_an_idle_client_is_closed_after_the_timeout(start_node):
    assert start_node(timeout=1).connect().is_closed_by_peer()


def test_an_idle_client_gives_back_its_buffers(node):
    connection = node.connect()
    connection("ECHO", "x" * 100_000)
    number = connection("CLIENT", "ID")
    wait_for(lambda: " qbuf-free=0 argv-mem=0 multi-mem=0 obl=0 oll=0 omem=0 "
             in node("CLIENT", "LIST", "ID", number))


def test_client_kill_closes_the_socket(node):
    victim = node.connect()
    assert node("CLIENT", "KILL", "ID", victim("CLIENT", "ID")) == 1
    assert victim.is_closed_by_peer()


def test_keys_expire_without_being_asked_for(node):
    connection = node.connect()
    connection.pipeline([("SET", i, "v", "PX", 50) for i in range(20000)])
    wait_for(lambda: connection("DBSIZE") == 0)
    assert connection.fields("INFO")["expired_keys"] == "20000"
