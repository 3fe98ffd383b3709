"""Setting replicas up, waiting for them, and a relay that can hold up or cut a link."""

import contextlib
import socket
import threading

from support.servers import free_port, wait_for

# No wait for other replicas to share a snapshot.
PROMPT = {"repl_diskless_sync_delay": 0, "enable_debug_command": "yes", "save": ""}


def state(server):
    return server.fields("INFO", "replication")


def syncs(primary):
    """How many full and partial syncs it has served."""
    fields = primary.fields("INFO", "stats")
    return int(fields["sync_full"]), int(fields["sync_partial_ok"])


def wait_until_level(primary, *replicas):
    def is_level(replica):
        ours, theirs = state(replica), state(primary)
        return ours.get("master_link_status") == "up" and all(
            ours[name] == theirs[name] for name in ("master_replid", "master_repl_offset"))

    wait_for(lambda: all(map(is_level, replicas)), 30)


def follow(replica, primary, through=None):
    assert replica("REPLICAOF", "127.0.0.1", (through or primary).port) == "OK"
    wait_until_level(primary, replica)
    wait_for(lambda: any(f"port={replica.port},state=online" in value
                         for value in state(primary).values()))
    return replica


class Relay:
    """Passes bytes to a server and back. What comes back stops after `allowance` bytes."""

    def __init__(self, server):
        self.port = free_port()
        self.allowance = float("inf")
        self._target = ("127.0.0.1", server.port)
        self._listener = socket.create_server(("127.0.0.1", self.port))
        self._sockets = []
        self._changed = threading.Condition()
        threading.Thread(target=self._accept, daemon=True).start()

    def allow(self, count=float("inf")):
        with self._changed:
            self.allowance = count
            self._changed.notify_all()

    def inject(self, data):
        """As if the server had sent it, on the latest connection."""
        self._sockets[-2].sendall(data)

    def cut(self):
        for each in self._sockets:
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)

    def close(self):
        self._sockets.append(self._listener)
        self.cut()
        self.allow()
        for each in self._sockets:
            each.close()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                near = self._listener.accept()[0]
                self._sockets.append(near)
                with contextlib.suppress(ConnectionRefusedError):
                    self._sockets.append(far := socket.create_connection(self._target))
                    for job in ((near, far, False), (far, near, True)):
                        threading.Thread(target=self._pass, args=job, daemon=True).start()

    def _pass(self, source, target, is_limited):
        with contextlib.suppress(OSError):
            while data := source.recv(1 << 20):
                while data:
                    count = self._take(len(data)) if is_limited else len(data)
                    target.sendall(data[:count])
                    data = data[count:]
        with contextlib.suppress(OSError):
            target.shutdown(socket.SHUT_RDWR)

    def _take(self, wanted):
        with self._changed:
            self._changed.wait_for(lambda: self.allowance > 0)
            count = int(min(wanted, self.allowance))
            self.allowance -= count
            return count
