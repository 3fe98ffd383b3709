"""The gRPC API, as a program other than clusterctl uses it."""

import grpc
import pytest

from support import admin
from support.servers import ADMIN_OFFSET, wait_for
from support.stored_data import contents, fill


def failure_of(node, method, request):
    with grpc.insecure_channel(f"127.0.0.1:{node.port + ADMIN_OFFSET}",
                               options=[("grpc.enable_http_proxy", 0)]) as channel:
        with pytest.raises(grpc.RpcError) as raised:
            channel.unary_unary(f"/shoal.admin.NodeAdmin/{method}")(request, timeout=10)
    return raised.value.code()


def test_every_method_needs_the_password(start_members):
    [node] = start_members(1, requirepass="sesame")
    assert {failure_of(node, method, b"") for method in admin.methods()} == {
        grpc.StatusCode.UNAUTHENTICATED}


def test_a_bad_request_is_refused_and_changes_nothing(start_members):
    [node] = start_members(1)
    messages = admin.messages()
    for method, request in [
        ("AddSlots", messages.AddSlotsRequest()),
        ("AddSlots", messages.AddSlotsRequest(slots=[{"last": 5}, {"last": 16384}])),
        ("AddSlots", messages.AddSlotsRequest(slots=[{"first": 2, "last": 1}])),
        ("Meet", messages.MeetRequest(ip="localhost", bus_port=1)),
        ("Meet", messages.MeetRequest(ip="127.0.0.1", bus_port=65536)),
        ("Meet", messages.MeetRequest(ip="127.0.0.1", bus_port=1, own_ip="0.0.0.0")),
    ]:
        code = failure_of(node, method, request.SerializeToString())
        assert code == grpc.StatusCode.INVALID_ARGUMENT
    assert node.fields("CLUSTER", "INFO")["cluster_slots_assigned"] == "0"


def test_a_standalone_node_refuses_cluster_changes(node):
    for method in ("AddSlots", "Meet"):
        assert failure_of(node, method, b"") == grpc.StatusCode.FAILED_PRECONDITION


def restore(node, image):
    pieces = (admin.messages().RestorePiece(content=image[offset:offset + 999])
              for offset in range(0, len(image), 999))
    with admin.calling(node, "Restore", "stream_unary") as send:
        return send(pieces)


def test_a_backup_is_a_dump_that_redis_loads_and_a_node_restores(node, pair, start_redis, data):
    fill(node)
    with pytest.raises(grpc.RpcError, match="is in database 5; only 0"):
        restore(pair[0], b"".join(piece.content for piece in admin.stream(node, "Backup")))
    node.connect().pipeline([("SELECT", 5), ("FLUSHDB",)])
    pieces = admin.stream(node, "Backup")
    image = b"".join(piece.content for piece in pieces)
    (data / "dump.rdb").write_bytes(image)
    assert contents(start_redis(dir=data)) == contents(node)

    primary, replica = pair
    primary("SET", "list3", "is replaced")
    assert restore(primary, image).keys_restored == pieces[0].keys == node("DBSIZE")
    wait_for(lambda: contents(primary) == contents(replica) == contents(node))
    for target, damaged, cause in [(replica, image, "is a replica"),
                                   (node, image[:-20], "at offset"),
                                   (node, image[:-1] + bytes([image[-1] ^ 1]), "checksum")]:
        with pytest.raises(grpc.RpcError, match=cause):
            restore(target, damaged)


def test_a_lock_keeps_others_out_until_it_is_given_up_or_runs_out(node):
    admin.call(node, "Lock", token="a", purpose="reshard\n", milliseconds=60_000)
    assert admin.refusal(node, "Lock", token="b").endswith("at work on the node: reshard\\x0a")
    admin.call(node, "Lock", token="a")
    admin.call(node, "Lock", token="b", milliseconds=1)
    node("WAIT", 1, 5)
    admin.call(node, "Lock", token="c", milliseconds=1)
    assert "at most 60000 ms" in admin.refusal(node, "Lock", token="c", milliseconds=60_001)
