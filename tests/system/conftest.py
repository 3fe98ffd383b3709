import json
import os
import shutil

import pytest

from support.certificates import Certificates
from support.faulty_disk import FaultyDisk
from support.groups import Group
from support.replication import PROMPT, Relay, follow
from support.servers import (BIN, ROOT, Server, clusterctl, end_all, forget_ports, free_port,
                             run)
from support.shards import Shards


@pytest.fixture
def start_server(tmp_path):
    servers: list[Server] = []

    def start(program, **options):
        servers.append(Server(program, tmp_path / f"server{len(servers)}", **options))
        return servers[-1].start()

    yield start
    try:
        end_all(servers)
    finally:
        forget_ports()


@pytest.fixture
def start_node(start_server):
    return lambda **options: start_server(BIN / "shoal-node", **options)


@pytest.fixture
def start_redis(start_server):
    return lambda **options: start_server("redis-server", **{"save": "", **options})


@pytest.fixture
def node(start_node):
    return start_node()


@pytest.fixture(scope="session")
def certificates(tmp_path_factory):
    return Certificates(tmp_path_factory.mktemp("certificates"))


@pytest.fixture
def over_tls(certificates):
    """The options of a server that has TLS on every link, and nothing else."""
    return {"tls": certificates.context(), "tls_cluster": "yes", "tls_replication": "yes",
            **certificates.settings()}


@pytest.fixture
def data(tmp_path):
    """A folder for servers to hand files to each other in."""
    (tmp_path / "data").mkdir()
    return tmp_path / "data"


@pytest.fixture
def disk(tmp_path):
    return FaultyDisk(tmp_path / "disk")


@pytest.fixture
def refusal():
    """What a node says that cannot start on the data in a folder."""
    def start(folder, *flags):
        ended = run(BIN / "shoal-node", "--port", free_port(), "--bind", "127.0.0.1", "--dir",
                    folder, *flags)
        assert ended.returncode == 1 and "Ready to accept" not in ended.stdout
        return ended.stderr

    return start


@pytest.fixture
def start_kind(start_node, start_redis):
    """A "shoal" or a "redis" that is ready to replicate."""
    return lambda kind="shoal", **options: {"shoal": start_node, "redis": start_redis}[kind](
        **{**PROMPT, **options})


@pytest.fixture
def pair(start_kind):
    """A primary, and its replica."""
    primary = start_kind()
    return primary, follow(start_kind(), primary)


@pytest.fixture
def start_relay():
    relays: list[Relay] = []

    def start(server):
        relays.append(Relay(server))
        return relays[-1]

    yield start
    for relay in relays:
        relay.close()


@pytest.fixture
def start_members(start_node):
    """Nodes in cluster mode that have met nobody."""
    return lambda count, **options: [
        start_node(cluster_enabled="yes", **options) for _ in range(count)]


@pytest.fixture
def start_cluster(start_members):
    def start(count=3, **options):
        nodes = start_members(count, **options)
        created = clusterctl("create", *(node.address for node in nodes), "--yes")
        assert created.returncode == 0, created.stderr
        return nodes

    return start


@pytest.fixture
def cluster(start_cluster):
    return start_cluster()


@pytest.fixture
def group(tmp_path):
    """A primary, replicas and sentinels, of which it starts with none."""
    with Group(tmp_path) as empty:
        yield empty
    forget_ports()


@pytest.fixture
def shards(tmp_path):
    """A cluster with replicas, which has yet to be formed."""
    with Shards(tmp_path) as empty:
        yield empty
    forget_ports()


@pytest.fixture
def other_host():
    """A network namespace with an address that is not loopback: (command prefix, address)."""
    name, address = f"shoal-test-{os.getpid()}", "198.51.100.1"
    if not shutil.which("ip") or run("ip", "netns", "add", name).returncode != 0:
        pytest.skip("making a network namespace takes root")
    try:
        run("ip", "-n", name, "link", "set", "lo", "up", check=True)
        run("ip", "-n", name, "address", "add", f"{address}/32", "dev", "lo", check=True)
        yield ("ip", "netns", "exec", name), address
    finally:
        run("ip", "netns", "delete", name)


@pytest.fixture
def recorded():
    """Reads what was recorded from Redis 7.4, if that lies beside the checkout."""
    def read(name):
        path = ROOT.parent / "shared/data/redis-7.4" / name
        if not path.exists():
            pytest.skip(f"there is no recording of Redis 7.4 at {path}")
        text = path.read_text()
        if name.endswith(".jsonl"):
            return [json.loads(line) for line in text.splitlines()]
        return json.loads(text)

    return read
