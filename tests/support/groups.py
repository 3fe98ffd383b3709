"""Starts primaries, replicas and sentinels, of Shoal or of Redis, and ends them again."""

import socket
import threading
import time
from pathlib import Path

from support.resp import Connection
from support.servers import BIN, Server, end_all, wait_for

GROUP = "cache"
SERVERS = {"Shoal": BIN / "shoal-node", "Redis": "redis-server"}
SENTINELS = {"Shoal": [BIN / "shoal-sentinel"], "Redis": ["redis-server", "--sentinel"]}


def pairs(reply):
    return dict(zip(reply[::2], reply[1::2]))


class Process(Server):
    """A server that may have a password, and whose settings are in a file that it may rewrite."""

    def __init__(self, command, folder, lines, password=None, **options):
        super().__init__(command[0], folder, **{"login": [password] if password else (), **options})
        wrapper = options.get("wrapper", ())
        self.file = self.folder / "server.conf"
        self.command = [*wrapper, command[0], self.file, *command[1:]]
        if password:
            lines = [f"requirepass {password}", *lines]
        self.file.write_text("".join(f"{line}\n" for line in lines))

    def start(self, **settings):
        self.launch(**settings)
        greetings = ("Ready to accept", "Sentinel ID is")
        wait_for(lambda: any(g in self.log for g in greetings) or self.process.poll() is not None)
        assert self.process.poll() is None, self.log
        return self

    def __call__(self, *words):
        """A sentinel disconnects the clients of a server whose role it changes, hence the retry."""
        for retries_left in (2, 1, 0):
            try:
                return super().__call__(*words)
            except ConnectionError:
                if not retries_left:
                    raise

    def fields(self, *command):
        return dict(line.split(":", 1) for line in self(*command).splitlines() if ":" in line)

    def follows(self, primary):
        info = self.fields("INFO", "replication")
        return (info.get("master_port"), info.get("master_link_status")) == (
            str(primary.port), "up")


class Sentinel(Process):
    def view(self, group=GROUP):
        return pairs(self("SENTINEL", "MASTER", group))

    def members(self, kind):
        return [pairs(member) for member in self("SENTINEL", kind, GROUP)]

    def primary_port(self):
        return int(self("SENTINEL", "GET-MASTER-ADDR-BY-NAME", GROUP)[1])

    def knows(self, replicas, peers):
        """Whether it is in touch with so many, and has seen the replicas linked."""
        return ([each["master-link-status"] for each in self.members("REPLICAS")],
                [each["flags"] for each in self.members("SENTINELS")]) == (
            ["ok"] * replicas, ["sentinel"] * peers)


class Group:
    def __init__(self, folder):
        self.folder = Path(folder)
        self.processes: list[Process] = []
        self.servers: list[Process] = []
        self.sentinels: list[Sentinel] = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        end_all(self.processes)

    def _start(self, kind, command, lines, **options):
        process = kind(command, self.folder / f"process{len(self.processes)}", lines, **options)
        self.processes.append(process)
        return process.start()

    def add_server(self, system, *lines, **options):
        lines = ('save ""', "repl-diskless-sync no", *lines)
        self.servers.append(self._start(Process, [SERVERS[system]], lines, **options))
        return self.servers[-1]

    def add_servers(self, system, replicas=2, lines=(), **options):
        primary = self.add_server(system, *lines, **options)
        added = [self.add_server(system, f"replicaof {primary.host} {primary.port}", *lines,
                                 **options) for _ in range(replicas)]
        wait_for(lambda: all(replica.follows(primary) for replica in added))
        return primary, *added

    def add_sentinel(self, *lines, system="Shoal", quorum=2, down_after=1000, **options):
        """It watches the first server, unless the quorum is None."""
        if quorum is not None:
            lines = (f"sentinel monitor {GROUP} 127.0.0.1 {self.servers[0].port} {quorum}",
                     f"sentinel down-after-milliseconds {GROUP} {down_after}", *lines)
        self.sentinels.append(self._start(Sentinel, SENTINELS[system], lines, **options))
        return self.sentinels[-1]

    def add_sentinels(self, *lines, count=3, **options):
        for _ in range(count):
            self.add_sentinel(*lines, **options)
        self.wait_until_acquainted()
        return list(self.sentinels)

    def wait_until_acquainted(self):
        wait_for(lambda: all(sentinel.knows(len(self.servers) - 1, len(self.sentinels) - 1)
                             for sentinel in self.sentinels), 30)

    def wait_for_successor(self, former):
        """The server that all running sentinels name in its place."""
        running = [each for each in self.sentinels if each.process.poll() is None]
        named: set[int] = set()

        def agree():
            named.clear()
            named.update(each.primary_port() for each in running)
            return len(named) == 1 and former.port not in named

        wait_for(agree, 30)
        successor = next(server for server in self.servers if server.port in named)
        assert successor("ROLE")[0] == "master"
        return successor


class Counter(threading.Thread):
    """Increments a key on the primary, and asks the sentinels for it again after any error."""

    def __init__(self, sentinels):
        super().__init__()
        self.sentinels = sentinels
        self.acknowledged = 0
        self.first_write_at: dict[int, float] = {}  # By port.
        self._stopping = threading.Event()

    def __enter__(self):
        self.start()
        wait_for(lambda: self.acknowledged > 0)
        return self

    def __exit__(self, *_):
        self.stop()

    def stop(self):
        self._stopping.set()
        self.join()

    def run(self):
        while not self._stopping.is_set():
            for sentinel in self.sentinels:
                try:
                    self._write_to(sentinel.primary_port())
                except (ConnectionError, socket.timeout):
                    time.sleep(0.002)

    def _write_to(self, port):
        with Connection(("127.0.0.1", port)) as connection:
            while not self._stopping.is_set() and isinstance(connection("INCR", "counter"), int):
                self.acknowledged += 1
                self.first_write_at.setdefault(port, time.monotonic())
