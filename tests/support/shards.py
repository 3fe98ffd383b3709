"""A cluster with replicas, of Shoal or of Redis, formed and watched over RESP alone."""

import contextlib
import socket
import threading
import time
from pathlib import Path

from support.replication import state
from support.resp import Error
from support.servers import BIN, Server, end_all, wait_for

SLOTS = 16384
# Longer than any test waits, so a failover that comes has not come from the timeout.
NEVER = 600_000


class Member(Server):
    @property
    def id(self):
        if not hasattr(self, "_id"):
            self._id = self("CLUSTER", "MYID")
        return self._id

    @property
    def is_running(self):
        return self.process.poll() is None

    def view(self):
        """CLUSTER NODES, in words and by id."""
        return {line.split()[0]: line.split() for line in self("CLUSTER", "NODES").splitlines()}

    def flags_of(self, other):
        return set(self.view()[other.id][2].split(",")) - {"myself"}

    def is_ok(self):
        return self.fields("CLUSTER", "INFO")["cluster_state"] == "ok"

    def serves(self):
        return state(self)["role"] == "master" and self.is_ok()

    def follows(self, primary):
        fields = state(self)
        return (fields.get("master_port") == str(primary.port)
                and fields["master_link_status"] == "up")


class Shards:
    """Node N is in shard N modulo their number, and the first nodes are the primaries."""

    def __init__(self, folder):
        self.folder = Path(folder)
        self.nodes: list[Member] = []
        self.count = 0

    def __enter__(self):
        return self

    def __exit__(self, *_):
        end_all(self.nodes)

    def start_node(self, system="Shoal", **settings):
        program = {"Shoal": BIN / "shoal-node", "Redis": "redis-server"}[system]
        self.nodes.append(Member(program, self.folder / f"member{len(self.nodes)}", **{
            "cluster_enabled": "yes", "save": "", "repl_diskless_sync_delay": 0, **settings}))
        assert self.nodes[-1].start().id
        return self.nodes[-1]

    def form(self, shards=3, nodes=6, timeout=NEVER, own_settings=lambda number: {}, **settings):
        self.count = shards
        first, *others = members = [
            self.start_node(cluster_node_timeout=timeout, **settings, **own_settings(number))
            for number in range(nodes)]
        for number, node in enumerate(members[:shards]):
            assert node("CLUSTER", "ADDSLOTSRANGE", number * SLOTS // shards,
                        (number + 1) * SLOTS // shards - 1) == "OK"
        for node in others:
            first("CLUSTER", "MEET", node.host, node.port)
        wait_for(lambda: all(set(node.view()) == {each.id for each in members}
                             for node in members), 60)
        for number, node in enumerate(members[shards:]):
            assert node("CLUSTER", "REPLICATE", members[number % shards].id) == "OK"
        self.wait_until_whole(members)
        return members

    def wait_until_whole(self, members=None):
        """All that run agree on the roles, are linked, and serve."""
        running = {node.id: node for node in members or self.nodes if node.is_running}

        def is_whole():
            views = [{id: (words[3], words[7], "fail" in words[2])
                      for id, words in node.view().items() if id in running}
                     for node in running.values()]
            return all(view == views[0] for view in views) and all(
                link == "connected" and not is_failing and running[id].is_ok()
                and (primary == "-" or primary in running and running[id].follows(running[primary]))
                for id, (primary, link, is_failing) in views[0].items())

        wait_for(is_whole, 60)

    def agree(self):
        """Whether the nodes of a Shoal cluster that run have stored one topology."""
        members = [node.fields("CLUSTER", "INFO") for node in self.nodes if node.is_running]
        return len({member["cluster_topology_digest"] for member in members
                    if member["cluster_known_nodes"] != "1"}) == 1

    def key_in(self, shard, stem="key"):
        keys = (f"{stem}:{number}" for number in range(1000))
        node = next(node for node in self.nodes if node.is_running)
        return next(key for key in keys if shard * SLOTS // self.count
                    <= node("CLUSTER", "KEYSLOT", key) < (shard + 1) * SLOTS // self.count)

    def fill(self, shard, count=1000):
        """Returns once the shard's replicas have the keys."""
        tag, (primary, *replicas) = self.key_in(shard), self.nodes[shard::self.count]
        pairs = [word for i in range(count) for word in (f"{{{tag}}}{i}", i)]
        assert primary("MSET", *pairs) == "OK"
        wait_for(lambda: all(replica("DBSIZE") == count for replica in replicas))


class Incrementer(threading.Thread):
    """Increments a key on whichever node takes that, and goes on to the next after an error."""

    def __init__(self, nodes, key):
        super().__init__()
        self.key = key
        self.acknowledged = 0
        self.errors: set[str] = set()  # Their first words.
        self.first_write_at: dict[int, float] = {}  # By port.
        self.last_write_at: dict[int, float] = {}
        self._nodes = nodes
        self._stopping = threading.Event()

    def __enter__(self):
        self.start()
        wait_for(lambda: self.acknowledged > 0)
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self.join()

    def run(self):
        while not self._stopping.is_set():
            for node in self._nodes:
                with contextlib.suppress(ConnectionError, socket.timeout):
                    self._write_to(node)
            time.sleep(0.002)

    def _write_to(self, node):
        with node.dial() as connection:
            while not self._stopping.is_set():
                reply = connection("INCR", self.key)
                if isinstance(reply, Error):
                    return self.errors.add(reply.split()[0])
                self.acknowledged += 1
                self.last_write_at[node.port] = time.monotonic()
                self.first_write_at.setdefault(node.port, time.monotonic())
