"""The gRPC API, as a program other than clusterctl uses it."""

import importlib
import sys

import grpc
import pytest

from support.servers import ADMIN_OFFSET, ROOT, run


@pytest.fixture(scope="module")
def messages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("generated")
    run("protoc", f"-I{ROOT}", f"--python_out={folder}", ROOT / "proto/node_admin.proto",
        check=True)
    sys.path.append(str(folder))
    return importlib.import_module("proto.node_admin_pb2")


def failure_of(node, method, request):
    with grpc.insecure_channel(f"127.0.0.1:{node.port + ADMIN_OFFSET}",
                               options=[("grpc.enable_http_proxy", 0)]) as channel:
        with pytest.raises(grpc.RpcError) as raised:
            channel.unary_unary(f"/shoal.admin.NodeAdmin/{method}")(request, timeout=10)
    return raised.value.code()


def test_every_method_needs_the_password(messages, start_members):
    [node] = start_members(1, requirepass="sesame")
    methods = messages.DESCRIPTOR.services_by_name["NodeAdmin"].methods
    assert {failure_of(node, method.name, b"") for method in methods} == {
        grpc.StatusCode.UNAUTHENTICATED}


def test_a_bad_request_is_refused_and_changes_nothing(messages, start_members):
    [node] = start_members(1)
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
