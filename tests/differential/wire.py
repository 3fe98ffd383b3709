"""Replies with their RESP types kept, for comparing them, and a connection that pipelines."""

import socket
import threading
from typing import NamedTuple

from support.resp import encode


class Tagged(NamedTuple):
    """Any reply but a bulk string, which is bytes, and an integer."""

    kind: bytes
    value: object


def is_error(reply):
    return isinstance(reply, Tagged) and reply.kind == b"-"


def elements(reply):
    """Of an aggregate; a map's names and values alternate. Anything else has none."""
    return reply.value if isinstance(reply, Tagged) and isinstance(reply.value, list) else []


def leaves(reply):
    if isinstance(reply, Tagged) and isinstance(reply.value, list):
        return [leaf for element in reply.value for leaf in leaves(element)]
    return [reply]


class Wire:
    def __init__(self, server):
        self._socket = socket.create_connection((server.host, server.port), timeout=30)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._stream = self._socket.makefile("rb")

    def close(self):
        self._stream.close()
        self._socket.close()

    def run(self, commands):
        data = b"".join(encode(*command) for command in commands)
        sender = threading.Thread(target=self._socket.sendall, args=[data])
        sender.start()
        replies = [self.read() for _ in commands]
        sender.join()
        return replies

    def read(self):
        line = self._stream.readline()
        if not line:
            raise ConnectionError("the server closed the connection")
        kind, text = line[:1], line[1:-2]
        if kind == b":":
            return int(text)
        if kind == b"$" and text != b"-1":
            return self._stream.read(int(text) + 2)[:-2]
        if kind in b"*~%>" and text != b"-1":
            return Tagged(kind, [self.read() for _ in range(int(text) * (1 + (kind == b"%")))])
        return Tagged(kind, text)
