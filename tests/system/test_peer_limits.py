"""What a connection to the bus or to the admin port may cost before it has proved anything."""

import contextlib
import socket
import struct
import sys

import grpc
import pytest

from support.servers import ADMIN_OFFSET, BIN, BUS_OFFSET, clusterctl, run, wait_for

MB = 1 << 20
HTTP2_PREFACE = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\4\0\0\0\0\0"


@pytest.fixture
def dial():
    with contextlib.ExitStack() as stack:
        yield lambda port: stack.enter_context(socket.create_connection(("127.0.0.1", port), 10))


def is_open(link):
    link.setblocking(False)
    try:
        while link.recv(4096):
            pass
    except BlockingIOError:
        return True
    except ConnectionResetError:
        pass
    return False


def nested(field, content):
    """A protobuf field of bytes."""
    length = bytes((len(content) >> shift) & 0x7f | (0x80 if shift < 21 else 0)
                   for shift in (0, 7, 14, 21))
    return bytes([field << 3 | 2]) + length + content


def test_a_stranger_on_the_bus_cannot_declare_a_large_frame(start_members, dial):
    [node] = start_members(1, cluster_node_timeout=600000)
    link = dial(node.port + BUS_OFFSET)
    link.sendall(struct.pack("<I", 12 * MB + 1))
    wait_for(lambda: not is_open(link))


def test_a_frame_of_a_million_entries_is_not_parsed(start_members, dial):
    [node] = start_members(1)
    before = node.memory("VmHWM")
    frame = nested(2, nested(2, b"\x12\0" * 1_900_000))  # A Meet, of empty nodes.
    link = dial(node.port + BUS_OFFSET)
    link.sendall(struct.pack("<I", len(frame)) + frame)
    wait_for(lambda: not is_open(link))
    assert node.memory("VmHWM") - before < 40 * MB


def test_strangers_on_the_bus_share_a_budget_that_leaves_room_for_a_meet(start_members, dial):
    node, other = start_members(2, cluster_node_timeout=600000)

    def fill(count):
        links = [dial(node.port + BUS_OFFSET) for _ in range(count)]
        for link in links:
            with contextlib.suppress(ConnectionError):
                link.sendall(struct.pack("<I", 4 * MB) + bytes(4 * MB - 5))
        return links

    links = fill(20)
    wait_for(lambda: sum(map(is_open, links)) <= 8)
    other("CLUSTER", "MEET", node.host, node.port)
    wait_for(lambda: node.fields("CLUSTER", "INFO")["cluster_known_nodes"] == "2")

    # What closed links held is free again: a large frame is read to its end, and answered.
    for link in filter(is_open, links):
        link.shutdown(socket.SHUT_WR)
    wait_for(lambda: not any(map(is_open, links)))
    frame = nested(1, nested(1, bytes(3 * MB)))
    link = dial(node.port + BUS_OFFSET)
    link.sendall(struct.pack("<I", len(frame)) + frame)
    assert b"the greeting is not valid" in link.recv(4096)


def test_the_oldest_admin_connections_make_way(start_members, dial):
    [node] = start_members(1)
    links = [dial(node.port + ADMIN_OFFSET) for _ in range(300)]
    wait_for(lambda: [is_open(link) for link in links] == [False] * 44 + [True] * 256)
    assert clusterctl("status", node.address).returncode == 0


def test_an_idle_admin_connection_is_closed(node):
    states: list[object] = []
    with grpc.insecure_channel(f"127.0.0.1:{node.port + ADMIN_OFFSET}",
                               options=[("grpc.enable_http_proxy", 0)]) as channel:
        channel.unary_unary("/shoal.admin.NodeAdmin/GetStatus")(b"", timeout=10)
        channel.subscribe(states.append)
        wait_for(lambda: grpc.ChannelConnectivity.IDLE in states, seconds=40)
    assert states[0] == grpc.ChannelConnectivity.READY


BARRED_VISITOR = f"""
import contextlib, socket, sys
links = [socket.create_connection((sys.argv[1], int(sys.argv[2])), 8) for _ in range(20)]
for link in links:
    with contextlib.suppress(ConnectionError):
        link.sendall({HTTP2_PREFACE!r})
for link in links:
    with contextlib.suppress(ConnectionError):
        while link.recv(4096):
            pass
"""


def test_the_admin_connections_of_a_barred_host_are_closed(other_host, start_members):
    inside, address = other_host
    [node] = start_members(1, wrapper=inside, bind="*")
    visit = run(*inside, sys.executable, "-c", BARRED_VISITOR, address, node.port + ADMIN_OFFSET)
    assert visit.returncode == 0, visit.stderr
    assert run(*inside, BIN / "clusterctl", "status", f"127.0.0.1:{node.port}").returncode == 0


def test_what_the_libraries_say_goes_to_the_log(start_members, dial):
    [node] = start_members(1, loglevel="verbose")
    with node.frozen():
        link = dial(node.port + ADMIN_OFFSET)
        link.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        link.close()
    frame = nested(4, nested(1, b"\xff"))  # A Refusal whose reason is not UTF-8.
    dial(node.port + BUS_OFFSET).sendall(struct.pack("<I", len(frame)) + frame)
    wait_for(lambda: "gRPC: Failed getpeername" in node.log and "protobuf: " in node.log)
    assert all(f" {node.process.pid} " in line for line in node.log.splitlines())
