"""A node's gRPC API, as a program other than clusterctl uses it."""

import contextlib
import functools
import importlib
import sys
import tempfile

import grpc

from support.servers import ADMIN_OFFSET, ROOT, run, wait_for

RUNNING, DONE, FAILED, CANCELLED = range(4)


@functools.cache
def modules():
    """The messages of each program's API."""
    with tempfile.TemporaryDirectory() as folder:
        run("protoc", f"-I{ROOT}", f"--python_out={folder}", *ROOT.glob("proto/*_admin.proto"),
            check=True)
        sys.path.append(folder)
        return {program: importlib.import_module(f"proto.{program}_admin_pb2")
                for program in ("node", "sentinel")}


def messages():
    return modules()["node"]


def methods():
    return messages().DESCRIPTOR.services_by_name["NodeAdmin"].methods_by_name


@contextlib.contextmanager
def calling(node, method, form):
    """Gives a function that takes the request's fields, or an iterator of requests."""
    request, reply = (getattr(messages(), kind.name)
                      for kind in (methods()[method].input_type, methods()[method].output_type))
    with grpc.insecure_channel(f"{node.host}:{node.port + ADMIN_OFFSET}",
                               options=[("grpc.enable_http_proxy", 0)]) as channel:
        send = getattr(channel, form)(f"/shoal.admin.NodeAdmin/{method}",
                                      request.SerializeToString, reply.FromString)
        yield lambda *stream, **fields: send(*stream or [request(**fields)], timeout=60)


def call(node, method, **fields):
    with calling(node, method, "unary_unary") as send:
        return send(**fields)


def stream(node, method, **fields):
    with calling(node, method, "unary_stream") as send:
        return list(send(**fields))


def refusal(node, method, **fields):
    try:
        call(node, method, **fields)
    except grpc.RpcError as error:
        return f"{error.code().name}: {error.details()}"
    raise AssertionError(f"{method} was not refused")


def start_moving(source, target, first, last, **fields):
    return call(source, "StartMigration", target_shard_id=target("CLUSTER", "MYSHARDID"),
                slots=[{"first": first, "last": last}], **fields).id


def job_at(node, id):
    return next(job for job in call(node, "ListMigrations").migrations if job.id == id)


def move(source, target, first, last):
    ended = stream(source, "WatchMigration", id=start_moving(source, target, first, last))[-1]
    assert ended.state == DONE, ended
    return ended


def hidden_keys(node):
    return call(node, "GetStatus").cluster.hidden_keys


def wait_until_tidy(*nodes):
    wait_for(lambda: not any(map(hidden_keys, nodes)))
